"""One circulation system that answers for several members."""

from pathlib import Path

import pytest
from msgspec.structs import replace
from twisted.internet.task import Clock

from onshelf.availability.owners import unclaimed
from onshelf.availability.service import Availability
from onshelf.model import Holding, Item, Link, Source, State, Statement, Title
from onshelf.net.deadline import Deadline
from onshelf.net.shared_state import SharedState
from onshelf.plugin import CirculationSystem, LiveItem, MemberFailure, Status, SystemSettings
from onshelf.settings.member import Adapter
from onshelf.settings.reading import build_settings
from tests.support.clock import finish
from tests.support.records import record


class County:
    """The members ash, brk and ced. `answers` and `calls` are by system: "county", or a member."""

    def __init__(self, own=(), daily_budget=None, **ash):
        self.clock, self.answers, self.calls = Clock(), {}, []
        members = {code: {"system": "county", "libraries": [f"{code}*"]} for code in ("ash", "brk", "ced")}
        members["ash"] |= ash
        systems = {"county": {"catalog": {"type": "marc", "files": ["none.mrc"]}}}
        settings = build_settings({"systems": systems, "members": members}, Path())
        self.system = replace(settings.systems["county"], availability=self.adapter("county", daily_budget))
        with_own = {code: replace(settings.members[code], availability=self.adapter(code)) for code in own}
        settings = replace(settings, systems={"county": self.system}, members=settings.members | with_own)
        self.service = Availability(settings, self.clock, SharedState(self.clock))

    def adapter(self, name, daily_budget=None):
        county = self

        class System(CirculationSystem):
            async def fetch(self, keys, deadline):
                await self.wait_turn(deadline)
                county.calls.append((name, *keys))
                if isinstance(answer := county.answers.get(name, {}), MemberFailure):
                    raise answer
                return answer

        return Adapter("test", System, SystemSettings(cache_seconds=0, daily_budget=daily_budget))

    def ask(self, title, members=None):
        self.clock.advance(0.1)
        (self.title,), self.outcomes = finish(
            self.clock, self.service.update([title], Deadline(self.clock, 5), members)
        )
        return [(each.member, item.barcode) for each in self.title.holdings for item in each.items]


def title(*holdings, text="245 00 $a T"):
    members = dict.fromkeys(each.member for each in holdings)
    sources = tuple(Source(member=member, id="1", system="county") for member in members)
    return Title(id="t", record=record(text), sources=sources, holdings=holdings)


def holding(member, *barcodes, **more):
    items = tuple(Item(barcode=barcode) for barcode in barcodes)
    return Holding(**{"member": member, "record_id": "1", "location": member, "items": items, **more})


def live(barcode, owner="", **more):
    return LiveItem(barcode=barcode, owner_code=owner, status=Status.AVAILABLE, **more)


BOTH = title(holding("ash", "A"), holding("brk", "B"))


def test_it_is_asked_once_and_each_member_has_the_outcome():
    county = County()
    county.answers["county"] = {"1": [live("A", "ASH"), live("B", "BRK")]}
    assert county.ask(BOTH) == [("ash", "A"), ("brk", "B")]
    assert county.calls == [("county", "1")]
    assert county.outcomes.keys() == county.service.health().keys() == {"ash", "brk", "ced"}


def test_members_share_one_breaker_and_are_each_named():
    county = County()
    county.answers["county"] = MemberFailure("connection refused", State.UNREACHABLE)
    for member in ("ash", "brk", "ced"):
        county.ask(title(holding(member, "A")), [member])
        assert {code: each.state for code, each in county.outcomes.items()} == {member: "unreachable"}
    county.ask(BOTH)
    assert [each.state for each in county.outcomes.values()] == [State.SKIPPED] * 3


def test_members_share_one_budget():
    county = County(daily_budget=1)
    county.ask(title(holding("ash", "A")), ["ash"])
    county.ask(title(holding("brk", "B")), ["brk"])
    assert (len(county.calls), county.outcomes["brk"].state) == (1, State.THROTTLED)


def test_items_of_unsearched_members_and_unclaimed_libraries_are_left_out():
    county = County()
    items = [live("A", "ASH"), live("B", "BRK", library_code="ASH"), live("X", "NEW"), live("Y")]
    county.answers["county"] = {"1": items}
    assert county.ask(title(holding("ash", "A")), ["ash"]) == [("ash", "A")]
    assert [source.member for source in county.title.sources] == ["ash"]
    assert unclaimed(county.system, items) == {"NEW": 1, "": 1}


@pytest.mark.parametrize(("owner", "expected"), [("CED", [("ced", "A")]), ("NEW", [])])
def test_a_member_whose_only_copy_changed_owners_no_longer_holds_the_title(owner, expected):
    county = County()
    county.answers["county"] = {"1": [live("A", owner), live("B", "BRK")]}
    assert county.ask(BOTH) == [("brk", "B"), *expected]
    members = ["brk", *(member for member, _ in expected)]
    assert [each.member for each in county.title.holdings] == members
    assert [source.member for source in county.title.sources] == members


def test_without_an_owner_a_listed_item_stays_and_a_new_one_goes_by_its_location():
    county = County()
    county.answers["county"] = {"1": [live(each, location_code="brkf") for each in "ABC"]}
    assert county.ask(BOTH) == [("ash", "A"), ("brk", "B"), ("brk", "C")]


def test_a_copy_without_a_barcode_is_not_paired_with_another_members():
    county = County()
    county.answers["county"] = {"1": [live("B", "BRK")]}
    assert county.ask(title(holding("ash", "")), ["ash"]) == [("ash", "")]
    assert county.title.holdings[0].items[0].status is Status.UNKNOWN


@pytest.mark.parametrize("field", ["owner_code", "library_code"])
def test_a_library_code_that_institutions_may_share_gives_a_copy_to_nobody(field):
    county = County()
    county.answers["county"] = {"1": [LiveItem(barcode=each, **{field: "MAIN"}) for each in "ABC"]}
    ash, brk = holding("ash", "A", library_code="MAIN"), holding("brk", "B", library_code="MAIN")
    assert county.ask(title(ash, brk)) == [("ash", "A"), ("brk", "B")]
    assert county.ask(title(ash), ["ash"]) == [("ash", "A")]


def test_each_members_rules_apply_to_its_own_items():
    county = County(rules=[{"item_types": ["REF"], "hidden": True}])
    county.answers["county"] = {"1": [live("A", "ASH", item_type="REF"), live("B", "BRK", item_type="REF")]}
    assert county.ask(BOTH) == [("brk", "B")]


def test_a_member_with_its_own_system_is_asked_by_its_own_id():
    county = County(own=["ash"])
    county.answers["ash"] = {"99": [live("A", "MAIN"), live("C", "MAIN")]}
    county.answers["county"] = {"1": [live("B", "BRK"), live("C", "ASH")]}
    ash, brk = BOTH.sources
    network = replace(BOTH, sources=(replace(ash, circulation_id="99"), brk))
    assert county.ask(network) == [("ash", "A"), ("ash", "C"), ("brk", "B")]
    assert county.calls == [("ash", "99"), ("county", "1")]


def test_kbart_rows_are_never_asked_about():
    county = County()
    county.answers["county"] = {"1": [live("A", "ASH")]}
    online = holding("ash", record_id="k", links=(Link(url="https://example.org"),))
    source = Source(member="ash", id="k", system="ash+kbart")
    alone = replace(BOTH, sources=(source,), holdings=(online,))
    county.ask(alone)
    assert (county.calls, county.title) == ([], alone)
    county.ask(replace(BOTH, sources=(source, *BOTH.sources), holdings=(online, *BOTH.holdings)))
    assert county.calls == [("county", "1")]
    assert online in county.title.holdings


@pytest.mark.parametrize(
    ("held", "text", "is_held"),
    [
        ({}, "245 00 $a T", False),
        ({"links": (Link(url="https://example.org/toc", relation="related"),)}, "245 00 $a T", False),
        ({}, "245 00 $a T\n773 0# $w 7", True),
        ({"location": "Stacks"}, "245 00 $a T", True),
        ({"statements": (Statement(text="v.1-9"),)}, "245 00 $a T", True),
    ],
)
def test_no_items_disproves_only_a_record_without_holdings_data(held, text, is_held):
    county = County(own=["ash"])
    county.answers["ash"] = {"1": []}
    county.ask(title(holding("ash", **{"location": "", **held}), text=text))
    assert bool(county.title.holdings) is is_held


def test_an_earlier_answer_of_no_items_confirms_nothing_once_the_system_is_down():
    county, bare = County(own=["ash"]), title(holding("ash", location=""))
    county.answers["ash"] = {"1": []}
    county.ask(bare)
    county.answers["ash"] = MemberFailure("connection refused", State.UNREACHABLE)
    county.ask(bare)
    assert county.title == bare
