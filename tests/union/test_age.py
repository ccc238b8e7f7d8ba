"""A status is as old as the export that stated it."""

from datetime import UTC, datetime

from msgspec.structs import replace
from pytest_twisted import ensureDeferred

from onshelf.model import Origin
from onshelf.union.load.loader import load
from onshelf.union.store import tables
from tests.support.union import book, counts, koha

RECORDS = [koha(1, "1", "Tides", "A"), koha(2, "2", "Dunes", "B")]


def days_ago(moment):
    return round((datetime.now(UTC) - moment).total_seconds() / 86400)


async def ages(union):
    items = [(await union.title(id)).holdings[0].items[0] for id in "12"]
    assert {item.source for item in items} == {Origin.FILE}
    return [days_ago(item.as_of) for item in items]


def load_files(union, *files, **options):
    paths = [union.write(f"{n}.mrc", records, days_old) for n, (records, days_old) in enumerate(files)]
    return load(union.settings, ["north"], paths, **options)[0]


@ensureDeferred
async def test_a_status_is_dated_by_the_last_export_that_stated_it(union):
    union.table["members"]["north"]["dialect"] = "koha"
    assert "is 40 days old" in load_files(union, (RECORDS, 40)).notes[0]
    assert await ages(union) == [40, 40]
    assert counts(load_files(union, (RECORDS, 20))) == {"unchanged": 2}
    assert await ages(union) == [20, 20]
    summary = load_files(union, (RECORDS[1:], 3), replaces=False)
    assert counts(summary) == {"unchanged": 1} and not summary.notes
    assert await ages(union) == [20, 3]
    union.delete("north", "9")
    assert days_ago(union.state("north").exported_at) == 3


@ensureDeferred
async def test_an_old_export_stays_old_however_often_it_is_fetched_and_loaded(north_koha):
    north_koha.table["members"]["north"]["catalog"]["files"] = [str(north_koha.write("n.mrc", RECORDS, 40))]
    load(north_koha.settings)
    load(north_koha.settings, replaces=True)
    north_koha.write("n.mrc", RECORDS)
    assert "is 40 days old" in load(north_koha.settings)[0].notes[0]
    assert await ages(north_koha) == [40, 40]


@ensureDeferred
async def test_an_export_is_as_old_as_its_oldest_file_with_items(north_koha):
    ebooks = [book("3", "Reefs", "856 40 $u https://example.org/reefs")]
    for first, second in ((9, 8), (5, 1)):
        load_files(north_koha, (ebooks, 400), (RECORDS[:1], first), (RECORDS[1:], second))
    assert await ages(north_koha) == [5, 5]
    assert days_ago(north_koha.state("north").exported_at) == 5


@ensureDeferred
async def test_a_file_from_the_future_is_dated_now(north_koha):
    load_files(north_koha, (RECORDS, -30))
    assert await ages(north_koha) == [0, 0]


@ensureDeferred
async def test_an_update_that_is_older_than_the_full_export_keeps_its_own_date(north_koha):
    load_files(north_koha, (RECORDS, 5))
    summary = load_files(north_koha, ([koha(2, "2", "Dunes", "C")], 30), replaces=False)
    assert await ages(north_koha) == [5, 30] and "older than the last full export" in summary.notes[0]


@ensureDeferred
async def test_records_that_format_1_dated_by_their_load_get_their_files_date(north_koha):
    north_koha.table["members"]["north"]["catalog"]["files"] = [str(north_koha.write("n.mrc", RECORDS, 40))]
    load(north_koha.settings)
    state = north_koha.state("north")
    with north_koha.db() as db:
        db.run("UPDATE records SET loaded = ?", state.loaded)
        tables.save_load(db, replace(state, replaced=state.loaded, exported=0, fingerprint="format 1"))
    north_koha.start()
    assert await ages(north_koha) == [40, 40] and days_ago(north_koha.state("north").exported_at) == 40
