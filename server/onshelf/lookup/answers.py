"""Writes the answers as spreadsheet rows: one for each row of the list, with a column for each member."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum

from msgspec.structs import replace

from onshelf.files.spreadsheet import safe_cells
from onshelf.formats.labels import counted, part
from onshelf.holdings.serials.coverage import read_wanted
from onshelf.holdings.summary import CopySummary, holds_something, summarise
from onshelf.lookup.columns import ListRow
from onshelf.lookup.searching import RowMatches
from onshelf.marc.description import describe
from onshelf.model import Coverage, Holding, Kind, Relationship, Title

_RELATED = {
    Relationship.PRECEDING: "the earlier title",
    Relationship.SUCCEEDING: "the later title",
    Relationship.OTHER_FORMAT: "another format,",
}
_COLUMNS = "result", "title", "author", "year", "libraries", "held_by", "copies"


class RowResult(StrEnum):
    HELD = "held"
    POSSIBLY = "possibly"
    ON_ORDER = "on order"
    NOT_HELD = "not held"
    UNKNOWN = "unknown"
    INVALID = "invalid"
    NO_NUMBER = "no number"


class AnswerSheet:
    def __init__(self, names: Mapping[str, str], live: bool, names_parts: bool = False) -> None:
        """`names` are the members', by code. Without `live` status, nothing is said of availability."""
        self._names = names
        self._live = live
        self._names_parts = names_parts

    def headings(self, others: Sequence[str]) -> list[str]:
        ours = ["line", "input", "number", *(["part"] if self._names_parts else []), *_COLUMNS]
        ours += [*(["available"] if self._live else []), "note", *self._names.values()]
        taken = {name.lower() for name in ours}
        return safe_cells([*ours, *(f"input {name}" if name.lower() in taken else name for name in others)])

    def row(
        self, row: ListRow, found: RowMatches, warnings: Sequence[str] = ()
    ) -> tuple[RowResult, list[str]]:
        """`warnings` are about the members' data, such as a stale export, and go into every row's note."""
        titles = list(found.titles.values())
        shares = {code: _members_holdings(titles, code) for code in self._names}
        summaries = {code: summarise(share) for code, share in shares.items() if share}
        holders = [code for code, share in shares.items() if share and _surely_holds(share)]
        result = RowResult.HELD if holders else _result(row, found, list(summaries.values()))
        described = [describe(title.record) for title in titles]
        is_known = result in (RowResult.HELD, RowResult.ON_ORDER, RowResult.NOT_HELD)
        copies = sum(summary.copies for summary in summaries.values())
        stated = copies - sum(summary.unknown for summary in summaries.values())
        available = sum(summary.available for summary in summaries.values())
        members = []
        for code, share in shares.items():
            nothing = RowResult.UNKNOWN if code in found.doubts else ""
            members.append(self._member(share, summaries[code]) or nothing if share else nothing)
        cells = [
            row.line,
            row.given,
            _joined(map(str, row.numbers)),
            *([part(row.wanted) if row.wanted else ""] if self._names_parts else []),
            result,
            _joined(each.title for each in described),
            _joined(each.author for each in described),
            _joined(str(each.year or "") for each in described),
            len(holders) if is_known else "",
            _joined(self._names[code] for code in holders),
            copies or "",
            *([available if stated else ""] if self._live else []),
            _joined([*self._notes(row, found), *warnings]),
            *members,
            *row.others,
        ]
        return result, safe_cells(cells)

    def _notes(self, row: ListRow, found: RowMatches) -> list[str]:
        notes = [number.note for number in row.numbers]
        if row.wanted and any(map(_is_answered, found.titles.values())) and not read_wanted(row.wanted):
            notes.append(f"{part(row.wanted)} could not be read as numbers")
        if (count := sum(not title.found_as for title in found.titles.values())) > 1:
            notes.append(f"{count} titles match")
        for title in found.titles.values():
            if title.found_as:
                words = "found" if _surely_holds(title) else "possibly"
                notes.append(f"{words} under {_RELATED[title.found_as]} {describe(title.record).title}")
        if not found.titles:
            notes += [f"see {_RELATED[each.relation]} {each.title}" for each in found.related.values()]
        notes += [f"{self._names[code]} did not fully answer: {why}" for code, why in found.doubts.items()]
        return notes + [
            f"{self._names[code]} gave no live status: {why}" for code, why in found.without_status.items()
        ]

    def _member(self, share: Title, summary: CopySummary) -> str:
        if not summary.libraries:
            return RowResult.ON_ORDER if summary.on_order else ""
        facts = counted(summary.copies, "copy", "copies") if summary.copies else RowResult.HELD
        if self._live and summary.unknown < summary.copies:
            facts += f", {summary.available:,} available"
            facts += f", {summary.library_use:,} for library use" if summary.library_use else ""
            facts += f", {summary.unknown:,} of unknown status" if summary.unknown else ""
        facts = facts if _surely_holds(share) else RowResult.POSSIBLY
        shown = (None, Coverage.HELD) if _surely_holds(share) else (Coverage.POSSIBLY,)
        places = _joined(_place(each) for each in share.holdings if each.answer in shown)
        return f"{facts}: {places}" if places else facts


def _is_answered(title: Title) -> bool:
    return any(holding.answer for holding in title.holdings)


def _surely_holds(title: Title) -> bool:
    return any(each.answer in (None, Coverage.HELD) and holds_something(each) for each in title.holdings)


def _members_holdings(titles: Sequence[Title], code: str) -> Title | None:
    """Return one member's holdings of all the titles, as one title."""
    holdings = tuple(holding for title in titles for holding in title.holdings if holding.member == code)
    return replace(titles[0], holdings=holdings) if holdings else None


def _result(row: ListRow, found: RowMatches, summaries: Sequence[CopySummary]) -> RowResult:
    """Return the result of a row that no member certainly holds."""
    if found.doubts:
        return RowResult.UNKNOWN
    if any(summary.libraries for summary in summaries):
        return RowResult.POSSIBLY
    if any(summary.on_order for summary in summaries):
        return RowResult.ON_ORDER
    if not row.numbers:
        return RowResult.NO_NUMBER
    # A number that could not be read might have been held.
    return RowResult.NOT_HELD if all(number.index for number in row.numbers) else RowResult.INVALID


def _place(holding: Holding) -> str:
    basic = [each for each in holding.statements if each.kind is Kind.BASIC]
    run = ", ".join(each.text + "".join(f" [{note}]" for note in each.notes) for each in basic)
    return " ".join(filter(None, (holding.location, holding.call_number, run)))


def _joined(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))
