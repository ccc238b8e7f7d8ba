"""The notes that the record formats add, for facts that have no field of their own there."""

import re

from onshelf.marc.record import Field, Record
from onshelf.model import Commitment, Holding, Kind, Link, Relationship, Report, Statement, Title

RELATIONSHIPS = {
    Relationship.PRECEDING: "Earlier title",
    Relationship.SUCCEEDING: "Later title",
    Relationship.OTHER_FORMAT: "Other format",
}
_KINDS = {Kind.BASIC: "", Kind.SUPPLEMENT: "Supplements: ", Kind.INDEX: "Indexes: "}


def found_as(title: Title) -> str:
    """Return a warning if this is not the title that was searched for, and otherwise ""."""
    return f"{RELATIONSHIPS[title.found_as]}: not the title that was searched for." if title.found_as else ""


def of_holding(holding: Holding) -> list[str]:
    """Return a holding's public notes, policies and orders."""
    return [*holding.notes, *holding.policies, *(order.text for order in holding.orders)]


def commitment(promise: Commitment) -> str:
    """Such as "Committed to retain v.1-v.20 (EAST), until 2035-06-30"."""
    words = " ".join(filter(None, ("Committed to retain", promise.extent)))
    words += f" ({promise.program})" if promise.program else ""
    end = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", promise.until)
    return words + (f", {'until ' * end[0].isdigit()}{end}" if end else "")


def statement(held: Statement) -> str:
    """Return a statement with its kind, and its notes in angle brackets, as in ANSI/NISO Z39.71."""
    return _KINDS[held.kind] + " ".join(filter(None, (held.text, *(f"<{note}>" for note in held.notes))))


def link(address: Link) -> str:
    return " ".join(filter(None, (address.materials, address.url, address.note)))


def with_placeholders(page: Report, last: int) -> tuple[Title, ...]:
    """Return a page's titles, and a placeholder for each position past the last title, up to `last`.

    Merging or filtering lowers a count, and clients go on asking for every position up to the first one.
    """
    following = page.start + len(page.titles)
    if following > last or following <= page.total:
        return page.titles
    filler = placeholder(f"The first count was an upper bound. The search has {page.total} titles in all.")
    return page.titles + (filler,) * (last - following + 1)


def placeholder(reason: str) -> Title:
    """Return a title without holdings, for a position that must have a record although it has no title.

    Many clients stop at a diagnostic in a record's place, or try to parse it as a record.
    """
    fields = [Field.of("245", "00", [("a", "[No title at this position]")]), note_field(reason)]
    return Title(id="none", record=Record.of("00000nam a2200000 u 4500", fields), sources=(), holdings=())


def note_field(text: str) -> Field:
    return Field.of("500", "  ", [("a", text)])
