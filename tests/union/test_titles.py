"""How loaded records become titles, and follow changes of records and of configuration."""

import random

from pytest_twisted import ensureDeferred

from onshelf.files import read_records
from onshelf.marc.record import Record
from onshelf.match.cluster import cluster
from onshelf.match.profile import profile
from onshelf.query.tree import Index, Term
from onshelf.settings.matching import MatchingSettings
from onshelf.union import versions
from onshelf.union.store import tables
from tests.support.needs import shared
from tests.support.union import Union, book, counts, deletion, locations, shelf, sources, title_words

TIDES = book("n1", "Tides", "852 0# $b Stacks")


@ensureDeferred
async def test_a_title_keeps_its_id_as_records_join_and_leave(union):
    union.load("north", [TIDES])
    id = (await union.title("n1")).id
    assert counts(union.load("east", [book("e1", "Tides")])) == {"added": 1, "merged": 1}
    assert sources([await union.title(id)]) == [["east:e1", "north:n1"]]
    union.update("north", [deletion("n1")])
    assert (await union.title("e1")).id == id

    union.update("north", [book("n1", "Dunes")])
    assert (await union.title("n1")).id != id
    assert sources([await union.title(id)]) == [["east:e1"]]


@ensureDeferred
async def test_a_changed_record_joins_and_splits_and_both_old_ids_still_lead_to_it(union):
    union.load("north", [TIDES])
    union.load("south", [book("s1", "Dunes")])
    ids = [(await union.title(id)).id for id in ("n1", "s1")]
    union.load("south", [book("s1", "Tides")])
    assert sources(await union.titles()) == [["north:n1", "south:s1"]]
    assert [(await union.title(id)).id for id in ids] == [ids[0], ids[0]]
    union.load("south", [book("s1", "Dunes")])
    assert [(await union.title(id)).id for id in ("n1", "s1")] == ids
    assert sources([await union.title(ids[1])]) == [["south:s1"]]


@ensureDeferred
async def test_force_and_forbid_take_effect_and_can_be_withdrawn(union):
    union.load("north", [TIDES, book("n2", "Dunes")])
    union.load("south", [book("s1", "Tides"), book("s2", "Reefs")])
    natural = sources(await union.titles())
    union.table["matching"] = {
        "force": [["north:n2", "south:s2", "east:e9"]],
        "forbid": [["north:n1", "south:s1"]],
    }
    assert union.start() == ["[matching] names east:e9, but no such record is loaded"]
    assert sources(await union.titles()) == [["north:n1"], ["north:n2", "south:s2"], ["south:s1"]]
    union.load("east", [book("e9", "Gulls")])
    assert sources([await union.title("n2")]) == [["east:e9", "north:n2", "south:s2"]]
    del union.table["matching"]
    union.start()
    assert sources(await union.titles()) == [["east:e9"], *natural]


@ensureDeferred
async def test_any_history_of_loads_gives_the_titles_of_matching_everything_at_once(tmp_path):
    path = shared("data/bibs/match-pride-and-prejudice")
    real = [each for each in read_records(path) if isinstance(each, Record) and "245" in each.tags]
    real = [each for each in real if not each.is_deleted][:150]
    records = [Record(r.leader, ["001", *r.tags], [f"r{n}", *r.data]) for n, r in enumerate(real)]
    chance, codes = random.Random(4), ("north", "south", "east")
    held = {code: chance.sample(records, 80) for code in codes}
    direct, winding = Union(tmp_path / "direct"), Union(tmp_path / "winding")
    for code in codes:
        direct.load(code, held[code])
    for code in reversed(codes):
        winding.load(code, chance.sample(records, 80))
    for code in chance.sample(codes, 3):
        winding.load(code, held[code][:40], force=True)
    for code in reversed(codes):
        winding.update(code, held[code][40:])

    profiles = {(code, each.id): profile(each) for code in codes for each in held[code]}
    at_once = sorted(sorted(map(":".join, names)) for names in cluster(profiles, MatchingSettings()))
    titles = await winding.titles()
    assert sources(titles) == sources(await direct.titles()) == at_once
    assert 30 < len({title.id for title in titles}) == len(titles) < 200


@ensureDeferred
async def test_new_rules_and_location_names_apply_without_the_files(union):
    union.load("north", [TIDES, shelf("h1", "n1", "Vault", "876 ## $a i1 $p 3001")])
    (union.folder / "north-0.mrc").unlink()
    barcode = Term(Index.BARCODE, "3001")
    assert await union.ids(barcode) == ["n1"]
    union.table["members"]["north"] |= {
        "locations": {"Stacks": "Main stacks"},
        "rules": [{"locations": ["Vault"], "hidden": True}],
    }
    union.start()
    assert locations(await union.title("n1")) == ["Main stacks"]
    assert await union.ids(barcode) == []


@ensureDeferred
async def test_new_matching_code_matches_everything_again(local, monkeypatch):
    with monkeypatch.context() as older:
        older.setattr(versions, "DERIVATION_VERSION", 0)
        older.setattr("onshelf.union.load.regroup.cluster", lambda profiles, _: [[name] for name in profiles])
        local.load("north", [TIDES, book("n2", "Tides")])
    assert len(await local.titles()) == 2
    local.start()
    assert sources(await local.titles()) == [["north:n1", "north:n2"]]
    with local.db() as db:
        settled = tables.last_change(db)
        local.start()
        assert tables.last_change(db) == settled


@ensureDeferred
async def test_an_index_that_older_code_made_of_a_current_store_is_built_again(local, monkeypatch):
    with monkeypatch.context() as older:
        older.setattr("onshelf.union.index.folder.derivation_version", lambda: "older")
        older.setattr("onshelf.union.index.document.access_points", lambda record: [])
        local.load("north", [TIDES])
    assert await local.ids(Term(Index.TITLE, "tides")) == []
    local.start()
    assert await local.ids(Term(Index.TITLE, "tides")) == ["n1"]


@ensureDeferred
async def test_records_that_leave_a_crowded_key_in_many_batches_leave_the_rest_merged(union, monkeypatch):
    monkeypatch.setattr(tables, "BATCH", 2)
    monkeypatch.setattr(tables.batches, "__defaults__", (2,))
    copies = [book(f"n{n}", "Tides") for n in range(9)]
    union.load("north", copies)
    union.load("north", copies[:2] + [book(f"n{n}", "Dunes", year=1950) for n in range(2, 9)])
    assert [len(names) for names in sources(await union.titles())] == [2, 7]


@ensureDeferred
async def test_a_removed_member_disappears_and_can_come_back(union):
    union.load("north", [TIDES])
    union.load("south", [book("s1", "Tides", "650 #0 $a Moon"), book("s2", "Dunes")])
    south = union.table["members"].pop("south")
    assert sources(await union.titles()) == [["north:n1"]]
    union.start()
    assert await union.ids(Term(Index.SUBJECT, "moon")) == []
    union.table["members"]["south"] = south
    union.start()
    assert sources(await union.titles()) == [["north:n1", "south:s1"], ["south:s2"]]


@ensureDeferred
async def test_find_gives_the_titles_that_a_remote_record_might_match(union):
    union.load("north", [TIDES, book("n2", "Dunes")])
    union.load("south", [book("s1", "Tides")])
    with union.catalog() as catalog:
        (found,) = await catalog.find([profile(book("r", "Tides"))], ["south"])
        assert sources([found.title]) == [["south:s1"]]
        assert set(found.profiles) == {("north", "n1"), ("south", "s1")}
        hits = await catalog.search(title_words("tides"), ["south"])
        assert await hits.candidates(1, 5) == [found]
        assert await catalog.find([profile(book("r", "Dunes"))], ["south"]) == []
        assert await catalog.find([], ["south"]) == []
