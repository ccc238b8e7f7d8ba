"""Any sequence of full loads, updates, deletions and restarts gives the catalog of one fresh load.

The model is each library's own database: a dictionary of records by the system's number. Its records share
001s, change them, change their titles so that titles merge and split, and gain and lose copies.
"""

import random
import shutil
from itertools import count

import pytest
from msgspec.structs import replace
from pytest_twisted import ensureDeferred

from onshelf.marc.record import Record
from onshelf.union.store import changes, checking
from tests.support.union import HOLDINGS, Union, book, deletion, koha, koha_deletion, shelf

TITLES = ["Tides", "Dunes", "Reefs", "Gulls", "Salt marshes"]
NIGHTS = 14


class Koha:
    """Its records have items, a biblionumber, and a 001 that means nothing. Two members share it."""

    code = "county"

    def __init__(self, chance):
        self.chance, self.records, self.barcodes = chance, {}, count()

    def change(self):
        chance, number = self.chance, self.chance.randrange(1, 10)
        if number in self.records and chance.random() < 0.3:
            del self.records[number]
            return koha_deletion(number)
        libraries = chance.choices(["ASH", "BIR", "CED"], k=chance.randrange(3))
        items = "\n".join(f"952 ## $a {code} $b {code} $y BK $p {next(self.barcodes)}" for code in libraries)
        self.records[number] = koha(
            number, chance.choice(["", "1", "2", "x"]), chance.choice(TITLES), more=items
        )
        return self.records[number]


class Voyager:
    """Its records are known by their 001, and have holdings records that may move or be left behind."""

    code = "north"

    def __init__(self, chance):
        self.chance, self.records = chance, {}

    def change(self):
        chance = self.chance
        id = chance.choice("bh") + str(chance.randrange(6))
        if id in self.records and chance.random() < 0.3:
            del self.records[id]
            return deletion(id, HOLDINGS) if id[0] == "h" else deletion(id)
        if id[0] == "h":
            self.records[id] = shelf(id, f"b{chance.randrange(6)}", chance.choice(["East", "West", "Annex"]))
        else:
            self.records[id] = book(id, chance.choice(TITLES))
        return self.records[id]


def export(system):
    records = list(system.records.values())
    return system.chance.sample(records, len(records))


def one_night(union, system, chance):
    action = chance.choice(["full", "update", "update", "delete", "refused", "restart"])
    if action == "full":
        for _ in range(3):
            system.change()
        return union.load(system.code, export(system), force=True)
    if action == "update":
        # A change file lists a record once, in its latest state.
        files = [{key(each): each for each in (system.change() for _ in range(3))} for _ in range(3)]
        return union.update(system.code, *(list(file.values()) for file in files))
    if action == "delete" and system.records:
        del system.records[id := chance.choice(sorted(system.records))]
        return union.delete(system.code, str(id))
    if action == "refused":
        assert union.load(system.code, [book("z", "Zephyr")], [b"<html>Sign in</html>"]).failure
    elif chance.random() < 0.5:
        shutil.rmtree(union.settings.data_dir / "index")
    union.start()
    return None


def key(record: Record):
    return record.value("999", "c") or record.id


async def catalog(union, members):
    """Everything but the titles' ids and the statuses' dates, which may depend on the history."""

    def undated(holding):
        return replace(holding, items=tuple(replace(item, as_of=None) for item in holding.items))

    titles = await union.titles(members=members)
    assert len({title.id for title in titles}) == len(titles)
    return sorted(repr((t.record.data, t.sources, list(map(undated, t.holdings)))) for t in titles)


@pytest.mark.parametrize(
    ("union", "seed"), [("sqlite", 1), ("sqlite", 2), ("postgres", 3)], indirect=["union"]
)
@ensureDeferred
async def test_any_history_gives_the_catalog_of_one_fresh_load(union, tmp_path, seed, monkeypatch):
    monkeypatch.setattr("onshelf.files.chunks._CHUNK_RECORDS", 2)
    chance, fresh = random.Random(seed), Union(tmp_path / "fresh")
    systems = [Koha(chance), Voyager(chance)]
    for each in (union, fresh):
        each.table["systems"] = {"county": {"dialect": "koha", "catalog": {"type": "marc"}}}
        each.table["members"] = {
            "north": {"catalog": {"type": "marc"}, "bare_records": "not_held" if seed % 2 else "held"},
            "ashby": {"system": "county", "libraries": ["ASH"]},
            "birch": {"system": "county", "libraries": ["BIR"]},
        }
    for system in systems:
        for _ in range(12):
            system.change()
        union.load(system.code, export(system))
    harvested, after = {}, 0
    for _ in range(NIGHTS):
        summary = one_night(union, chance.choice(systems), chance)
        assert not (summary and summary.failure)
        with union.db() as db:
            page, _ = changes.title_changes(db, union.settings, ["ashby"], after=after, count=1000)
            after = db.value("SELECT max(number) FROM titles")
        harvested |= {change.id: change.title for change in page}

    for system in systems:
        fresh.load(system.code, export(system))
        assert union.state(system.code).counts == fresh.state(system.code).counts
    assert await catalog(union, None)
    for members in (None, ["ashby"], ["north", "birch"]):
        assert await catalog(union, members) == await catalog(fresh, members)
    held = {title.id: title.sources for title in await union.titles(members=["ashby"])}
    assert {id: title.sources for id, title in harvested.items() if title} == held
    with union.db() as db:
        assert checking.problems(db) == []
