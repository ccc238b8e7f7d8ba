"""The stream of titles and deletions that exports and harvesters read."""

import time

import pytest

from onshelf.union.store import changes, checking, tables
from onshelf.union.store.database import Database
from tests.support.union import book, deletion, shelf_of_books, sources

EVERYONE = ("north", "south", "east")


@pytest.fixture
def clock(monkeypatch):
    now = [2_000_000_000]
    monkeypatch.setattr(time, "time", lambda: now[0])
    return now


def listed(union, members=EVERYONE, **options):
    with union.db() as db:
        page, _ = changes.title_changes(db, union.settings, members, **options)
    return {change.id: change.title and sources([change.title])[0] for change in page}


def test_a_merge_a_split_and_leaving_a_member_are_told_to_those_that_had_the_title(union, clock, monkeypatch):
    monkeypatch.setattr(tables, "HISTORY_SECONDS", 0)
    union.load("north", [book("n", "Tides")])
    union.load("south", [book("s", "Dunes")])
    tides, dunes = listed(union)
    clock[0] += 10
    union.load("south", [book("s", "Tides")])
    assert listed(union, since=clock[0]) == {tides: ["north:n", "south:s"], dunes: None}
    assert listed(union, ["north"]) == {tides: ["north:n"]}
    assert listed(union, until=clock[0] - 1) == listed(union, ["east"]) == {}

    clock[0] += 10
    union.load("south", [book("s", "Dunes")])
    assert listed(union) == {tides: ["north:n"], dunes: ["south:s"]}
    assert listed(union, ["south"]) == listed(union, holders=["south"]) == {tides: None, dunes: ["south:s"]}

    clock[0] += 10
    union.load("south", [book("s", "Dunes")])
    assert listed(union, since=clock[0]) == {}
    with union.db() as db:
        assert changes.title_change(db, union.settings, ["south"], tides) == changes.TitleChange(
            tides, clock[0] - 10, None
        )
        assert changes.title_change(db, union.settings, ["east"], tides) is None
        assert changes.title_change(db, union.settings, EVERYONE, "\0") is None


def test_a_member_that_leaves_the_configuration_leaves_deletions(local):
    local.load("north", [book("n", "Tides")])
    (id,) = listed(local)
    del local.table["members"]["north"]
    local.start()
    assert listed(local, ["south", "east"]) == {id: None}


def test_paging_skips_nothing_when_a_load_comes_between_pages(local):
    local.load("north", shelf_of_books(9))
    seen, after = {}, 0
    for night in range(20):
        with local.db() as db:
            page, after = changes.title_changes(db, local.settings, EVERYONE, after=after, count=2)
        seen |= {change.id: change.title for change in page}
        if not after:
            break
        if night < 3:
            local.update("north", [book(f"b{night}", "Tides", year=1900 + night), deletion(f"b{8 - night}")])
    with local.db() as db:
        current = {title.id: title for title in changes.current_titles(db, local.settings, EVERYONE)}
    assert {id: title for id, title in seen.items() if title} == current and len(current) == 6


def test_a_change_is_dated_by_the_end_of_its_commit(local, clock, monkeypatch):
    local.load("south", [book("s", "Dunes")])
    add_change = tables.add_change

    def slow_commit(db: Database):
        add_change(db)
        clock[0] += 60

    monkeypatch.setattr(tables, "add_change", slow_commit)
    local.load("north", [book("n", "Tides")])
    assert list(listed(local, since=clock[0]).values()) == [["north:n"]]


def test_the_store_test_finds_lost_rows(union):
    union.load("north", shelf_of_books(3))
    with union.db() as db:
        assert checking.problems(db) == []
        db.run("DELETE FROM records WHERE id = 'b1'")
        db.run("DELETE FROM titles WHERE number = (SELECT min(number) FROM titles)")
        assert checking.problems(db) == [
            "north has 2 records, but its last load left 3",
            "entries whose title is missing: 1",
        ]


def test_the_store_test_finds_a_zeroed_block(local):
    local.load("north", shelf_of_books(100))
    path = tables.sqlite_path(local.settings)
    with path.open("r+b") as file:
        file.seek(path.read_bytes().index(b"Chronicle 50") // 16384 * 16384)
        file.write(bytes(4096))
    with local.db() as db:
        assert "store.sqlite" in checking.problems(db)[0]
