"""Runs a load. The entry points are `load`, `load_changed` and `reindex`.

Theory of operation
-------------------

The store keeps three layers, each derived from the one before:

    records    as each system sent them, under their ids
    entries    one for each bibliographic record: without staff data, and with its holdings read
    titles     lists of the entries that describe one edition

The search index is a fourth layer, outside the store. A load changes some records, and then repairs each
later layer only where the one before it changed. Whatever the history of loads, the result is what one fresh
load of the same records would give, except for which record a title's id comes from.

1. Planning takes no lock. Files that were loaded already are skipped, and a harvest is copied to disk.
2. One transaction does all the writing, so a crash changes nothing. It first derives again the systems whose
   settings have changed. It then takes each system's input into records and entries, in a savepoint, where
   the loss guard may refuse it. Last it matches the changed entries of all systems together.
3. The transaction is committed as the next numbered change. Replaced entries and titles are retired, not
   deleted, so that open result sets still read them.
4. The index catches up from the last change that it has. If the load dies before that, any server does it.

Only this process writes. Worker processes do the parsing, the reading of holdings, the clustering and the
making of index documents, each as a pure function of one batch.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path

from msgspec.structs import replace

from onshelf.errors import MemberFailure, OperatorError
from onshelf.files.spool import Spool
from onshelf.settings.root import Settings
from onshelf.union.index.folder import IndexFolder
from onshelf.union.load.feed import Feed, FileFeed, HarvestedRecord, feeds_of
from onshelf.union.load.plan import SystemLoad, Upkeep, plan_upkeep
from onshelf.union.load.summary import LoadProgress, LoadSummary, RefusedLoad
from onshelf.union.load.transaction import LoadTransaction
from onshelf.union.process_pool import ProcessPool, give_back_memory
from onshelf.union.store import tables
from onshelf.union.store.database import Database, StoreError
from onshelf.union.store.state import LoadState


def load(
    settings: Settings,
    systems: Sequence[str] = (),
    paths: Sequence[Path] = (),
    *,
    deleted_ids: Sequence[str] | None = None,
    replaces: bool | None = None,
    force: bool = False,
    reporter: LoadProgress | None = None,
) -> list[LoadSummary]:
    """Load these systems, or all that have a source, from their feeds or from `paths`; or delete records.

    A system that fails is left as it was, and its summary says why. A fault of the store is raised.
    """
    reporter = reporter or LoadProgress()
    feeds = feeds_of(settings)
    with closing(tables.open_store(settings)) as db, ExitStack() as spools:
        states = tables.read_loads(db)
        loads = []
        for code in systems or [code for code, feed in feeds.items() if feed.has_source]:
            each = SystemLoad(feeds[code].system, LoadSummary(code, settings.data_dir), force)
            last = states.get(code, LoadState(code))
            with _failing(each):
                if deleted_ids is not None:
                    each.use_deletions(last, deleted_ids)
                elif paths:
                    each.use_files(feeds[code], last, paths, replaces=replaces is not False)
                else:
                    each.use_feed(feeds[code], last, replaces)
                    _spool_harvest(each, settings, reporter, spools)
            loads.append(each)
        with _locked(settings, reporter) as index:
            _run(settings, db, index, [each for each in loads if _is_news(each, states)], reporter)
    return [each.summary for each in loads]


def load_changed(settings: Settings, reporter: LoadProgress | None = None, *, withdraws: bool = True) -> None:
    """Make ready to serve: load new or changed files, and bring derived data up to date.

    A system that cannot be loaded is only a warning, and so is a fault of the store while there is an index
    to serve. Without `withdraws`, no member that the configuration lacks is taken out of the store.
    """
    reporter = reporter or LoadProgress()
    feeds = feeds_of(settings)
    if not feeds:
        return
    index = IndexFolder(settings.data_dir)
    try:
        with closing(tables.open_store(settings)) as db, ExitStack() as spools:
            states, upkeep = tables.read_loads(db), plan_upkeep(db, settings, withdraws=withdraws)
            for code in sorted(upkeep.spared.intersection(feeds)):
                reporter.warn(
                    f"{code} has other members or settings in the store, so it is searched as last loaded; "
                    "`onshelf load` applies this configuration"
                )
                del feeds[code]
            loads = [
                _changed(settings, feed, states.get(code, LoadState(code))) for code, feed in feeds.items()
            ]
            for each in loads:
                with _failing(each):
                    _spool_harvest(each, settings, reporter, spools)
            due = [each for each in loads if each.is_from_feed and each.changes(_state(each, states))]
            if is_needed := _is_needed(db, index, upkeep, due):
                with _locked(settings, reporter):
                    _run(settings, db, index, due, reporter, withdraws=withdraws)
    except StoreError as error:
        if not index.snapshot():
            raise
        reporter.warn(f"{error}; what was loaded before is served")
        return
    if is_needed:
        give_back_memory()
    for each in loads:
        if each.summary.failure:
            reporter.warn(f"{each.system.code} was not loaded: {each.summary.failure}")
        elif is_needed and each.input:
            reporter.loaded(each.summary)


def reindex(settings: Settings, reporter: LoadProgress | None = None) -> int:
    """Build the index again from the store, and return the number of titles."""
    reporter = reporter or LoadProgress()
    with closing(tables.open_store(settings)) as db, _locked(settings, reporter) as index:
        _run(settings, db, index, [], reporter, rebuild=True)
        return tables.count_titles(db)


def _state(load: SystemLoad, states: dict[str, LoadState]) -> LoadState:
    return states.get(load.system.code, LoadState(load.system.code))


def _is_news(load: SystemLoad, states: dict[str, LoadState]) -> bool:
    return bool(load.summary.failure) or load.changes(_state(load, states))


def _changed(settings: Settings, feed: Feed, last: LoadState) -> SystemLoad:
    """Plan a system's load at start. A repository is harvested only if it never was."""
    load = SystemLoad(feed.system, LoadSummary(last.code, settings.data_dir), only_if_changed=True)
    with _failing(load):
        if feed.has_source and (isinstance(feed, FileFeed) or feed.stamp() != last.stamp):
            load.use_feed(feed, last, None)
        if (
            load.input
            and isinstance(feed, FileFeed)
            and last.is_refused
            and load.source == last.failed_source
        ):
            raise RefusedLoad(last.failure)  # these same files would take as long to be refused again
    return load


def _is_needed(db: Database, index: IndexFolder, upkeep: Upkeep, loads: list[SystemLoad]) -> bool:
    """This takes no lock, so that a search or a restart does not wait behind another process's load."""
    snapshot = index.snapshot()
    if snapshot is None or snapshot.is_outdated or upkeep.is_needed:
        return True
    if not loads and snapshot.change == tables.last_change(db):
        return False
    with index.lock(wait=False) as is_free:
        return is_free or any(each.input and each.system.code not in snapshot.loads for each in loads)


@contextmanager
def _failing(load: SystemLoad) -> Iterator[None]:
    try:
        yield
    except (OperatorError, MemberFailure) as error:
        load.summary.failure, load.input = error, None


def _spool_harvest(load: SystemLoad, settings: Settings, reporter: LoadProgress, spools: ExitStack) -> None:
    """Harvest to disk first, so that a slow repository holds no lock."""
    if not load.input or load.input.harvested_records == ():
        return
    settings.data_dir.mkdir(parents=True, exist_ok=True)
    file = spools.enter_context(tempfile.TemporaryFile(dir=settings.data_dir))  # noqa: SIM115
    spool: Spool[list[HarvestedRecord]] = Spool(file)
    done = 0
    for batch in tables.batches(load.input.harvested_records):
        spool.append(batch)
        done += len(batch)
        reporter.progress(f"{load.system.code}: harvesting", done, 0)
    load.input = replace(load.input, harvested_records=chain.from_iterable(spool))


@contextmanager
def _locked(settings: Settings, reporter: LoadProgress) -> Iterator[IndexFolder]:
    """The index is locked for the whole load, so that a server on this folder leaves the indexing to us."""
    index = IndexFolder(settings.data_dir)
    with index.lock(wait=False) as is_free:
        if is_free:
            yield index
            return
    reporter.warn("waiting for another load to finish")
    with index.lock(wait=True):
        yield index


def _run(
    settings: Settings,
    db: Database,
    index: IndexFolder,
    loads: list[SystemLoad],
    reporter: LoadProgress,
    *,
    withdraws: bool = True,
    rebuild: bool = False,
) -> None:
    with closing(ProcessPool()) as pool:
        if loads or plan_upkeep(db, settings, withdraws=withdraws).is_needed:
            with db.writing():
                # Planned again, because another node may have written while we waited.
                upkeep = plan_upkeep(db, settings, withdraws=withdraws)
                LoadTransaction(settings, db, pool, reporter).run(upkeep, loads)
                change = tables.last_change(db)
            tables.redate_change(db, change)
        if damage := index.damage():
            reporter.warn(f"{damage}; it is built again from the store")
        index.follow(db, pool, partial(reporter.progress, "indexing"), settings.systems, rebuild=rebuild)
