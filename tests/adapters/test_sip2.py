import random
from datetime import date

import pytest
from pytest_twisted import ensureDeferred
from twisted.internet import reactor

from onshelf.errors import OperatorError
from onshelf.model import State
from onshelf.net.deadline import sleep
from onshelf_adapters.availability.sip2 import checksum
from tests.support.adapters import ask_once, asking, items_of, settings_for
from tests.support.certificates import certificates
from tests.support.needs import shared
from tests.support.sip2 import NOW, Sip2Server


def table(server, **more):
    return {"type": "sip2", "address": server.address, "user": "u", "password": "p", **more}


def test_checksums_are_the_published_ones():
    assert (checksum(b"9900802.00AY1AZ"), checksum(b"97AZ")) == (b"FCA0", b"FEF5")


@ensureDeferred
async def test_recorded_replies():
    lines = shared("data/services/sip2/item-information-18.txt").read_bytes().splitlines()
    items = {line.partition(b"AB")[2].partition(b"|")[0].decode(): line for line in lines}
    with Sip2Server(items) as server:
        found, _ = await ask_once(table(server), *items)
    assert [(found[key][0].status, found[key][0].due, found[key][0].holds) for key in items] == [
        ("available", None, 0),
        ("on_loan", date(2015, 2, 26), None),
        ("available", None, None),
        ("available", None, 0),
    ]


@ensureDeferred
async def test_due_dates_in_every_spelling():
    spellings = [
        "20270205    235900",
        "20270206   Z030000",
        "2027-02-05 23:59:00",
        "2027-02-06T03:00:00Z",
        "5/2/2027",
    ]
    with Sip2Server({str(n): {"status": "04", "AH": text} for n, text in enumerate(spellings)}) as server:
        found, _ = await ask_once(table(server), *server.items, timezone="America/Chicago", day_first=True)
    assert [item.due for (item,) in found.values()] == [date(2027, 2, 5)] * 5


@ensureDeferred
async def test_other_is_not_always_no_such_item():
    items = {
        "real": {"status": "01", "AF": "Held by p123"},
        "gone": {"status": "01", "AJ": "Unknown"},
        "odd": "77",
    }
    with Sip2Server(items) as server:
        found, _ = await ask_once(table(server), *items)
    assert [[item.status for item in found[key]] for key in items] == [["unknown"], [], ["unknown"]]
    assert "p123" not in repr(found)


@pytest.mark.parametrize("damage", ["garbled_replies", "garbled_requests"])
@ensureDeferred
async def test_damaged_messages_are_sent_again_but_not_for_ever(damage):
    with Sip2Server({"A": "13"}, needs_checksums=True, **{damage: 2}) as server:
        assert (await items_of(table(server, checksums=True), "A"))[0].status == "missing"
        setattr(server, damage, 99)
        found, outcome = await ask_once(table(server, checksums=True), "A")
    assert not found
    assert "checksum" in outcome.message


@ensureDeferred
async def test_checksums_are_sent_once_the_server_asks_for_them():
    with Sip2Server({"A": "13"}, needs_checksums=True, garbled_replies=1) as server:
        assert (await items_of(table(server), "A"))[0].status == "missing"


@pytest.mark.parametrize(("encoding", "terminator"), [("cp850", "\r\n"), ("utf-8", "\n")])
@ensureDeferred
async def test_encodings_delimiters_and_terminators(encoding, terminator):
    line = {"encoding": encoding, "delimiter": "^"}
    items = {"Å1": {"status": "03", "AQ": "Main", "AP": "Läsesal"}}
    with Sip2Server(items, terminator=terminator.encode(), needs_checksums=True, **line) as server:
        (item,) = await items_of(table(server, terminator=terminator, checksums=True, **line), "Å1")
    assert item.location_code == "Läsesal"


@ensureDeferred
async def test_connections_are_pooled_and_replaced_when_dropped():
    with Sip2Server(default="03") as server:
        async with asking(table(server, connections=2)) as ask:
            assert len((await ask(*map(str, range(40))))[0]) == 40
            assert (server.logins, server.most_open, server.lookups) == (2, 2, 40)
        server.lookups_per_connection = 3
        assert len((await ask_once(table(server), *map(str, range(40))))[0]) == 40


@ensureDeferred
async def test_a_late_or_misplaced_answer_goes_to_no_other_item():
    with Sip2Server({"A": "03", "B": "12", "C": f"18030001{NOW}ABA|".encode()}, delay=0.3) as server:
        async with asking(table(server, connections=1)) as ask:
            assert (await ask("A", seconds=0.1))[1].state is State.TIMEOUT
            server.delay = 0
            found, outcome = await ask("B", "C")
    assert {key: item.status for key, (item,) in found.items()} == {"B": "lost"}
    assert "another barcode" in outcome.message


@ensureDeferred
async def test_tls_and_a_refused_password(tmp_path):
    made = certificates(tmp_path)
    with Sip2Server(default="03", tls=made.server) as server:
        assert "certificate" in (await ask_once(table(server, tls=True), "A"))[1].message
        assert server.logins == 0
        trusting = table(server, tls=True, ca_file=str(made.ca))
        assert await items_of(trusting, "A")
        assert "refused the user" in (await ask_once(trusting | {"password": "x"}, "A"))[1].message


@ensureDeferred
async def test_no_reply_crashes_the_parser(caplog):
    chance = random.Random(1)
    pieces = [
        b"18",
        b"96",
        b"|",
        b"AH",
        b"CF",
        b"AY1",
        b"AZ",
        b"9" * 5000,
        b"99991231   Z235959",
        b"\xff",
        b"0",
        b"\0",
    ]
    start = f"18040001{NOW}".encode()
    items = {
        str(n): start[: chance.choice([1, 9, 26, 26])] + b"".join(chance.choices(pieces, k=6))
        for n in range(60)
    }
    with Sip2Server(items) as server:
        outcomes = [(await ask_once(table(server), key, timezone="Asia/Tokyo"))[1].state for key in items]
    assert set(outcomes) == {State.OK, State.ERROR}
    assert not caplog.text


@pytest.mark.parametrize("bad", [{"password": "a|b"}, {"encoding": "utf-16"}, {"encoding": "hex"}])
def test_what_cannot_be_sent_is_refused_at_once(bad):
    with pytest.raises(OperatorError, match=next(iter(bad))):
        settings_for({"type": "sip2", "address": "127.0.0.1:1", **bad})


@ensureDeferred
async def test_a_server_with_one_worker_answers_everything_and_is_then_left_free():
    with Sip2Server(default="03", has_one_worker=True) as server:
        async with asking(table(server, idle_seconds=0.05)) as ask:
            found, outcome = await ask(*"ABCDEFGH", seconds=5)
            assert (len(found), outcome.state) == (8, State.OK)
            for _ in range(500):
                await sleep(reactor, 0.01)
                if not server.open:
                    break
            assert server.open == 0


@ensureDeferred
async def test_an_item_on_which_the_server_hangs_up_costs_only_itself():
    with Sip2Server({"B": False}, default="03") as server:
        found, outcome = await ask_once(table(server, connections=1), *"ABCD")
    assert (list(found), outcome.state) == (["A", "C", "D"], State.ERROR)
