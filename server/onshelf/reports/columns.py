"""The cells that reports about single titles share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from onshelf.marc.description import describe
from onshelf.marc.identifiers import identifiers
from onshelf.match.works import edition_label
from onshelf.model import Holding, Title

Row = Sequence[object]

TITLE_HEADINGS = "title_id", "title", "author", "edition", "year", "format", "isbn", "issn", "oclc"
HOLDING_HEADINGS = "record_id", "location", "call_number"


def title_cells(title: Title) -> Row:
    described, numbers = describe(title.record), identifiers(title.record)
    return (
        *(title.id, described.title, described.author, described.edition, described.year or ""),
        edition_label(title.record),
        *map(joined, (numbers.isbn, numbers.issn, numbers.oclc)),
    )


def holding_cells(holdings: Sequence[Holding]) -> Row:
    call_numbers = (item.call_number for holding in holdings for item in holding.items[:1])
    return (
        joined(holding.record_id for holding in holdings),
        joined(holding.location for holding in holdings),
        joined(holding.call_number for holding in holdings) or joined(call_numbers),
    )


def joined(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))
