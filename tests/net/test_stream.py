"""How a connection to a member ends, as the member sees it."""

import socket

import pytest
from pytest_twisted import ensureDeferred
from twisted.internet import reactor
from twisted.internet.threads import deferToThread

from onshelf.net import stream as streams
from onshelf.net.deadline import Deadline
from onshelf.net.stream import Disconnected, connect


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as listening:
        yield listening


def connect_to(listener, **options):
    return connect(reactor, f"127.0.0.1:{listener.getsockname()[1]}", **options)


def everything_sent(listener):
    """Raises ConnectionResetError if it ends in a reset."""
    with listener.accept()[0] as line, line.makefile("rb") as received:
        line.settimeout(20)
        return received.read()


@pytest.mark.parametrize(("tls", "opening"), [(False, b"question"), (True, b"\x16\x03")])
@ensureDeferred
async def test_a_member_that_has_not_accepted_yet_is_sent_no_reset(listener, tls, opening):
    stream = await connect_to(listener, tls=tls)
    stream.write(b"question")
    stream.close()
    assert (await deferToThread(everything_sent, listener)).startswith(opening)


@ensureDeferred
async def test_a_member_that_does_not_read_cannot_keep_a_connection_open(listener, monkeypatch):
    monkeypatch.setattr(streams, "_SECONDS_TO_CLOSE", 0.05)
    stream = await connect_to(listener)
    stream.write(bytes(32 << 20))
    ending = Deadline(reactor, 20).run(stream.read())
    stream.close()
    with pytest.raises(Disconnected):
        await ending
