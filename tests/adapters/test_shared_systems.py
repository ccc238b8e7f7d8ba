"""Every adapter behind a shared system: whose each item is, and when a record is confirmed to be empty."""

import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from pytest_twisted import ensureDeferred
from twisted.internet import reactor

from onshelf.availability.service import Availability
from onshelf.holdings.reader import HoldingsReader
from onshelf.model import Holding, Item, Origin, Source, Title
from onshelf.net.deadline import Deadline
from onshelf.net.shared_state import SharedState
from onshelf.plugin import LiveItem
from onshelf.settings.reading import build_settings
from tests.support import vendors
from tests.support.adapters import settings_for
from tests.support.records import record
from tests.support.sip2 import Sip2Server

BY_RECORD = ["Koha", "Folio", "FolioEdge", "Alma", "Sierra", "Polaris", "PolarisStaff", "Symphony"]
BY_RECORD += ["SymphonySoap", "Ncip", "Daia", "file", "sql"]
NEVER_CONFIRM = ["PolarisStaff", "Ncip"]


@contextmanager
def system(kind, records, folder):
    rows = [
        (key, *((i.barcode, "available", i.owner_code, i.library_code) if i else [None] * 4))
        for key, items in records.items()
        for i in items or [None]
    ]
    if kind == "file":
        lines = [("record_id", "barcode", "status", "owner", "library"), *rows]
        (folder / "s.csv").write_text("".join(",".join(cell or "" for cell in row) + "\n" for row in lines))
        yield {"type": "file", "path": str(folder / "s.csv")}
    elif kind == "sql":
        with closing(sqlite3.connect(folder / "s.db")) as database, database:
            database.execute("CREATE TABLE t (record_id, barcode, status, homebranch, branch)")
            database.executemany("INSERT INTO t VALUES (?, ?, ?, ?, ?)", rows)
        query = "SELECT * FROM t WHERE record_id = :record_id"
        yield {"type": "sql", "path": str(folder / "s.db"), "query": query}
    else:
        with getattr(vendors, kind)(records) as vendor:
            yield vendor.table


def county(table):
    members = {code: {"system": "county", "libraries": [code.upper()]} for code in ("ash", "brk", "ced")}
    shared = {"catalog": {"type": "marc", "files": ["none.mrc"]}, "availability": table, "dialect": "koha"}
    return build_settings({"systems": {"county": shared}, "members": members}, Path())


def title(key, *holdings):
    sources = tuple(Source(member=each.member, id=key, system="county") for each in holdings)
    return Title(id=key, record=record("245 00 $a T"), sources=sources, holdings=holdings)


def holding(member, *barcodes):
    items = tuple(Item(barcode=barcode) for barcode in barcodes)
    return Holding(member=member, record_id="1", library_code=member.upper(), items=items)


async def updated(settings, *titles):
    service = Availability(settings, reactor, SharedState(reactor))
    try:
        titles, outcomes = await service.update(titles, Deadline(reactor, 20))
    finally:
        await service.close()
    assert {outcome.state for outcome in outcomes.values()} == {"ok"}, outcomes
    return titles


def pieces(title):
    return sorted((each.member, i.barcode or i.id, i.status) for each in title.holdings for i in each.items)


@pytest.mark.parametrize("kind", BY_RECORD)
@ensureDeferred
async def test_each_item_goes_to_its_owner_wherever_it_is(kind, tmp_path):
    places = {"11": ("ASH", "BRK"), "22": ("BRK", ""), "33": ("CED", "ASH"), "44": ("OTHER", "ASH")}
    items = [LiveItem(id=n, barcode=n, owner_code=own, library_code=at) for n, (own, at) in places.items()]
    with system(kind, {"1": items}, tmp_path) as table:
        (found,) = await updated(county(table), title("1", holding("ash", "11"), holding("brk", "22")))
    assert pieces(found) == [
        ("ash", "11", "available"),
        ("brk", "22", "available"),
        ("ced", "33", "available"),
    ]
    assert [source.member for source in found.sources] == ["ash", "brk", "ced"]


@ensureDeferred
async def test_a_system_that_is_asked_by_barcode_is_shared_too():
    with Sip2Server({"11": "03", "22": "04"}) as server:
        table = {"type": "sip2", "address": server.address, "user": "u", "password": "p", "connections": 1}
        (found,) = await updated(county(table), title("1", holding("ash", "11"), holding("brk", "22")))
    assert pieces(found) == [("ash", "11", "available"), ("brk", "22", "on_loan")]
    assert (server.logins, server.lookups) == (1, 2)


@pytest.mark.parametrize("kind", BY_RECORD)
@ensureDeferred
async def test_only_a_record_that_is_known_to_have_no_items_is_not_held(kind, tmp_path):
    def bare(key):
        sources, holdings = (Source(member="m", id=key),), (Holding(member="m", record_id=key),)
        return Title(id=key, record=record("245 00 $a T"), sources=sources, holdings=holdings)

    with system(kind, {"1": [], "2": [LiveItem(id="5", barcode="A")]}, tmp_path) as table:
        empty, stocked, unknown = await updated(settings_for(table), *map(bare, "123"))
    assert bool(empty.holdings) is (kind in NEVER_CONFIRM)
    assert len(pieces(stocked)) == 1
    # A query that returns no rows is the database's word that there are no items.
    assert not unknown.holdings if kind == "sql" else unknown == bare("3")


@ensureDeferred
async def test_a_floating_copy_of_an_unclaimed_or_unsearched_library_is_not_taken_for_a_new_one(tmp_path):
    items = [LiveItem(barcode=barcode, library_code="ASH") for barcode in ("A1", "B1", "Z1", "NEW")]
    fields = "".join(f"\n952 ## $a {owner} $b {owner} $p {owner[0]}1" for owner in ("ASH", "BRK", "ZZZ"))
    with system("file", {"1": items}, tmp_path) as table:
        settings = county(table)
        reader = HoldingsReader(settings.systems["county"])
        entry = reader.read(record(f"001 1\n245 00 $a T{fields}"), origin=Origin.FILE, as_of=None)
        ash = Title(id="1", record=entry.record, sources=entry.owners[:1], holdings=entry.holdings[:1])
        (found,) = await updated(settings, ash)
    assert pieces(found) == [("ash", "A1", "available"), ("ash", "NEW", "available")]
