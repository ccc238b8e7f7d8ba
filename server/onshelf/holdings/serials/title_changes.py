"""Decides whether a part that is cited under one title was published under an earlier or a later one.

A later title may continue the numbering or start again at volume 1, and only in the first case is its
volume 30 the one that was cited. Dates come from the 008, and numbering from the 362 and the holdings.
"""

import re
from collections.abc import Sequence

from msgspec import Struct

from onshelf.holdings.serials.containment import HELD, NOT_HELD, POSSIBLY
from onshelf.holdings.serials.coverage import read_wanted
from onshelf.holdings.serials.extent import read_extent
from onshelf.holdings.serials.numbering import Numbers, is_year, whole_number
from onshelf.holdings.serials.spans import Span
from onshelf.holdings.serials.textual import read_text
from onshelf.marc import identifiers
from onshelf.model import Coverage, Relationship, Title, WantedPart

_MOST_VOLUMES_A_YEAR = 4
_PLAIN_CHANGES = ("0", "2", "8", " ", "")  # continues, supersedes, changed back to, or not stated


class _Lifetime(Struct):
    """What is known of when a title was published, and of its volumes."""

    began: int | None
    ended: int | None
    first_volume: int | None  # as its 362 says
    last_volume: int | None
    held: list[Span]
    is_current: bool

    def includes(self, year: Numbers) -> bool:
        """Whether it was certainly being published all through that year."""
        is_begun = self.began is not None and self.began < year[0]
        return is_begun and (self.is_current or year[1] < (self.ended or 0))

    def excludes(self, year: Numbers) -> bool:
        return year[1] < (self.began or 0) or (self.ended is not None and self.ended < year[0])

    @property
    def volumes(self) -> list[int]:
        points = [point for span in self.held for point in (span.first, span.last) if point]
        known = [self.first_volume, self.last_volume, *(point.volume[0] for point in points if point.volume)]
        return [volume for volume in known if volume]


def belongs_under(
    cited: Sequence[Title], other: Title, relation: Relationship, wanted: WantedPart
) -> Coverage:
    """Return HELD if `other`'s part with these numbers is the cited one, and NOT_HELD if it is another.

    `relation` is what `other` is to the cited titles, of which there may be none.
    """
    part = read_wanted(wanted)
    if part is None:
        return POSSIBLY
    is_later = relation is Relationship.SUCCEEDING
    own, theirs = _lifetime(cited), _lifetime([other])
    earlier, later = (own, theirs) if is_later else (theirs, own)
    if part.year and (own.includes(part.year) or theirs.excludes(part.year)):
        return NOT_HELD
    # Titles that ran side by side, or that split or merged, each have their own parts.
    overlaps = later.began is not None and (earlier.is_current or (earlier.ended or 0) > later.began + 1)
    at_best = POSSIBLY if overlaps or not _is_plain_change(cited, other) else HELD
    by_year = _is_after_change(part.year, earlier, later) if part.year else None
    if by_year is not None:
        return at_best if by_year == is_later else NOT_HELD
    if not part.volume:
        return POSSIBLY
    if _continues_numbering(earlier, later):
        return at_best
    volumes = own.volumes
    is_own_volume = bool(volumes) and min(volumes) <= part.volume[0] <= max(volumes)
    return NOT_HELD if is_own_volume else POSSIBLY


def _is_plain_change(cited: Sequence[Title], other: Title) -> bool:
    """Whether every 780 and 785 between the titles says that one simply continues the other."""
    pairs = [pair for title in cited for pair in ((title, other), (other, title))]
    return all(
        link.ind2 in _PLAIN_CHANGES
        for source, target in pairs
        for link in source.record.find("780", "785")
        if identifiers.issn(link.get("x")) in identifiers.identifiers(target.record).issn
    )


def _is_after_change(year: Numbers, earlier: _Lifetime, later: _Lifetime) -> bool | None:
    """Return None if the year may fall under either title. One that was absorbed overlaps its successor."""
    change = earlier.ended or later.began
    if change is None:
        return None
    if year[0] > change:
        return True
    return False if year[1] < max(change, later.began or 0) else None


def _continues_numbering(earlier: _Lifetime, later: _Lifetime) -> bool:
    if later.first_volume:
        return later.first_volume > 1 and later.first_volume >= max(earlier.volumes, default=0)
    if later.volumes and min(later.volumes) < max(earlier.volumes, default=0):
        return False
    # A volume's number may be too high for the title to have started at 1.
    began = later.began or earlier.ended
    return began is not None and any(
        first.volume[0] > _MOST_VOLUMES_A_YEAR * (first.year[0] - began + 1) > 0
        for span in later.held
        if (first := span.first).volume and first.year
    )


def _lifetime(titles: Sequence[Title]) -> _Lifetime:
    held = [
        span
        for title in titles
        for extent in map(read_extent, title.holdings)
        for span in (*extent.stated, *extent.labelled)
    ]
    fixed = [title.record.control("008") for title in titles]
    began, ended = (
        [year for text in fixed if (year := whole_number(text[at : at + 4])) and is_year(year)]
        for at in (7, 11)
    )
    runs = [
        span for title in titles for field in title.record.find("362") for span in _numbering(field.get("a"))
    ]
    first, last = (runs[0].first, runs[-1].last) if runs else (None, None)
    if last and last.year:
        ended.append(last.year[1])
    return _Lifetime(
        began=min(began, default=first.year[0] if first and first.year else None),
        ended=max(ended, default=None),
        first_volume=first.volume[0] if first and first.volume else None,
        last_volume=last.volume[1] if last and last.volume else None,
        held=held,
        is_current=any(text[11:15] == "9999" for text in fixed) and not ended,
    )


def _numbering(text: str) -> tuple[Span, ...]:
    """Read a 362: `Vol. 1 (1950)-v. 20 (1969)`, or `Began with: Vol. 1 (1950); ceased with v. 20 (1969)`."""
    text, ends = re.subn(r"(?i)[;,] ceased (?:with|in):?", "-", text)
    text, begins = re.subn(r"(?i)^(?:print )?began (?:with|in):?", "", text)
    reading = read_text(f"{text.rstrip('.')}-" if begins and not ends else text)
    return reading.spans if reading.is_understood else ()
