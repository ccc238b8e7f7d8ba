"""The answers as rows for a spreadsheet: one for each row of the list, with a column for each member."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum

from msgspec.structs import replace

from onshelf.files.spreadsheet import safe_cells
from onshelf.formats.labels import counted
from onshelf.holdings.summary import CopySummary, summarise
from onshelf.lookup.holders import RowMatches
from onshelf.lookup.wanted import ListRow
from onshelf.marc.description import describe
from onshelf.model import Holding, Kind, Title

_COLUMNS = "line", "input", "number", "result", "title", "author", "year", "libraries", "held_by", "copies"


class Result(StrEnum):
    HELD = "held"
    ON_ORDER = "on order"
    NOT_HELD = "not held"
    UNKNOWN = "unknown"
    INVALID = "invalid"
    NO_NUMBER = "no number"


class Sheet:
    def __init__(self, names: Mapping[str, str], live: bool) -> None:
        """`names` are the members', by code. Without `live` status, nothing is said of availability."""
        self._names = names
        self._live = live

    def headings(self, others: Sequence[str]) -> list[str]:
        ours = [*_COLUMNS, *(["available"] if self._live else []), "note", *self._names.values()]
        taken = {name.lower() for name in ours}
        return safe_cells([*ours, *(f"input {name}" if name.lower() in taken else name for name in others)])

    def row(self, row: ListRow, found: RowMatches) -> tuple[Result, list[str]]:
        titles = list(found.titles.values())
        shares = {code: _share(titles, code) for code in self._names}
        summaries = {code: summarise(share) for code, share in shares.items() if share}
        holders = [code for code, summary in summaries.items() if summary.libraries]
        result = _result(row, found, summaries.values())
        described = [describe(title.record) for title in titles]
        is_known = result in (Result.HELD, Result.ON_ORDER, Result.NOT_HELD)
        copies = sum(summary.copies for summary in summaries.values())
        stated = copies - sum(summary.unknown for summary in summaries.values())
        available = sum(summary.available for summary in summaries.values())
        members = []
        for code, share in shares.items():
            nothing = Result.UNKNOWN if code in found.doubts else ""
            members.append(self._member(share, summaries[code]) or nothing if share else nothing)
        cells = [
            row.line,
            row.given,
            _joined(map(str, row.numbers)),
            result,
            _joined(each.title for each in described),
            _joined(each.author for each in described),
            _joined(str(each.year or "") for each in described),
            len(holders) if is_known else "",
            _joined(self._names[code] for code in holders),
            copies or "",
            *([available if stated else ""] if self._live else []),
            _joined(self._notes(row, found)),
            *members,
            *row.others,
        ]
        return result, safe_cells(cells)

    def _notes(self, row: ListRow, found: RowMatches) -> list[str]:
        notes = [number.note for number in row.numbers]
        if len(found.titles) > 1:
            notes.append(f"{len(found.titles)} titles match")
        notes += [f"{self._names[code]} did not fully answer: {why}" for code, why in found.doubts.items()]
        return notes + [
            f"{self._names[code]} gave no live status: {why}" for code, why in found.silent.items()
        ]

    def _member(self, share: Title, summary: CopySummary) -> str:
        if not summary.libraries:
            return Result.ON_ORDER if summary.on_order else ""
        facts = counted(summary.copies, "copy", "copies") if summary.copies else Result.HELD
        if self._live and summary.unknown < summary.copies:
            facts += f", {summary.available:,} available"
            facts += f", {summary.library_use:,} for library use" if summary.library_use else ""
            facts += f", {summary.unknown:,} of unknown status" if summary.unknown else ""
        places = _joined(map(_place, share.holdings))
        return f"{facts}: {places}" if places else facts


def _share(titles: Sequence[Title], code: str) -> Title | None:
    """One member's holdings of them all."""
    holdings = tuple(holding for title in titles for holding in title.holdings if holding.member == code)
    return replace(titles[0], holdings=holdings) if holdings else None


def _result(row: ListRow, found: RowMatches, summaries: Iterable[CopySummary]) -> Result:
    if any(summary.libraries for summary in summaries):
        return Result.HELD
    if found.doubts:
        return Result.UNKNOWN
    if any(summary.on_order for summary in summaries):
        return Result.ON_ORDER
    if not row.numbers:
        return Result.NO_NUMBER
    # A number that could not be read might have been held.
    return Result.NOT_HELD if all(number.index for number in row.numbers) else Result.INVALID


def _place(holding: Holding) -> str:
    run = ", ".join(each.text for each in holding.statements if each.kind is Kind.BASIC)
    return " ".join(filter(None, (holding.location, holding.call_number, run)))


def _joined(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))
