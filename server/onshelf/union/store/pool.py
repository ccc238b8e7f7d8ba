"""A server's connections to the store."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from onshelf.errors import MemberFailure, OperatorError
from onshelf.model import State
from onshelf.net.deadline import Deadline, Reactor
from onshelf.net.threads import ThreadPool
from onshelf.settings.root import Settings
from onshelf.union.store.database import Database, StoreError
from onshelf.union.store.tables import open_store

T = TypeVar("T")

_CONNECTIONS = 8


class StorePool:
    def __init__(self, settings: Settings, reactor: Reactor) -> None:
        self.failure: MemberFailure | None = None  # of the last read
        self._settings = settings
        self._reactor = reactor
        self._threads = ThreadPool(reactor, _CONNECTIONS)
        self._idle: list[Database] = []

    async def read(self, work: Callable[[Database], T], *, heavy: bool = False) -> T:
        """Run `work` in a thread, unless it is a light read of SQLite, which costs less than a thread."""
        store = self._settings.store
        try:
            if store.url:
                running = self._threads.run(lambda: self._attempt(work))
                result = await Deadline(self._reactor, store.timeout).run(running)
            elif heavy:
                result = await self._threads.run(lambda: self._attempt(work))
            else:
                result = self._attempt(work)
        except (OperatorError, MemberFailure) as error:
            # The cause names hosts and paths, so it is for the operator and not for clients.
            if not self.failure:
                logging.getLogger("onshelf").warning(f"the union catalog cannot be read: {error}")
            state = error.state if isinstance(error, MemberFailure) else State.UNREACHABLE
            self.failure = MemberFailure("the union catalog's store is not answering", state)
            raise self.failure from None
        self.failure = None
        return result

    def disconnect(self) -> None:
        """Close the idle connections. The next read connects again."""
        idle, self._idle = self._idle, []
        with suppress(IndexError):  # a thread may be taking one too
            while True:
                idle.pop().close()

    def _attempt(self, work: Callable[[Database], T]) -> T:
        # The server may have restarted since an idle connection was last used.
        try:
            return self._use(self._idle.pop(), work)
        except (IndexError, StoreError):
            return self._use(open_store(self._settings, serving=True), work)

    def _use(self, db: Database, work: Callable[[Database], T]) -> T:
        idle = self._idle
        try:
            result = work(db)
        except BaseException:
            db.close()
            raise
        if idle is self._idle:
            idle.append(db)
        else:
            db.close()
        return result
