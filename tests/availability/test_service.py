"""What the server does for every adapter: batching, sharing, caching, and reporting failures."""

from datetime import datetime

import pytest
from msgspec.structs import replace
from twisted.internet.task import Clock

from onshelf.availability.service import Availability
from onshelf.availability.system import BatchRefused
from onshelf.model import Holding, Item, Origin, Source, State, Title
from onshelf.net.deadline import Deadline, sleep, start
from onshelf.net.pool import Semaphore
from onshelf.net.shared_state import SharedState
from onshelf.plugin import CirculationSystem, LiveItem, MemberFailure, Status, SystemSettings
from onshelf.settings.member import Adapter, Member, Rule
from onshelf.settings.root import Settings
from tests.support.clock import begin, finish
from tests.support.records import record


class Scene:
    def __init__(self, keyed_by="record", batch_size=1, **member):
        self.clock = Clock()
        self.calls, self.delay, self.failure, self.answers = [], 0.1, None, {}
        self.refused = {}
        self.connections, self.calls_needed = Semaphore(self.clock, 2), 1
        scene = self

        class System(CirculationSystem):
            async def fetch(self, keys, deadline):
                scene.calls.append(list(keys))
                for _ in range(scene.calls_needed):
                    async with scene.connections:
                        await sleep(scene.clock, scene.delay)
                if not deadline.remaining:
                    raise MemberFailure("out of time", State.TIMEOUT)
                if failure := scene.failure or next(filter(None, map(scene.refused.get, keys)), None):
                    raise failure
                return {
                    key: scene.answers.get(key, [LiveItem(barcode=key, status=Status.AVAILABLE)])
                    for key in keys
                }

        System.keyed_by, System.batch_size = keyed_by, batch_size
        adapter = Adapter("test", System, SystemSettings(connections=2))
        members = {"m": Member(code="m", availability=adapter, **member), "other": Member(code="other")}
        self.service = Availability(
            Settings(members=members, systems=members), self.clock, SharedState(self.clock)
        )

    def asking(self, titles, seconds=5):
        return self.service.update(titles, Deadline(self.clock, seconds))

    def ask(self, titles):
        updated, outcomes = finish(self.clock, self.asking(titles))
        return [
            item for each in updated for holding in each.holdings for item in holding.items
        ], outcomes.get("m")


def title(key, *barcodes, member="m"):
    items = tuple(Item(barcode=barcode) for barcode in barcodes or [key])
    holdings = (Holding(member=member, record_id=f"b{key}", items=items),)
    source = Source(member=member, id=f"b{key}", circulation_id=key)
    return Title(id=key, record=record("245 00 $a T"), sources=(source,), holdings=holdings)


def test_only_this_page_is_asked_for_and_in_batches():
    scene = Scene(batch_size=2)
    items, outcome = scene.ask([title("1"), title("2"), title("3"), title("4", member="other")])
    assert scene.calls == [["1", "2"], ["3"]]
    assert [item.status for item in items] == [Status.AVAILABLE] * 3 + [Status.UNKNOWN]
    assert outcome.state is State.OK


def test_a_bound_with_is_asked_once_and_has_one_status():
    scene = Scene("barcode")
    items, _ = scene.ask([title("1", "B"), title("2", "B")])
    assert scene.calls == [["B"]]
    assert [item.status for item in items] == [Status.AVAILABLE] * 2


def test_look_ups_in_flight_are_shared_then_cached_briefly():
    scene = Scene(batch_size=5)
    first = begin(scene.asking([title("1"), title("2")]))
    scene.ask([title("2"), title("3")])
    scene.ask([title("1"), title("3")])
    assert first
    assert scene.calls == [["1", "2"], ["3"]]
    scene.clock.advance(16)
    scene.ask([title("1")])
    assert scene.calls[2:] == [["1"]]


def test_a_client_that_leaves_takes_only_its_own_work():
    scene = Scene("barcode")
    leaving = start(scene.asking([title("1", *"ABCDEF")]))
    begin(leaving)
    staying = begin(scene.asking([title("2", "A")]))
    leaving.cancel()
    scene.clock.pump([0.1] * 10)
    assert scene.calls == [["A"], ["B"]]
    assert staying[0][1]["m"].state is State.OK
    assert not scene.clock.getDelayedCalls()


def test_a_system_that_is_down_gives_the_last_known_status_with_its_age():
    scene = Scene()
    (before,), _ = scene.ask([title("1")])
    scene.clock.advance(600)
    scene.failure = MemberFailure("connection refused", State.UNREACHABLE)
    (known, never), outcome = scene.ask([title("1"), title("2")])
    assert (known.status, known.as_of, known.unanswered) == (Status.AVAILABLE, before.as_of, True)
    assert (never.status, never.source, never.unanswered) == (Status.UNKNOWN, Origin.NONE, True)
    assert (outcome.state, outcome.message) == (State.UNREACHABLE, "connection refused")


def test_failures_are_not_cached_and_the_breaker_opens_and_closes():
    scene = Scene()
    scene.delay = 99
    assert [scene.ask([title("1")])[1].state for _ in range(4)] == [State.TIMEOUT] * 3 + [State.SKIPPED]
    scene.delay = 0.1
    scene.clock.advance(10)
    assert scene.ask([title("1")])[1].state is State.OK


def test_more_barcodes_than_the_deadline_allows():
    scene = Scene("barcode")
    for attempt in range(1, 5):
        began = scene.clock.seconds()
        items, outcome = scene.ask([title("1", *map(str, range(1200)))])
        answered = [item for item in items if not item.unanswered]
        assert scene.clock.seconds() - began <= 5
        assert len(items) == 1200
        assert len(answered) >= min(attempt, 2) * 90
        assert all(item.status is Status.AVAILABLE for item in answered)
        assert outcome.state is State.TIMEOUT, "a long list is not a dead system"
        assert f"{len(answered)} of 1200" in outcome.message


def test_one_bad_record_costs_only_itself():
    scene = Scene(batch_size=2)
    scene.answers["1"] = MemberFailure("it could not read the record")
    items, outcome = scene.ask([title("1"), title("2")])
    assert [item.status for item in items] == [Status.UNKNOWN, Status.AVAILABLE]
    assert outcome.state is State.ERROR


def test_an_adapters_crash_is_its_members_failure_and_tells_no_secret(caplog):
    scene = Scene()
    scene.failure = ValueError("patron " + str(12345 + 1))
    _, outcome = scene.ask([title("1")])
    assert outcome.state is State.ERROR
    assert "ValueError" in caplog.text
    assert "12346" not in outcome.message + caplog.text


@pytest.mark.parametrize("keyed_by", ["record", "barcode"])
def test_overrides_and_rules_apply_to_live_items(keyed_by):
    rules = (Rule(item_types=("REF",), lendable=False), Rule(locations=("OFFICE",), hidden=True))
    scene = Scene(keyed_by, statuses={"d": Status.AVAILABLE}, rules=rules)
    scene.answers["1"] = [LiveItem(barcode="1", status_code="d", item_type="REF")]
    scene.answers["2"] = [LiveItem(barcode="2", location_code="OFFICE")]
    items, _ = scene.ask([title("1"), title("2")])
    assert [(item.barcode, item.status, item.lendable) for item in items] == [("1", Status.AVAILABLE, False)]


def test_an_item_with_only_an_id_is_asked_for_as_its_system_spells_it():
    scene = Scene("item_id", dialect="sierra")
    holding = Holding(member="m", items=(Item(id=".i33846327"), Item()))
    items, _ = scene.ask([replace(title("1"), holdings=(holding,))])
    assert scene.calls == [["3384632"]]
    assert [item.status for item in items] == [Status.AVAILABLE, Status.UNKNOWN]


def test_a_barcode_that_lost_its_zeros_is_the_same_item():
    scene = Scene()
    scene.answers["1"] = [LiveItem(barcode="123", status=Status.LOST)]
    (item,), _ = scene.ask([title("1", "00123")])
    assert (item.barcode, item.status) == ("00123", Status.LOST)


def test_an_item_at_another_branch_says_so_though_the_shelf_has_the_same_code():
    scene = Scene()
    scene.answers["1"] = [LiveItem(barcode="A", library_code="EAST", location_code="GEN")]
    holding = Holding(member="m", library_code="WEST", location_code="GEN", items=(Item(barcode="A"),))
    (item,), _ = scene.ask([replace(title("1"), holdings=(holding,))])
    assert item.location == "EAST GEN"


def test_a_long_serial_leaves_time_for_the_other_titles_and_is_worked_through():
    scene = Scene("barcode")
    page = [title("1", *map(str, range(150))), title("2", "A"), title("3", "B")]
    for _ in range(2):
        items, _ = scene.ask(page)
        assert [item.unanswered for item in items[-2:]] == [False, False]
        scene.clock.advance(60)
    assert {item.status for item in items} == {Status.AVAILABLE}


@pytest.mark.parametrize("host", [{"status": Status.ON_LOAN}, {"suppressed": True}])
def test_a_bound_with_takes_its_status_from_the_host_that_lists_it(host):
    scene = Scene()
    scene.answers = {"child": [], "host": [LiveItem(barcode="B", **host)]}
    items, _ = scene.ask([title("child", "B"), title("host", "B")])
    assert [item.status for item in items] == [Status.ON_LOAN] * (0 if "suppressed" in host else 2)


@pytest.mark.parametrize("wrong", [{"id": 7}, {"due": "soon"}, {"as_of": datetime(2027, 1, 1)}])
def test_an_adapters_wrong_type_is_its_members_failure(wrong):
    scene = Scene()
    scene.answers["1"] = [LiveItem(**wrong)]
    (item,), outcome = scene.ask([title("1")])
    assert item.unanswered
    assert f"whose {next(iter(wrong))} has the wrong type" in outcome.message


def test_scattered_errors_do_not_end_the_page():
    scene = Scene("barcode")
    scene.refused = {str(n): MemberFailure("it answered HTTP 500") for n in range(0, 40, 4)}
    items, _ = scene.ask([title("1", *map(str, range(40)))])
    assert {item.barcode for item in items if item.unanswered} == set(scene.refused)


@pytest.mark.parametrize("odd", range(0, 25, 4))
@pytest.mark.parametrize("failure", [BatchRefused("it answered HTTP 500"), KeyError()])
def test_a_key_that_fails_its_batch_costs_only_itself(odd, failure):
    scene = Scene(batch_size=25)
    scene.refused = {str(odd): failure}
    items, outcome = scene.ask([title(str(n)) for n in range(25)])
    assert [item.barcode for item in items if item.unanswered] == [str(odd)]
    assert "24 of 25" in outcome.message


def test_a_system_that_fails_every_batch_is_not_asked_about_each_key():
    scene = Scene(batch_size=25)
    scene.failure = BatchRefused("it answered HTTP 500")
    assert scene.ask([title(str(n)) for n in range(25)])[1].state is State.ERROR
    assert len(scene.calls) == 3


def test_another_requests_odd_key_does_not_fail_ours():
    scene = Scene(batch_size=5)
    scene.refused = {"1": BatchRefused("it answered HTTP 500")}
    begin(scene.asking([title("1"), title("2")]))
    assert scene.ask([title("2")])[1].state is State.OK


def test_a_shared_look_up_outlasts_its_first_callers_deadline():
    scene = Scene()
    scene.delay = 1
    hurried = begin(scene.asking([title("1")], seconds=0.3))
    assert scene.ask([title("1")])[1].state is State.OK
    assert (hurried[0][1]["m"].state, scene.calls) == (State.TIMEOUT, [["1"]])


def test_under_overload_look_ups_of_several_calls_finish_and_the_rest_are_throttled():
    scene = Scene()
    scene.delay, scene.calls_needed = 1, 2
    searches = [begin(scene.asking([title(str(n))])) for n in range(24)]
    scene.clock.pump([0.01] * 500)
    assert [each[0][1]["m"].state for each in searches] == [State.OK] * 4 + [State.THROTTLED] * 20
    assert scene.ask([title("next")])[1].state is State.OK
