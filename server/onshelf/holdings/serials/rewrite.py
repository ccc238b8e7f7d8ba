"""Compress and expand a record's 863 and 864 fields, where its indicators and level allow."""

from collections.abc import Callable, Iterator
from functools import partial

from msgspec.structs import replace

from onshelf.holdings.serials.captions import LEVEL_CODES, Captions, Issue
from onshelf.holdings.serials.continuity import Break, break_between, date_numbers, joined, with_lower_levels
from onshelf.holdings.serials.numbering import numbers
from onshelf.holdings.serials.parts import (
    GAP,
    ROWS,
    UNLINKED,
    CaptionGroup,
    CodedRun,
    TagSet,
    groups,
    holdings_level,
    is_summary,
    read_link,
)
from onshelf.holdings.serials.prediction import has_months, next_issue, same
from onshelf.marc.record import SUBFIELD, Field, Record
from onshelf.model import Kind

MOST_ISSUES_A_FIELD = 10_000
MOST_ISSUES_A_RECORD = 50_000

_REWRITABLE_CODES = frozenset(LEVEL_CODES + "8tw")

Movable = Callable[[CodedRun], bool]


def compress(record: Record) -> Record:
    """Each unbroken run becomes one field. Summaries stay apart, since they may hide gaps."""

    def rewrite(group: CaptionGroup, movable: Movable) -> list[CodedRun]:
        if not group.captions.may_compress:
            return group.parts
        return _compressed(group, lambda parts: movable(parts) and not is_summary(parts.field, record.leader))

    return _rewritten(record, "45", rewrite)


def expand(record: Record) -> Record:
    """Each issue gets a field of its own. An open run, or one too long to list, stays as it is."""
    allowance = iter(range(MOST_ISSUES_A_RECORD))

    def rewrite(group: CaptionGroup, movable: Movable) -> list[CodedRun]:
        if not group.captions.may_expand:
            return group.parts
        return [
            one
            for parts in group.parts
            for one in (_expanded(group.captions, parts, allowance) if movable(parts) else [parts])
        ]

    return _rewritten(record, "345", rewrite)


def _rewritten(
    record: Record, levels: str, rewrite: Callable[[CaptionGroup, Movable], list[CodedRun]]
) -> Record:
    level = holdings_level(record.leader)
    by_field = level in ("", "m")
    # Link numbers repeat among the holdings embedded in one bibliographic record.
    if not (by_field or level in levels) or (not level and record.tags.count("852") > 1):
        return record
    fields = record.fields
    for kind in (Kind.BASIC, Kind.SUPPLEMENT):
        fields = _rewritten_row(fields, ROWS[kind], levels if by_field else None, rewrite)
    return Record.of(record.leader, fields)


def _rewritten_row(
    fields: list[Field],
    row: TagSet,
    levels: str | None,
    rewrite: Callable[[CaptionGroup, Movable], list[CodedRun]],
) -> list[Field]:
    pieces = {read_link(field.get("8")) for field in fields if field.tag == row.items}

    def movable(captions: Captions, parts: CodedRun) -> bool:
        """A field that says anything of one piece, or has a note, must not be merged or split."""
        field = parts.field
        return (
            bool(parts.first)
            and (levels is None or field.ind1 in levels)
            and field.ind2 not in ("2", "3", "4")
            and read_link(field.get("8")) not in pieces
            and all(code in _REWRITABLE_CODES for code, _ in field.subfields)
            and all(code in captions.names for code in (*parts.first, *(parts.last or ())))
        )

    written: list[Field] = []
    moved: dict[tuple[int, int], str] = {}
    found = groups(fields, row)
    results = [
        rewrite(group, partial(movable, group.captions)) if group.link != UNLINKED else group.parts
        for group in found
    ]
    if all(result == group.parts for group, result in zip(found, results, strict=True)):
        return fields
    for group, result in zip(found, results, strict=True):
        if result == group.parts:
            written += [parts.field for parts in result]
            continue
        for sequence, parts in enumerate(result, 1):
            link = f"{group.link}.{sequence}"
            if movable(group.captions, parts):
                written.append(_field(parts, link))
            else:
                moved.setdefault(read_link(parts.field.get("8")), link)
                written.append(_relinked(parts.field, link))

    at = [field.tag for field in fields].index(row.parts)
    others = [
        _relinked(field, moved[old])
        if field.tag == row.items and field.get("8") and (old := read_link(field.get("8"))) in moved
        else field
        for field in fields
        if field.tag != row.parts
    ]
    return [*others[:at], *written, *others[at:]]


def _compressed(group: CaptionGroup, movable: Movable) -> list[CodedRun]:
    captions = group.captions
    ordered = group.parts
    # Numbering that jumps or starts again keeps the order that the library gave it.
    if _is_one_sequence(captions, ordered):
        ordered = sorted(ordered, key=lambda parts: _position(captions, parts.first))
    runs: list[CodedRun] = []
    for parts in ordered:
        if not runs or not movable(runs[-1]):
            runs.append(parts)
            continue
        run = runs[-1]
        between = break_between(captions, run, parts)
        if movable(parts) and (whole := _merged(captions, run, parts, between)):
            runs[-1] = whole
        else:
            runs[-1:] = [replace(run, break_after=GAP) if between is Break.GAP else run, parts]
    return runs


def _is_one_sequence(captions: Captions, listed: list[CodedRun]) -> bool:
    starts = sorted(
        (_position(captions, parts.first), date_numbers(captions, parts.first)[:1]) for parts in listed
    )
    years = [year for _, year in starts if year]
    return (
        all(position for position, _ in starts)
        and years == sorted(years)
        and not any(parts.break_after or parts.field.get("t") for parts in listed)
        and bool(captions.numbered and "a" in listed[0].first)
    )


def _merged(captions: Captions, run: CodedRun, parts: CodedRun, between: Break) -> CodedRun | None:
    if run.break_after or run.field.get("t") != parts.field.get("t"):
        return None
    if between is Break.NONE:
        return joined(captions, run, parts) if _keeps_issues(captions, run, parts) else None
    if run.first.keys() != parts.first.keys():
        return None
    starts = [_position(captions, one.first) for one in (run, parts)]
    years = [date_numbers(captions, end)[:1] for end in (run.first, parts.first, run.last or parts.first)]
    if not all(starts) or starts[1] < starts[0] or years != sorted(years):
        return None
    if run.last is None:
        return run
    end = _position(captions, run.last, -1)
    if len(end) != len(starts[1]) or starts[1] > end:
        return None
    if parts.last is None:
        return joined(captions, run, parts)
    other_end = _position(captions, parts.last, -1)
    if len(other_end) != len(end):
        return None
    return joined(captions, run, parts) if other_end >= end else run


def _keeps_issues(captions: Captions, run: CodedRun, parts: CodedRun) -> bool:
    """Whether the pattern could give back the issues on both sides of the join."""
    last = run.last or {}
    lower = [code for code in captions.numbered[1:] if code in last or code in parts.first]
    if not all(code in captions.units and code in captions.continuity for code in lower):
        return False
    expected = next_issue(captions, with_lower_levels(captions, last, parts.first, is_last=True))
    if expected and captions.frequency and (lower or has_months(captions, last)):
        return same(expected, parts.first)
    # With no dates to predict, a combined number is still more than the pattern knows of.
    combined = any("/" in end.get(code, "") for end in (last, parts.first) for code in captions.numbered)
    return not combined or bool(expected and same(expected, parts.first))


def _position(captions: Captions, issue: Issue, end: int = 0) -> tuple[int, ...]:
    """Return an issue's sort key, which is empty if its numbering cannot be read."""
    values = [numbers(issue[code]) for code in captions.numbered if code in issue]
    found = [value for value in values if value]
    if len(found) < len(values):
        return ()
    return tuple(value[end] for value in found or date_numbers(captions, issue))


def _expanded(captions: Captions, parts: CodedRun, allowance: Iterator[int]) -> list[CodedRun]:
    first, last = parts.first, parts.last
    if last is None:
        return [parts]
    issues = None
    is_fully_dated = all(code in first for code in captions.dated.values() if code in captions.names)
    if is_fully_dated and (captions.frequency or captions.regularity):
        start, end = (
            with_lower_levels(captions, first, captions.names, False),
            with_lower_levels(captions, last, captions.names, True),
        )
        issues = _issues(captions, start, end, allowance)
    if issues is None and first.keys() == last.keys() and not ("b" in first or has_months(captions, first)):
        issues = _issues(captions, first, last, allowance)
    if not issues:
        return [parts]
    listed = [CodedRun(parts.field, issue, issue) for issue in issues]
    return [*listed[:-1], replace(listed[-1], break_after=parts.break_after)]


def _issues(captions: Captions, first: Issue, last: Issue, allowance: Iterator[int]) -> list[Issue] | None:
    """List the issues from first to last, or return None if the pattern does not lead exactly there."""
    start, end = _position(captions, first), _position(captions, last)
    if not start or len(start) != len(end) or not last.keys() <= first.keys():
        return None
    per_volume = captions.units.get("b", 1) if len(start) > 1 else 1
    if (end[0] - start[0] - 1) * per_volume > MOST_ISSUES_A_FIELD:
        return None
    issues = [first]
    while not same(issues[-1], last):
        following = next_issue(captions, issues[-1])
        if not following or len(issues) >= MOST_ISSUES_A_FIELD or next(allowance, None) is None:
            return None
        if _position(captions, following)[:1] > end[:1]:
            return None
        issues.append(following)
    return issues


def _field(parts: CodedRun, link: str) -> Field:
    first, last = parts.first, parts.last
    subfields = [("8", link)]
    for code in LEVEL_CODES:
        start, end = first.get(code, ""), (last or {}).get(code, "")
        subfields.append((code, start if start == end else f"{start}-{end}"))
    subfields += [("t", parts.field.get("t")), ("w", parts.break_after)]
    indicators = (parts.field.ind1 or " ") + ("1" if first == last else "0")
    return Field.of(parts.field.tag, indicators, subfields)


def _relinked(field: Field, link: str) -> Field:
    subfields = [("8", link), *(pair for pair in field.subfields if pair[0] != "8")]
    return Field.of(field.tag, field.data.partition(SUBFIELD)[0], subfields)
