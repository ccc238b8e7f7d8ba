"""Where a serial's runs and gaps fall on the page, in percent of the timeline's width."""

from __future__ import annotations

from itertools import count, groupby
from math import ceil, floor

from msgspec import Struct

from onshelf.holdings.serials.coverage import read_wanted
from onshelf.holdings.serials.runs import Run, Runs
from onshelf.model import WantedPart

_CAPTIONS = {"year": "", "volume": "v.", "issue": "no."}
_MOST_TICKS = 8
_MOST_LABEL_CHARACTERS = 32  # across a phone
_NARROWEST = 0.5  # so that one missing issue in a century can be seen
# This many short stretches in a row would blur into one long gap, so they are drawn as one patchy box.
_CROWD, _SHORT = 5, 1.0
_EDGE = 92  # a label that starts past this would be cut off


class Box(Struct, frozen=True):
    x: float
    width: float
    kind: str  # a class in the stylesheet
    text: str = ""


class TimelineBar(Struct, frozen=True):
    run: Run
    boxes: list[Box]


class Timeline(Struct, frozen=True):
    axis: str
    ticks: dict[str, float]
    members: dict[str, TimelineBar]
    combined: TimelineBar
    unplaced: tuple[str, ...]
    asked: Box | None  # the wanted part, when it is named in the axis's terms


def timeline(runs: Runs, wanted: WantedPart | None) -> Timeline:
    first, last = floor(runs.start), ceil(runs.end)

    def x(position: float) -> float:
        return round(100 * (min(max(position, first), last) - first) / (last - first), 2)

    def box(start: float, end: float, kind: str, text: str = "") -> Box:
        width = max(round(x(end) - x(start), 2), _NARROWEST)
        return Box(min(x(start), round(100 - width, 2)), width, kind, text)

    def bar(run: Run) -> TimelineBar:
        marks = [(one, "held" if one.certain else "summary") for one in run.spans]
        marks += [(one, "gap" if one.certain else "doubt") for one in run.gaps]
        marks.sort(key=lambda mark: mark[0].start)
        boxes = []
        for is_short, group in groupby(marks, lambda mark: x(mark[0].end) - x(mark[0].start) < _SHORT):
            row = list(group)
            if is_short and len(row) >= _CROWD:
                kind = "patchy" if any(kind == "gap" for _, kind in row) else "summary"
                begin, end = row[0][0], row[-1][0]
                boxes.append(box(begin.start, end.end, kind, f"{begin.text} to {end.text}"))
            else:
                boxes += [box(one.start, one.end, kind, one.text) for one, kind in row]
        # Gaps come last, so that nothing is drawn over a narrow one.
        return TimelineBar(run, sorted(boxes, key=lambda box: box.kind in ("gap", "doubt")))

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
