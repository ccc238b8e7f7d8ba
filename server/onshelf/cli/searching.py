"""The search service for the length of one command, with no server."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import TypeVar

from twisted.internet.defer import CancelledError

from onshelf import errors
from onshelf.cli.progress import progress_bar
from onshelf.errors import Refusal
from onshelf.net.deadline import Deadline, Reactor
from onshelf.net.redis import open_shared
from onshelf.node import process
from onshelf.search.service import SearchService
from onshelf.settings.root import Settings
from onshelf.settings.spelling import suggestion
from onshelf.union.load.loader import load_changed

T = TypeVar("T")


def members_of(settings: Settings, database: str) -> tuple[str, ...]:
    if (name := settings.database_names.get(database.lower())) is None:
        raise Refusal(errors.UNKNOWN_DATABASE, f'"{database}"; {suggestion(database, settings.databases)}')
    return settings.databases[name]


def with_service(
    settings: Settings, work: Callable[[SearchService, Callable[[], Deadline]], Awaitable[T]]
) -> T:
    """Load what has changed, then run `work`. Its second argument starts the clock for one request."""
    with progress_bar() as reporter:
        load_changed(settings, reporter, withdraws=False)

    async def main(reactor: Reactor) -> T:
        shared = open_shared(settings, reactor)
        try:
            service = SearchService(settings, reactor, shared)
            try:
                await service.refresh()
                return await work(service, lambda: Deadline(reactor, settings.server.deadline))
            finally:
                await service.close()
        finally:
            shared.close()

    return run(main)


def run(main: Callable[[Reactor], Awaitable[T]]) -> T:
    """Run the event loop until the work is done. Ctrl-C cancels the work."""
    try:
        return process.run(main)
    except CancelledError:
        raise KeyboardInterrupt from None
