"""One Z39.50 connection: time limits, back-pressure and cancellation around a Session."""

import logging
from collections.abc import Coroutine, Generator
from contextlib import suppress
from typing import Any

from twisted.internet.defer import CancelledError, Deferred
from twisted.internet.protocol import Protocol, connectionDone
from twisted.python.failure import Failure

from onshelf.app.context import Application
from onshelf.frontends.z3950.association import Association
from onshelf.net.deadline import Reactor
from onshelf.net.sending import send
from onshelf.z3950.apdus import Apdu, Close, CloseReason
from onshelf.z3950.ber import ProtocolError
from onshelf.z3950.session import ServerSession, SessionState

log = logging.getLogger("onshelf")


class Z3950Protocol(Protocol):
    """Answers one request at a time, in order, and only as fast as the client reads."""

    transport: Any

    def __init__(self, app: Application, reactor: Reactor, address: str) -> None:
        self._reactor = reactor
        self._limits = app.settings.limits
        self._session = ServerSession(self._limits)
        self._association = Association(app, address)
        self._answering: Deferred[None] | None = None
        self._next_turn: Any = None
        self._client_is_behind = False
        self._is_reading = True
        self._mid_request = False
        self._shutting_down = False

    @property
    def buffered(self) -> int:
        return self._session.buffered

    def connectionMade(self) -> None:
        self._timer = self._reactor.callLater(self._limits.idle_seconds, self._time_out)
        self.transport.registerProducer(self, True)

    def dataReceived(self, data: bytes) -> None:
        self._session.receive(data)
        if self._is_reading and self._session.buffered > self._limits.apdu_bytes:
            self._is_reading = False
            self.transport.pauseProducing()
        if self._next_turn is None:
            self._take_turn()

    def connectionLost(self, reason: Failure = connectionDone) -> None:
        self._session.state = SessionState.CLOSED
        for call in (self._timer, self._next_turn):
            if call is not None and call.active():
                call.cancel()
        if self._answering is not None:
            self._answering.cancel()
        self._association.forget()

    def shut_down(self) -> None:
        """Close once the request under way is answered."""
        self._shutting_down = True
        if self._session.state is not SessionState.ANSWERING:
            self._send(Close(reason=CloseReason.SHUTDOWN, message="The server is shutting down"))

    # The transport calls these three as its buffer fills and empties.

    def pauseProducing(self) -> None:
        self._client_is_behind = True

    def resumeProducing(self) -> None:
        self._client_is_behind = False
        self._queue_turn()

    def stopProducing(self) -> None:
        self._client_is_behind = True

    def _queue_turn(self) -> None:
        """Pipelined requests wait for the reactor's next round, so that other connections get theirs."""
        if self._next_turn is None and self._session.buffered and self._session.state is SessionState.OPEN:
            self._next_turn = self._reactor.callLater(0, self._take_turn)

    def _take_turn(self) -> None:
        self._next_turn = None
        if self._client_is_behind or self._session.state not in (SessionState.NEW, SessionState.OPEN):
            return
        try:
            request = self._session.next_request()
        except ProtocolError as error:
            self._send(self._association.abort(error))
            return
        if request is None:
            self._await_rest()
        elif self._session.state is SessionState.OPEN:  # it takes no response
            self._await_next()
        else:
            self._answering = _begin(self._answer(request))

    async def _answer(self, request: Apdu) -> None:
        try:
            self._send(await self._association.answer(request))
        except CancelledError:
            return
        except Exception:
            log.exception("Unexpected error in a Z39.50 session")
            self._send(Close(reason=CloseReason.SYSTEM_PROBLEM))
        if self._shutting_down:
            self.shut_down()

    def _send(self, response: Apdu) -> None:
        if self._session.state is SessionState.CLOSED:
            return
        send(self.transport, self._session.send(response))
        if self._session.state is SessionState.OPEN:
            self._await_next()
            return
        self._timer.reset(self._limits.slow_request_seconds)
        self.transport.unregisterProducer()
        self.transport.loseConnection()

    def _await_next(self) -> None:
        self._mid_request = False
        self._timer.reset(self._limits.idle_seconds)
        if self._session.buffered:
            self._queue_turn()
        else:
            self._read_on()

    def _await_rest(self) -> None:
        self._read_on()
        if self._session.buffered and not self._mid_request:
            self._mid_request = True
            self._timer.reset(self._limits.slow_request_seconds)

    def _read_on(self) -> None:
        if not self._is_reading:
            self._is_reading = True
            self.transport.resumeProducing()

    def _time_out(self) -> None:
        if self._session.state is SessionState.CLOSED:  # the client has not even read our last words
            self.transport.abortConnection()
            return
        self._timer = self._reactor.callLater(self._limits.idle_seconds, self._time_out)
        if self._session.state is SessionState.ANSWERING:
            return
        if self._mid_request:
            message = f"A request took more than {self._limits.slow_request_seconds:g} s to arrive"
        else:
            message = f"Idle for {self._limits.idle_seconds:g} s"
        self._send(Close(reason=CloseReason.LACK_OF_ACTIVITY, message=message))


def _begin(work: Coroutine[Any, Any, None]) -> Deferred[None] | None:
    """Most answers never wait for anything, and those are spared the cost of a Deferred."""
    try:
        awaited = work.send(None)
    except StopIteration:
        return None
    return Deferred.fromCoroutine(_resume(work, awaited))


def _resume(work: Coroutine[Any, Any, None], awaited: Deferred[Any]) -> Generator[Deferred[Any], Any, None]:
    with suppress(StopIteration):
        while True:
            try:
                result = yield awaited
            except BaseException as error:
                awaited = work.throw(error)
            else:
                awaited = work.send(result)
