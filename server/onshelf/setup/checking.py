"""Runs every check side by side. None of them changes any data."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import TypeVar

from twisted.internet.defer import Deferred

from onshelf.errors import OperatorError
from onshelf.formats.labels import counted
from onshelf.net.deadline import Reactor, start
from onshelf.net.threads import ThreadPool
from onshelf.settings.member import System
from onshelf.settings.root import Settings
from onshelf.setup import catalogs, node, toml
from onshelf.setup.circulation import check_circulation
from onshelf.setup.loads import check_load
from onshelf.setup.records import check_libraries, check_reading
from onshelf.setup.results import CheckResult
from onshelf.setup.survey import Survey
from onshelf.union.load.feed import Feed, feeds_of
from onshelf.union.store import tables

T = TypeVar("T")


async def check_all(
    settings: Settings, reactor: Reactor, most: int | None, show: Callable[[str, list[CheckResult]], None]
) -> None:
    """Call `show` for the server and then for each system. `most` bounds the records read of each."""
    feeds = feeds_of(settings)
    surveys = {code: Survey(system) for code, system in settings.systems.items()}
    running = {
        code: start(_check_system(survey, feeds.get(code), settings, reactor, most))
        for code, survey in surveys.items()
    }
    cache = [in_thread(reactor, partial(node.check_redis, settings, reactor))] if settings.cache.url else []
    results, loads = [node.check_port(settings)], None
    if settings.server.tls:
        results.append(node.check_certificate(settings.server.tls))
    if feeds:
        store, loads = await in_thread(reactor, partial(node.check_store, settings))
        results += node.check_folder(settings), store
        results += await in_thread(reactor, partial(node.check_index, settings))
    show("Server", results + [await each for each in cache])

    for code, checking in running.items():
        results, rest = await checking
        survey, state = surveys[code], (loads or {}).get(code)
        if code in feeds and loads is not None:
            results += check_load(feeds[code], state, reactor.seconds())
        if survey.system.is_shared and not survey.refusal():
            results += check_libraries(survey, state)
        show(_heading(survey.system), results + rest)


def in_thread(reactor: Reactor, work: Callable[[], T]) -> Deferred[T]:
    """Run blocking work in a new daemon thread, so that no check waits for another or holds up Ctrl-C."""
    return start(ThreadPool(reactor, 1).run(work))


def _heading(system: System) -> str:
    if system.members and not system.is_shared:
        return f"{system.code}: the KBART files of {system.name}"
    shared = f" (shared by {counted(len(system.members), 'member')})" if system.is_shared else ""
    return (system.code if system.name == system.code else f"{system.code}: {system.name}") + shared


async def _check_system(
    survey: Survey, feed: Feed | None, settings: Settings, reactor: Reactor, most: int | None
) -> tuple[list[CheckResult], list[CheckResult]]:
    """Return the result for its catalog, if it has a source, and the results for its records and status."""
    system, catalog = survey.system, []
    if feed is None:
        catalog.append(await catalogs.check_remote(survey, settings, reactor))
    elif feed.has_source:
        catalog.append(await in_thread(reactor, partial(catalogs.check_feed, survey, feed, most)))
    if feed and not survey.records:
        await in_thread(reactor, partial(_read_stored, survey, settings, most))
    rest = list(check_reading(survey, toml.table_of(system)))
    owners = [system, *(system.members if system.is_shared else ())]
    asking = [
        start(check_circulation(each, survey, settings, reactor)) for each in owners if each.availability
    ]
    for each in asking:
        rest += await each
    return catalog, [*rest, *survey.codes.results(survey.reader.dialect)]


def _read_stored(survey: Survey, settings: Settings, most: int | None) -> None:
    """Survey the loaded records instead of the files. The check of the store reports any fault."""
    with suppress(OperatorError), tables.existing_store(settings) as db:
        if db:
            for records in tables.batches(islice(tables.stored_records(db, survey.system.code), most)):
                survey.read_records(records)
            survey.is_whole = survey.records != most
