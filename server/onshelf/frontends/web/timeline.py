"""Where a serial's runs and gaps fall on the page, in percent of the timeline's width."""

from __future__ import annotations

from itertools import count
from math import ceil, floor

from msgspec import Struct

from onshelf.holdings.serials.coverage import read_wanted
from onshelf.holdings.serials.runs import Run, Runs
from onshelf.model import Wanted

_CAPTIONS = {"year": "", "volume": "v.", "issue": "no."}
_MOST_TICKS = 8
_MOST_LABEL_CHARACTERS = 32  # across a phone
_NARROWEST = 0.5  # so that one missing issue in a century can be seen
_EDGE = 92  # a label that starts past this would be cut off


class Box(Struct, frozen=True):
    x: float
    width: float
    kind: str  # a class in the stylesheet
    text: str = ""


class Bar(Struct, frozen=True):
    run: Run
    boxes: list[Box]


class Timeline(Struct, frozen=True):
    axis: str
    ticks: dict[str, float]
    members: dict[str, Bar]
    combined: Bar
    unplaced: tuple[str, ...]
    asked: Box | None  # the wanted part, when it is named in the axis's terms


def timeline(runs: Runs, wanted: Wanted | None) -> Timeline:
    first, last = floor(runs.start), ceil(runs.end)

    def x(position: float) -> float:
        return round(100 * (min(max(position, first), last) - first) / (last - first), 2)

    def box(start: float, end: float, kind: str, text: str = "") -> Box:
        width = max(round(x(end) - x(start), 2), _NARROWEST)
        return Box(min(x(start), round(100 - width, 2)), width, kind, text)

    def bar(run: Run) -> Bar:
        # Gaps come last, so that nothing is drawn over a narrow one.
        spans = [box(one.start, one.end, "held" if one.certain else "summary", one.text) for one in run.spans]
        gaps = [box(one.start, one.end, "gap" if one.certain else "doubt", one.text) for one in run.gaps]
        return Bar(run, spans + gaps)

    part = read_wanted(wanted) if wanted else None
    asked = getattr(part, runs.axis) if part else None
    caption = _CAPTIONS[runs.axis]
    most = max(1, min(_MOST_TICKS, _MOST_LABEL_CHARACTERS // len(f"{caption}{last}")))
    return Timeline(
        axis=runs.axis,
        ticks={f"{caption}{tick}": x(tick) for tick in _ticks(first, last, most) if x(tick) < _EDGE},
        members={code: bar(run) for code, run in runs.members.items()},
        combined=bar(runs.combined),
        unplaced=runs.unplaced,
        asked=box(asked[0], asked[1] + 1, "asked")
        if asked and first <= asked[1] and asked[0] < last
        else None,
    )


def _ticks(first: int, last: int, most: int) -> range:
    """Round numbers: every 1, 2, 5, 10, 20 and so on."""
    steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    step = next(step for step in steps if last - first <= step * most)
    return range(ceil(first / step) * step, last, step)
