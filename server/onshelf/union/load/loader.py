"""Runs a load: members' deliveries go into the store in one transaction, and then into the index."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from onshelf.errors import MemberFailure, OperatorError
from onshelf.settings.root import Settings
from onshelf.union.index.folder import IndexFolder
from onshelf.union.load.feed import Feed, HarvestedRecord, LoadInput, feeds_of
from onshelf.union.load.summary import LoadSummary
from onshelf.union.load.transaction import LoadProgress, LoadTransaction, MemberLoad, is_outdated
from onshelf.union.process_pool import ProcessPool, give_back_memory
from onshelf.union.store import tables
from onshelf.union.store.database import Database, StoreError
from onshelf.union.store.tables import LoadState


def load(
    settings: Settings,
    members: Sequence[str] = (),
    paths: Sequence[Path] = (),
    *,
    replaces: bool | None = None,
    force: bool = False,
    reporter: LoadProgress | None = None,
) -> list[LoadSummary]:
    """Load these members, or all that have a source, from their feeds or from `paths`.

    A member that fails is left as it was, and its summary says why. A fault of the store is raised.
    """
    reporter = reporter or LoadProgress()
    feeds = feeds_of(settings)
    with closing(tables.open_store(settings)) as db, ExitStack() as spools:
        loads = tables.read_loads(db)
        orders = []
        for code in members or [code for code, feed in feeds.items() if feed.has_source]:
            order = MemberLoad(LoadSummary(code, settings.data_dir), force=force)
            with _failing(order):
                last = loads.get(code, LoadState(code))
                if paths:
                    _order_files(order, feeds[code], last, paths, replaces is not False)
                else:
                    _order_from_feed(order, feeds[code], last, replaces)
                    _fetch(order, settings, reporter, spools)
            orders.append(order)
        with _locked(settings, reporter) as index:
            _run(settings, db, index, orders, reporter)
    return [order.summary for order in orders]


def load_changed(settings: Settings, reporter: LoadProgress | None = None) -> None:
    """Make ready to serve: load new or changed files, and bring derived data up to date.

    A fault is only a warning while there is older data to serve.
    """
    reporter = reporter or LoadProgress()
    feeds = feeds_of(settings)
    if not feeds:
        return
    index = IndexFolder(settings.data_dir)
    try:
        with closing(tables.open_store(settings)) as db, ExitStack() as spools:
            loads = tables.read_loads(db)
            orders = list(_changed(settings, feeds, loads, reporter, spools))
            if is_needed := _is_needed(settings, db, index, orders):
                with _locked(settings, reporter):
                    _run(settings, db, index, orders, reporter)
    except StoreError as error:
        if not index.snapshot():
            raise
        reporter.warn(f"{error}; what was loaded before is served")
        return
    if is_needed:
        give_back_memory()
    for order in orders:
        member, failure = order.summary.member, order.summary.failure
        if isinstance(failure, OperatorError) and member not in loads:
            raise OperatorError(f"{member}: {failure}")
        if failure:
            reporter.warn(f"{member} was not loaded: {failure}")
        elif order.is_done:
            reporter.loaded(order.summary)


def reindex(settings: Settings, reporter: LoadProgress | None = None) -> int:
    """Build the index again from the store. Returns the number of titles."""
    reporter = reporter or LoadProgress()
    with closing(tables.open_store(settings)) as db, _locked(settings, reporter) as index:
        _run(settings, db, index, [], reporter, rebuild=True)
        return tables.count_titles(db)


def _changed(
    settings: Settings,
    feeds: dict[str, Feed],
    loads: dict[str, LoadState],
    reporter: LoadProgress,
    spools: ExitStack,
) -> Iterator[MemberLoad]:
    for code, feed in feeds.items():
        order = MemberLoad(LoadSummary(code, settings.data_dir), only_if_changed=True)
        with _failing(order):
            last = loads.get(code, LoadState(code))
            if not feed.has_source or feed.stamp() == last.stamp:
                continue
            _order_from_feed(order, feed, last, None)
            _fetch(order, settings, reporter, spools)
        yield order


def _is_needed(settings: Settings, db: Database, index: IndexFolder, orders: list[MemberLoad]) -> bool:
    """Asked without any lock, so that a search or a restart does not wait behind another process's load."""
    snapshot = index.snapshot()
    if snapshot is None or snapshot.is_outdated or is_outdated(db, settings):
        return True
    due = {order.summary.member for order in orders if order.delivery}
    if not due and snapshot.change == tables.last_change(db):
        return False
    with index.lock(wait=False) as is_free:
        return is_free or not due <= snapshot.members


@contextmanager
def _failing(order: MemberLoad) -> Iterator[None]:
    try:
        yield
    except (OperatorError, MemberFailure) as error:
        order.summary.failure, order.delivery = error, None


def _order_from_feed(order: MemberLoad, feed: Feed, last: LoadState, replaces: bool | None) -> None:
    order.stamp = feed.stamp()
    delivery = feed.deliver(last.bookmark if order.stamp == last.stamp and not replaces else "")
    order.delivery = delivery if replaces is None else replace(delivery, replaces=replaces)


def _order_files(
    order: MemberLoad, feed: Feed, last: LoadState, paths: Sequence[Path], replaces: bool
) -> None:
    order.delivery = LoadInput(files=tuple(paths), replaces=replaces, bookmark=last.bookmark)
    order.stamp = last.stamp
    if replaces and feed.has_source:
        # These files are the operator's last word: the next start must not undo it with older ones.
        try:
            order.stamp = feed.stamp()
        except OperatorError:
            return
        if order.stamp != last.stamp:
            order.delivery = replace(order.delivery, bookmark="")


def _fetch(order: MemberLoad, settings: Settings, reporter: LoadProgress, spools: ExitStack) -> None:
    """Harvest to disk first, so that a slow repository holds no lock."""
    assert order.delivery
    if order.delivery.harvested_records == ():
        return
    settings.data_dir.mkdir(parents=True, exist_ok=True)
    spool = spools.enter_context(tempfile.TemporaryFile(dir=settings.data_dir))  # noqa: SIM115
    batches = done = 0
    for batch in tables.batches(order.delivery.harvested_records):
        pickle.dump(batch, spool)
        batches, done = batches + 1, done + len(batch)
        reporter.progress(f"{order.summary.member}: harvesting", done, 0)

    def read_back() -> Iterable[HarvestedRecord]:
        spool.seek(0)
        for _ in range(batches):
            yield from pickle.load(spool)

    order.delivery = replace(order.delivery, harvested_records=read_back())


@contextmanager
def _locked(settings: Settings, reporter: LoadProgress) -> Iterator[IndexFolder]:
    """Held for the whole load, so that a server on this folder leaves the indexing to us."""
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
    orders: list[MemberLoad],
    reporter: LoadProgress,
    *,
    rebuild: bool = False,
) -> None:
    with closing(ProcessPool()) as pool:
        if any(order.delivery for order in orders) or is_outdated(db, settings):
            with db.writing():
                LoadTransaction(settings, db, pool, reporter).make(orders)
        index.follow(db, pool, partial(reporter.progress, "indexing"), rebuild=rebuild)
