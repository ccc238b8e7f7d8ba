"""Crashes, full disks, and several processes on one store."""

import multiprocessing
import os
import resource
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from pytest_twisted import ensureDeferred

from onshelf.errors import MemberFailure, OperatorError
from onshelf.union import process_pool
from onshelf.union.index.folder import IndexFolder
from onshelf.union.load import loader
from onshelf.union.store import tables
from tests.support.server import onshelf, wait_until
from tests.support.union import EVERYTHING, Union, all_titles, book, counts, shelf_of_books

OLD = [book("1", "Tides"), book("2", "Dunes")]

# Runs a load with worker processes, and stands still at the named step until it is killed.
STALLING_LOAD = """
import ast, multiprocessing, sys, time
from contextlib import closing
from pathlib import Path
from onshelf.settings.reading import build_settings
from onshelf.union import process_pool
from onshelf.union.load import loader, summary

class Stalling(summary.LoadProgress):
    def progress(self, step, done, total):
        if step == sys.argv[1]:
            print("stalled", *(child.pid for child in multiprocessing.active_children()), flush=True)
            time.sleep(600)

process_pool.SMALL_JOB, process_pool.MOST_WORKERS = int(sys.argv[3]), 2
settings = build_settings(ast.literal_eval(sys.argv[2]), Path.cwd())
loader.load(settings, ["north"], [Path("new.mrc")], reporter=Stalling())
"""


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize(
    ("union", "step", "workers"),
    [("sqlite", "matching", True), ("postgres", "matching", False), ("sqlite", "indexing", False)],
    indirect=["union"],
)
@ensureDeferred
async def test_kill_9_leaves_the_old_data_serving_and_the_next_load_works(union, step, workers):
    union.load("north", OLD)
    union.write("new.mrc", OLD + shelf_of_books(50))
    command = [sys.executable, "-c", STALLING_LOAD, step, repr(union.table), "0" if workers else "1000"]
    with union.catalog() as catalog:
        with subprocess.Popen(command, cwd=union.folder, stdout=subprocess.PIPE, text=True) as process:
            try:
                word, *children = process.stdout.readline().split()
                assert word == "stalled"
                assert union.start() == []  # a start does not wait for a load
                await catalog.refresh()
                assert len(await all_titles(catalog)) == 2
            finally:
                process.send_signal(signal.SIGKILL)
        wait_until(lambda: not any(map(is_running, children)), "the workers to follow their parent")
        assert len(await all_titles(catalog)) == 2
        await catalog.refresh()
        # Once the store has committed, the index catches up by itself.
        assert len(await all_titles(catalog)) == (52 if step == "indexing" else 2)
        union.load("north", OLD + shelf_of_books(50))
        await catalog.refresh()
        assert len(await all_titles(catalog)) == 52


@ensureDeferred
async def test_a_full_disk_is_one_clear_line_and_the_old_data_still_serves(local):
    local.load("north", OLD)
    new = local.write("new.mrc", OLD + shelf_of_books(1000))
    config = local.folder / "onshelf.toml"
    config.write_text('[members.north]\ncatalog = { type = "marc" }')

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))

    done = onshelf("load", "-c", config, "north", new, preexec_fn=small_disk)
    assert done.returncode == 1 and "disk full" in done.stderr and done.stderr.count("\n") == 1
    local.start()
    assert sorted(await local.ids()) == ["1", "2"]
    assert counts(local.load("north", OLD + shelf_of_books(3))) == {"added": 3, "unchanged": 2}


@ensureDeferred
async def test_a_disk_that_fills_under_the_index_loses_nothing(local, monkeypatch):
    local.load("north", OLD)
    follow, limits = IndexFolder.follow, resource.getrlimit(resource.RLIMIT_FSIZE)

    def follow_on_a_full_disk(*arguments, **options):
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
        try:
            follow(*arguments, **options)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    with monkeypatch.context() as full:
        full.setattr(IndexFolder, "follow", follow_on_a_full_disk)
        with pytest.raises(OperatorError, match="the store is intact"):
            local.load("north", OLD + shelf_of_books(100))
        assert "the store is intact" in local.start()[0]
    assert len(await local.ids()) == 2
    local.start()
    assert len(await local.ids()) == 102


@ensureDeferred
async def test_what_an_unfinished_commit_left_in_the_index_does_not_block_the_next(local):
    books = shelf_of_books(20)
    local.load("north", books)
    index = IndexFolder(local.settings.data_dir).path
    before = {path: path.read_bytes() for path in index.glob("[!.]*")}
    local.load("north", books[1:])
    assert list(index.glob("*.del"))
    for path, content in before.items():  # as if it had died just before writing meta.json
        path.write_bytes(content)
    assert len(await local.ids()) == 20
    assert local.start() == []
    assert len(await local.ids()) == 19


@ensureDeferred
async def test_a_reindex_that_fails_leaves_the_old_index(local, monkeypatch):
    def full(systems, titles):
        raise OSError("No space left on device")

    local.load("north", OLD)
    monkeypatch.setattr("onshelf.union.index.folder.documents", full)
    with pytest.raises(OperatorError, match="No space left"):
        loader.reindex(local.settings)
    assert sorted(await local.ids()) == ["1", "2"]


@ensureDeferred
async def test_a_result_set_outlives_a_reload_and_a_reindex(union, monkeypatch):
    books = shelf_of_books(30)
    union.load("north", books)
    with union.catalog() as catalog:
        hits = await catalog.search(EVERYTHING, ["north"], prefetch=1)
        before = await all_titles(catalog)
        union.load("north", [book("b0", "Something else")], force=True)
        assert loader.reindex(union.settings) == 1
        await catalog.refresh()
        assert len(await all_titles(catalog)) == 1
        assert await hits.titles(1, 30) == before

        monkeypatch.setattr(tables, "HISTORY_SECONDS", -1)
        union.load("south", OLD)
        with pytest.raises(MemberFailure, match="search again"):
            await hits.titles(1, 30)


@pytest.mark.parametrize("damage", ["missing", "garbled", "zeroed", "another store's", "ahead of a backup"])
@ensureDeferred
async def test_an_index_that_does_not_fit_the_store_is_built_again(local, tmp_path, damage):
    local.load("north", OLD)
    expected, data = await local.titles(), local.folder / "data"
    if damage == "garbled":
        (data / "index/meta.json").write_text("{")
    elif damage == "zeroed":
        with max((data / "index").glob("*.idx")).open("r+b") as file:
            file.write(bytes(64))
    elif damage == "ahead of a backup":
        shutil.copy(data / "store.sqlite", tmp_path / "backup")
        local.load("south", shelf_of_books(3))
        shutil.copy(tmp_path / "backup", data / "store.sqlite")
    else:
        shutil.rmtree(data / "index")
    if damage == "another store's":
        other = Union(tmp_path / "other")
        other.load("north", shelf_of_books(3))
        shutil.copytree(other.folder / "data/index", data / "index")
    warnings = local.start()
    assert damage != "zeroed" or "is built again" in warnings[0]
    assert await local.titles() == expected


def test_a_newer_format_is_refused_and_left_alone(union):
    union.load("north", OLD)
    with union.db() as db:
        tables.set_fact(db, "format", str(tables.FORMAT + 1))
    for attempt in (union.start, lambda: union.load("north", OLD)):
        with pytest.raises(OperatorError, match="from a newer Onshelf"):
            attempt()


def test_a_file_that_is_no_store_is_named(local):
    (local.folder / "data").mkdir()
    (local.folder / "data/store.sqlite").write_text("not a database at all" * 100)
    with pytest.raises(OperatorError, match=r"store\.sqlite: file is not a database"):
        local.start()


@ensureDeferred
async def test_loads_at_the_same_time_do_not_corrupt_one_another(union, tmp_path):
    codes, url = ["north", "south", "east"], union.table["store"]["url"]
    nodes = [Union(tmp_path / code, url) if url else union for code in codes]
    with ThreadPoolExecutor() as pool:
        summaries = list(pool.map(lambda node, code: node.load(code, shelf_of_books(60)), nodes, codes))
    assert sorted(summary.merged for summary in summaries) == [0, 60, 60]
    union.start()
    assert [len(title.sources) for title in await union.titles()] == [3] * 60


def test_workers_start_only_for_a_large_job_and_keep_its_order():
    team = process_pool.ProcessPool()
    try:
        assert set(team.map(lambda _: os.getpid(), [[0] * 10] * 50)) == {os.getpid()}
        assert not multiprocessing.active_children()
        assert list(team.map(max, [[n] * 1000 for n in range(40)])) == list(range(40))
        assert multiprocessing.active_children() or len(os.sched_getaffinity(0)) == 1
    finally:
        team.close()
