"""Reads 863-865, and groups them under their captions by $8."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from msgspec import Struct

from onshelf.holdings.serials.captions import LEVEL_CODES, NO_CAPTIONS, Captions, Issue, read_captions
from onshelf.holdings.serials.numbering import numbers
from onshelf.holdings.serials.vocabulary import Level
from onshelf.marc.record import Field
from onshelf.model import Kind

Warn = Callable[[str], object]

GAP, NON_GAP = "g", "n"
UNLINKED = 10**9  # sorts after every link number

_LINK = re.compile(r"([0-9]{1,9})(?:\.([0-9]{1,9}))?(?:\\.*)?")


class TagSet(Struct, frozen=True):
    """The tags that describe one kind of material."""

    captions: str
    parts: str
    text: str
    items: str


ROWS = {
    Kind.BASIC: TagSet("853", "863", "866", "876"),
    Kind.SUPPLEMENT: TagSet("854", "864", "867", "877"),
    Kind.INDEX: TagSet("855", "865", "868", "878"),
}


class CodedRun(Struct, frozen=True):
    """One part, or an unbroken run from `first` to `last`. An open run has no last."""

    field: Field
    first: Issue
    last: Issue | None
    break_after: str = ""

    @property
    def is_unpublished(self) -> bool:
        return self.field.ind2 == "4"


class CaptionGroup(Struct, frozen=True):
    link: int
    captions: Captions
    parts: list[CodedRun]


def ignore(warning: str) -> None:
    """Discard a warning."""


def read_link(text: str) -> tuple[int, int]:
    """Return the link and sequence numbers of a $8."""
    match = _LINK.fullmatch(text.strip())
    return (int(match[1]), int(match[2] or 0)) if match else (UNLINKED, 0)


def holdings_level(leader: str) -> str:
    """Return leader/17 of a holdings record. In a bibliographic record it means something else."""
    return leader[17:18] if leader[6:7] in ("u", "v", "x", "y") else ""


def is_summary(field: Field, leader: str) -> bool:
    return (field.ind1 if field.ind1 in ("3", "4", "5") else holdings_level(leader)) == "3"


def groups(fields: Sequence[Field], row: TagSet, warn: Warn = ignore) -> list[CaptionGroup]:
    """Return the coded fields of one kind of material, in display order."""
    captions = {}
    for field in fields:
        if field.tag == row.captions:
            link = read_link(field.get("8"))[0]
            if link not in captions:
                captions[link] = read_captions(field)
            elif captions[link] != read_captions(field):
                warn(f"{_name(field)}: another {field.tag} has the same link number; the first is used")

    linked = [(read_link(field.get("8")), field) for field in fields if field.tag == row.parts]
    # If the only caption field has no 863 linked to it, it is used for all of them.
    is_spare = len(captions) == 1 and not any(link in captions for (link, _), _ in linked)
    spare = next(iter(captions.values())) if is_spare else NO_CAPTIONS
    found: dict[int, CaptionGroup] = {}
    for (link, _), field in sorted(linked, key=lambda pair: pair[0]):
        if link == UNLINKED and captions:
            warn(f"{_name(field)}: $8 is missing or is not a link number")
        if link == UNLINKED and len(captions) == 1:
            (link,) = captions
        if link not in found:
            found[link] = CaptionGroup(link, captions.get(link, spare), [])
            if captions and link not in captions and link != UNLINKED:
                warn(f"{_name(field)}: no {row.captions} has its link number")
        parts = read_parts(field)
        if warn is not ignore and (fault := _fault(parts, found[link].captions)):
            warn(f"{_name(field)}: {fault}")
        found[link].parts.append(parts)
    return list(found.values())


def read_parts(field: Field) -> CodedRun:
    first: Issue = {}
    last: Issue = {}
    unended = []
    for code, value in _levels(field).items():
        start, hyphen, end = map(str.strip, value.replace("–", "-").partition("-"))
        if start:
            first[code] = start
        if end or not hyphen:
            last[code] = end or start
        else:
            unended.append(code)
    # Only the top level opens a run; an empty lower level means a whole last volume: `$a 1-5 $b 3-`.
    ranged = [code for code in last if first.get(code) != last[code]]
    is_open = bool(unended) and (not ranged or min(unended) == min(first, default=""))
    return CodedRun(field, first, None if is_open else last, field.get("w").lower())


def _levels(field: Field) -> dict[str, str]:
    """A level that is wrongly repeated becomes a list, which is shown but not counted on."""
    levels: dict[str, str] = {}
    for code, value in field.subfields:
        if code in LEVEL_CODES and value.strip(" .-–") and levels.setdefault(code, value) != value:
            levels[code] += f",{value}"
    return levels


def _fault(parts: CodedRun, captions: Captions) -> str:
    codes = sorted({*parts.first, *(parts.last or ())})
    if not codes:
        return "it has no enumeration or chronology"
    if parts.break_after not in ("", GAP, NON_GAP):
        return "$w is neither g nor n"
    ends = (*parts.first.items(), *(parts.last or {}).items())
    if listed := [code for code, value in ends if "," in value and code in "abci" and not numbers(value)]:
        return f"${listed[0]} is repeated or holds a list"
    if captions.names and (bare := [code for code in codes if code not in captions.names]):
        return f"${bare[0]} has no caption"
    start, end = (numbers(issue.get(codes[0], "")) for issue in (parts.first, parts.last or {}))
    if start and end and end[1] < start[0] and not 0 <= end[1] < 100 < start[0]:
        return f"the range in ${codes[0]} runs backwards"
    for issue in (parts.first, parts.last or {}):
        code = captions.dated.get(Level.MONTH, "")
        if any(not (1 <= month <= 12 or 21 <= month <= 24) for month in numbers(issue.get(code, "")) or ()):
            return f"${code} is not a month or a season"
    return ""


def _name(field: Field) -> str:
    return f"{field.tag} $8 {link}" if (link := field.get("8")) else field.tag
