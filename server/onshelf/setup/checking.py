"""Runs every check side by side. None of them changes any data."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from threading import Thread
from typing import TypeVar

from twisted.internet.defer import Deferred
from twisted.python.failure import Failure

from onshelf.errors import OperatorError
from onshelf.net.deadline import Reactor, start
from onshelf.settings.member import Member
from onshelf.settings.root import Settings
from onshelf.setup import catalogs, node
from onshelf.setup.circulation import check_circulation
from onshelf.setup.results import CheckResult
from onshelf.setup.survey import Survey
from onshelf.union.load.feed import Feed, feeds_of
from onshelf.union.store import tables

T = TypeVar("T")


async def check_all(
    settings: Settings, reactor: Reactor, most: int | None, show: Callable[[str, list[CheckResult]], None]
) -> None:
    """Calls `show` for the server and then each member, in order. `most` bounds the records read of each."""
    feeds = feeds_of(settings)
    members = {
        code: start(_check_member(member, feeds.get(code), settings, reactor, most))
        for code, member in settings.members.items()
    }
    cache = [in_thread(reactor, partial(node.check_redis, settings, reactor))] if settings.cache.url else []
    results, loads = [node.check_port(settings)], None
    if settings.server.tls:
        results.append(node.check_certificate(settings.server.tls))
    if feeds:
        result, loads = await in_thread(reactor, partial(node.check_store, settings))
        results += node.check_folder(settings), result
    show("Server", results + [await each for each in cache])

    for code, checking in members.items():
        results = await checking
        if code in feeds and loads is not None:
            results.insert(int(feeds[code].has_source), catalogs.check_load(feeds[code], loads.get(code)))
        name = settings.members[code].name
        show(code if name == code else f"{code}: {name}", results)


def in_thread(reactor: Reactor, work: Callable[[], T]) -> Deferred[T]:
    """A thread of its own, so that no check waits for another, and none holds up Ctrl-C."""
    done: Deferred[T] = Deferred()

    def run() -> None:
        try:
            reactor.callFromThread(done.callback, work())
        except Exception:
            reactor.callFromThread(done.errback, Failure())

    Thread(target=run, daemon=True).start()
    return done


async def _check_member(
    member: Member, feed: Feed | None, settings: Settings, reactor: Reactor, most: int | None
) -> list[CheckResult]:
    survey, results = Survey(member), []
    if feed is None:
        results.append(await catalogs.check_remote(survey, settings, reactor))
    elif feed.has_source:
        results.append(await in_thread(reactor, partial(catalogs.check_feed, survey, feed, most)))
    if feed and not survey.records:
        await in_thread(reactor, partial(_read_stored, survey, settings, most))
    results += catalogs.check_reading(survey)
    if member.availability:
        results.append(await check_circulation(survey, settings, reactor))
    return [*results, *survey.codes.results()]


def _read_stored(survey: Survey, settings: Settings, most: int | None) -> None:
    """The store's own check names any fault."""
    with suppress(OperatorError), tables.existing_store(settings) as db:
        if db:
            for records in tables.batches(islice(tables.stored_records(db, survey.member.code), most)):
                survey.read_records(records)
