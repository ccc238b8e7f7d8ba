"""Recognises a remote record that was found only by a number in 020 $z or 022 $y.

Most catalogs index those subfields with a record's own numbers, but they name another format of the title.
"""

from __future__ import annotations

from collections.abc import Iterable

from onshelf.marc import identifiers
from onshelf.marc.description import describe
from onshelf.model import RelatedTitle, Relationship
from onshelf.query.tree import Boolean, Index, Operator, Query, Term
from onshelf.search.remote.hits import RemoteHit
from onshelf.search.remote.routing import NUMBER_INDEXES, title_id


def is_other_format(hit: RemoteHit, query: Query) -> bool:
    """Return whether the record would not match the query without the numbers that are not its own."""
    record = hit.record
    cited = {identifiers.isbn(text) for field in record.find("020") for text in field.all("z")}
    cited.update(identifiers.issn(text) for field in record.find("022") for text in field.all("lyz"))
    if not cited - {""}:
        return False
    own = {number for _, number in identifiers.identifiers(record).pairs()}

    def matches(part: Query, numbers: set[str]) -> bool:
        if isinstance(part, Boolean):
            if part.operator is Operator.OR:
                return matches(part.left, numbers) or matches(part.right, numbers)
            return matches(part.left, numbers) and (
                part.operator is Operator.NOT or matches(part.right, numbers)
            )
        if not isinstance(part, Term):
            return True
        if part.index is Index.RECORD_ID:
            is_title_id = part.text == title_id(hit.system, hit.id)
            return is_title_id or hit.has_id(part.text) or hit.has_id(part.text.partition(":")[2])
        number = identifiers.isbn(part.text) or identifiers.issn(part.text)
        # Only the catalog knows whether any other kind of term matched, so it is taken to have.
        return part.index not in NUMBER_INDEXES or part.masked or not number or number in numbers

    return not matches(query, own) and matches(query, own | cited)


def related_titles(hits: Iterable[RemoteHit]) -> tuple[RelatedTitle, ...]:
    """Return one link for each description, although several catalogs may have sent it."""
    links: dict[tuple[str, ...], RelatedTitle] = {}
    for hit in sorted(hits, key=lambda hit: (hit.system, hit.id)):
        title, numbers = describe(hit.record).title, identifiers.identifiers(hit.record)
        link = RelatedTitle(relation=Relationship.OTHER_FORMAT, id=title_id(hit.system, hit.id), title=title)
        links.setdefault((title, *numbers.isbn[:1], *numbers.issn[:1]), link)
    return tuple(links.values())
