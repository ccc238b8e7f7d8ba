"""Stores of format 1 open by themselves, without the files that they were loaded from."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from pytest_twisted import ensureDeferred

from onshelf.union.store import changes, checking, tables
from onshelf.union.store.postgres import Postgres
from tests.support.union import barcodes, book, counts, koha, locations, sources

# What format-1-nights.sql holds. One id is that of a deleted record, and a third member has been withdrawn.
TITLES = {
    "28ae6b964db831ff": (["north:x", "south:s2"], ["A"]),
    "44ee46e88a5f8d92": (["north:x"], ["B"]),
    "7cb12f296843f398": (["south:s1"], []),
    "ac977b8fd07eb272": (["north:4", "north:y"], ["C", "D"]),
    "d23b5ce13075fad4": (["north:5"], ["E"]),
}
RECORDS = 11

KILLED_START = """
import ast, importlib, os, sys
from pathlib import Path
from onshelf.settings.reading import build_settings
from onshelf.union.load import loader

module, _, name = sys.argv[1].rpartition(".")
setattr(importlib.import_module(module), name, lambda *_: os.kill(os.getpid(), 9))
loader.load_changed(build_settings(ast.literal_eval(sys.argv[2]), Path.cwd()))
"""


def restore(union, name):
    url = union.table["store"]["url"]
    (union.folder / "data").mkdir()
    with closing(sqlite3.connect(":memory:" if url else union.folder / "data/store.sqlite")) as source:
        source.executescript(Path(__file__).with_name(name).read_text())
        if url:
            with closing(Postgres(url)) as db:
                for kind, table, sql in source.execute(
                    "SELECT type, name, sql FROM sqlite_master WHERE sql <> ''"
                ):
                    db.run(sql)
                    if kind == "table":
                        db.insert(table, source.execute(f"SELECT * FROM {table}").fetchall())


@pytest.fixture
def old(union):
    restore(union, "format-1-nights.sql")
    union.table["members"]["north"]["dialect"] = "koha"
    del union.table["members"]["east"]
    return union


async def assert_whole(union):
    assert {t.id: (sources([t])[0], barcodes(t)) for t in await union.titles()} == TITLES
    with union.db() as db:
        assert db.value("SELECT count(*) FROM records") == RECORDS
        assert checking.problems(db) == []
        listed, _ = changes.title_changes(db, union.settings, ["north", "south"])
        assert {change.id for change in listed if change.title} == TITLES.keys() and len(listed) == len(
            TITLES
        )


@ensureDeferred
async def test_a_store_of_the_first_format_opens(local):
    restore(local, "format-1.sql")
    local.start()
    title = await local.title("n1")
    assert sources([title]) == [["north:n1", "south:s1"]]
    assert title.id == "2896bbd1fb166bae"
    assert [holding.location for holding in title.holdings] == ["Stacks", "Annex"]
    assert (await local.title("n2")).record.value("500", "a") == "Łódź"


@ensureDeferred
async def test_every_record_and_title_id_is_kept_and_loading_goes_on(old):
    with tables.existing_store(old.settings) as db:
        assert tables.read_loads(db)["north"].records == 5 and checking.problems(db) == []
        assert tables.store_format(db) == 1
    assert old.start() == []
    await assert_whole(old)
    assert "Vault" in locations(await old.title("44ee46e88a5f8d92"))

    assert counts(old.update("north", [koha(4, "y", "Reefs", "G")])) == {"changed": 1, "merged": 1}
    assert barcodes(await old.title("ac977b8fd07eb272")) == ["C", "G"]
    old.update("south", [book("s9", "Whelks")])
    assert locations(await old.title("s9")) == ["Early"]
    old.table["members"]["east"] = {"catalog": {"type": "marc"}}
    old.start()
    assert sources([await old.title("e1")]) == [["east:e1"]]


@ensureDeferred
async def test_a_load_can_be_the_first_to_open_it(old):
    assert counts(old.update("north", [koha(2, "x", "Dunes", "B")])) == {"unchanged": 1}
    await assert_whole(old)


@pytest.mark.parametrize(
    ("union", "step"),
    [
        ("sqlite", "onshelf.union.store.tables.add_change"),
        ("postgres", "onshelf.union.store.tables.add_change"),
        ("sqlite", "onshelf.union.load.titles.regroup"),
    ],
    indirect=["union"],
)
@ensureDeferred
async def test_a_migration_that_is_killed_is_finished_by_the_next_start(old, step):
    killed = subprocess.run([sys.executable, "-c", KILLED_START, step, repr(old.table)], cwd=old.folder)
    assert killed.returncode == -signal.SIGKILL
    old.start()
    await assert_whole(old)
