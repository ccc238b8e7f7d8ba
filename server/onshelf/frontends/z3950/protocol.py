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
        self._scheduled: Any = None
        self._writes_are_paused = False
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
        if self._scheduled is None:
            self._handle_next_request()

    def connectionLost(self, reason: Failure = connectionDone) -> None:
        self._session.state = SessionState.CLOSED
        for call in (self._timer, self._scheduled):
            if call is not None and call.active():
                call.cancel()
        if self._answering is not None:
            self._answering.cancel()
        self._association.drop_result_sets()

    def shut_down(self) -> None:
        """Close once the request under way is answered."""
        self._shutting_down = True
        if self._session.state is not SessionState.ANSWERING:
            self._send(Close(reason=CloseReason.SHUTDOWN, message="The server is shutting down"))

    # The transport calls these three as its buffer fills and empties.

    def pauseProducing(self) -> None:
        self._writes_are_paused = True

    def resumeProducing(self) -> None:
        self._writes_are_paused = False
        self._schedule_next_request()

    def stopProducing(self) -> None:
        self._writes_are_paused = True

    def _schedule_next_request(self) -> None:
        """Handle a pipelined request in the reactor's next iteration, after the other connections."""
        if self._scheduled is None and self._session.buffered and self._session.state is SessionState.OPEN:
            self._scheduled = self._reactor.callLater(0, self._handle_next_request)

    def _handle_next_request(self) -> None:
        self._scheduled = None
        if self._writes_are_paused or self._session.state not in (SessionState.NEW, SessionState.OPEN):
            return
        try:
            request = self._session.next_request()
        except ProtocolError as error:
            self._send(self._association.abort(error))
            return
        if request is None:
            self._expect_rest_of_request()
        elif self._session.state is SessionState.OPEN:  # this request needs no response
            self._expect_new_request()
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
            self._expect_new_request()
            return
        self._timer.reset(self._limits.slow_request_seconds)
        self.transport.unregisterProducer()
        self.transport.loseConnection()

    def _expect_new_request(self) -> None:
        self._mid_request = False
        self._timer.reset(self._limits.idle_seconds)
        if self._session.buffered:
            self._schedule_next_request()
        else:
            self._resume_reading()

    def _expect_rest_of_request(self) -> None:
        self._resume_reading()
        if self._session.buffered and not self._mid_request:
            self._mid_request = True
            self._timer.reset(self._limits.slow_request_seconds)

    def _resume_reading(self) -> None:
        if not self._is_reading:
            self._is_reading = True
            self.transport.resumeProducing()

    def _time_out(self) -> None:
        if self._session.state is SessionState.CLOSED:  # the client has not read our Close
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
    """Start a coroutine, and wrap it in a Deferred only if it waits. Most answers never do."""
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
