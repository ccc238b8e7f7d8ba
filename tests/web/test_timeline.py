"""Where the timeline's boxes and ticks fall."""

from hypothesis import given
from hypothesis import strategies as st

from onshelf.frontends.web.timeline import timeline
from onshelf.holdings.serials.runs import runs
from onshelf.model import Holding, Item, WantedPart


def drawn(volumes, wanted=None):
    holding = Holding(member="north", items=tuple(Item(volume=f"v.{number}") for number in volumes))
    return timeline(runs([holding]), wanted)


def test_one_missing_volume_in_a_thousand_can_be_seen():
    *_, gap = drawn(number for number in range(1, 1001) if number != 500).combined.boxes
    assert (gap.kind, gap.text) == ("gap", "v.500")
    assert gap.width >= 0.5


def test_many_short_gaps_are_not_drawn_as_one_long_gap():
    boxes = drawn([*range(1, 500), *range(501, 1000, 2)]).combined.boxes
    assert [(box.kind, round(box.x)) for box in boxes] == [("held", 0), ("patchy", 50)]


def test_a_part_is_marked_only_on_its_own_axis_and_within_it():
    assert drawn(range(1, 11), WantedPart(volume="6")).asked.x == 50
    assert drawn(range(1, 11), WantedPart(volume="60")).asked is None
    assert drawn(range(1, 11), WantedPart(year="1990")).asked is None


@given(st.sets(st.integers(1, 900), min_size=1))
def test_everything_drawn_fits(volumes):
    line = drawn(sorted(volumes))
    assert all(box.x >= 0 and 0 < box.width <= 100.02 - box.x for box in line.combined.boxes)
    assert 1 <= len(line.ticks) <= 8
