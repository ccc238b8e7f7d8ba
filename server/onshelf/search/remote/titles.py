"""Builds a title from the hits that matched, as one database may see it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from msgspec.structs import replace

from onshelf.holdings.local_data import shared_description, visible_record
from onshelf.holdings.redact import public_record
from onshelf.marc import identifiers
from onshelf.match.merge import merge
from onshelf.model import Entry, Holding, Relationship, Source, Title
from onshelf.query.tree import Boolean, Index, Operator, Query, Term, terms
from onshelf.search.remote.cursors import RemoteCursor
from onshelf.search.remote.hits import Hit, LocalHit, RemoteHit
from onshelf.search.remote.routing import title_id

_NUMBER_INDEXES = (Index.ISBN, Index.ISSN, Index.IDENTIFIER)


def build_title(hits: Sequence[Hit], cursors: Mapping[str, RemoteCursor]) -> tuple[Title, list[RemoteHit]]:
    """Return the title, and the remote hits that a searched member holds something of."""
    loaded = [hit.title for hit in hits if isinstance(hit, LocalHit)]
    entries: list[Entry] = []
    held: list[RemoteHit] = []
    for hit in hits:
        if isinstance(hit, RemoteHit) and (entry := (cursor := cursors[hit.system]).entry(hit)):
            if cursor.is_divided:
                record = visible_record(entry.record, cursor.system.definition, frozenset(cursor.members))
                entry = replace(entry, record=record)
            entries.append(entry)
            held.append(hit)
    if not loaded and not held:
        # A holdings record that came after the title was placed has withdrawn all that was held.
        hit = hits[0]
        assert isinstance(hit, RemoteHit)
        record = shared_description(public_record(hit.record))
        return Title(id=title_id(hit.system, hit.id), record=record, sources=(), holdings=()), held
    if not loaded:
        first = min(held, key=lambda hit: (hit.system, hit.id))
        return merge(entries, title_id(first.system, first.id)), held
    if len(loaded) == 1 and not entries:
        return loaded[0], held
    own = min(loaded, key=lambda title: title.id)
    title = merge([*entries, *(entry for each in loaded for entry in _entries(each))], own.id)
    source = next((each.record_source for each in loaded if each.record is title.record), title.record_source)
    # The union catalog groups editions by the work that it has stored.
    return replace(title, record_source=source, work=own.work or title.work, related=own.related), held


def asks_for_numbers(query: Query) -> bool:
    return any(term.index in _NUMBER_INDEXES for term in terms(query))


def found_as(hits: Sequence[Hit], query: Query) -> Relationship | None:
    """Return `OTHER_FORMAT` if these hits of a title match only by a number in 020 $z or 022 $y.

    Most catalogs index those subfields together with a record's own numbers.
    """
    asked = {number for term in terms(query) if (number := _number(term))}
    cited = {
        value
        for hit in hits
        for tag, codes in (("020", "z"), ("022", "lyz"))
        for field in hit.record.find(tag)
        for value in field.all(codes)
    }
    if asked.isdisjoint(identifiers.isbn(value) or identifiers.issn(value) for value in cited):
        return None
    own = {number for hit in hits for _, number in identifiers.identifiers(hit.record).pairs()}
    own.update(
        number for hit in hits for each in hit.profiles.values() for number in (*each.isbn, *each.issn)
    )

    def matches(part: Query) -> bool:
        if isinstance(part, Boolean):
            if part.operator is Operator.OR:
                return matches(part.left) or matches(part.right)
            return matches(part.left) and (part.operator is Operator.NOT or matches(part.right))
        if isinstance(part, Term) and part.index is Index.RECORD_ID:
            return any(_has_id(hit, part.text) for hit in hits)
        # Any other term is taken to have matched.
        return not (isinstance(part, Term) and (number := _number(part))) or number in own

    return None if matches(query) else Relationship.OTHER_FORMAT


def _number(term: Term) -> str:
    if term.index not in _NUMBER_INDEXES or term.masked:
        return ""
    return identifiers.isbn(term.text) or identifiers.issn(term.text)


def _has_id(hit: Hit, text: str) -> bool:
    ids = {text, text.partition(":")[2]}
    if isinstance(hit, RemoteHit):
        return text == title_id(hit.system, hit.id) or any(map(hit.has_id, ids - {""}))
    return text == hit.title.id or any(source.id in ids for source in hit.title.sources)


def _entries(title: Title) -> Iterator[Entry]:
    """Turn a loaded title into entries that merge back into it."""
    by_member: dict[str, list[Holding]] = defaultdict(list)
    for holding in title.holdings:
        by_member[holding.member].append(holding)
    for source in title.sources:
        yield Entry(
            source=Source(member=source.system_code, id=source.id),
            record=title.record,
            holdings=tuple(by_member.pop(source.member, ())),
            owners=(source,),
        )
