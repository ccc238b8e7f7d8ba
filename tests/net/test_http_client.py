"""The HTTP client against servers that misbehave."""

import gzip
import socketserver
import threading
import time
from contextlib import contextmanager, suppress

import pytest
from pytest_twisted import ensureDeferred
from twisted.internet import reactor

from onshelf.errors import MemberFailure
from onshelf.model import State
from onshelf.net.deadline import Deadline, sleep
from onshelf.net.http_client import HttpClient, Reply
from tests.support.certificates import certificates
from tests.support.server import free_port

OK = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"


@contextmanager
def raw_server(reply, tls=None):
    """`reply(connection, number)` answers each request, and returns true to keep the connection."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            server.opened += 1
            with suppress(OSError):
                connection = tls.wrap_socket(self.request, server_side=True) if tls else self.request
                number = 0
                while connection.recv(65536) and reply(connection, number):
                    number += 1
            server.closed += 1

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads, server.opened, server.closed = True, 0, 0
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_address[1]}/?key=s3cret"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def always(data):
    return lambda connection, _: not connection.sendall(data)


async def get(url, times=1, seconds=10, **options):
    client = HttpClient(reactor, connections=2, reply_bytes=100_000, **options)
    try:
        return [await Deadline(reactor, seconds).run(client.request("GET", url)) for _ in range(times)]
    finally:
        await client.close()


async def failure_of(url, **options):
    with pytest.raises(MemberFailure) as caught:
        await get(url, **options)
    assert "s3cret" not in str(caught.value)
    return caught.value


async def has_hung_up(server):
    for _ in range(500):
        if server.closed == server.opened:
            return True
        await sleep(reactor, 0.01)
    return False


@ensureDeferred
async def test_connections_are_reused():
    with raw_server(always(OK)) as server:
        assert [reply.body for reply in await get(server.url, times=3)] == [b"ok"] * 3
        assert server.opened == 1


@ensureDeferred
async def test_a_stale_connection_is_retried():
    with raw_server(lambda connection, number: number == 0 and not connection.sendall(OK)) as server:
        assert len(await get(server.url, times=2)) == 2


@ensureDeferred
async def test_a_refused_connection_is_unreachable():
    assert (await failure_of(f"http://127.0.0.1:{free_port()}/?key=s3cret")).state is State.UNREACHABLE


@ensureDeferred
async def test_garbage_is_named():
    with raw_server(always(b"\x01\x02 nonsense\r\n\r\n")) as server:
        assert "not HTTP" in str(await failure_of(server.url))


def pour(head, piece, pause):
    def reply(connection, _):
        connection.sendall(head)
        for _ in range(2000):
            connection.sendall(piece)
            time.sleep(pause)

    return reply


@ensureDeferred
async def test_an_endless_body_is_cut_off():
    with raw_server(pour(b"HTTP/1.1 200 OK\r\n\r\n", b"x" * 65536, 0)) as server:
        assert "limits.reply_bytes" in str(await failure_of(server.url))
        assert await has_hung_up(server)


@ensureDeferred
async def test_endless_headers_are_cut_off():
    with raw_server(pour(b"HTTP/1.1 200 OK\r\n", b"X-Filler: " + b"x" * 8000 + b"\r\n", 0)) as server:
        assert (await failure_of(server.url)).state is State.ERROR


@ensureDeferred
async def test_the_cap_counts_decompressed_bytes():
    bomb = gzip.compress(b"\0" * 5_000_000)
    head = b"HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Length: %d\r\n\r\n" % len(bomb)
    with raw_server(always(head + bomb)) as server:
        assert "limits.reply_bytes" in str(await failure_of(server.url))


@pytest.mark.parametrize("head", [b"", b"HTTP/1.1 200 OK\r\nContent-Length: 9999\r\n\r\n"])
@ensureDeferred
async def test_a_trickle_times_out_and_is_hung_up_on(head):
    with raw_server(pour(head, b"x", 0.02)) as server:
        assert (await failure_of(server.url, seconds=0.3)).state is State.TIMEOUT
        assert await has_hung_up(server)


@ensureDeferred
async def test_a_redirect_is_not_followed():
    with raw_server(always(b"HTTP/1.1 302 Found\r\nLocation: /other\r\nContent-Length: 0\r\n\r\n")) as server:
        assert (await get(server.url))[0].status == 302


@ensureDeferred
async def test_tls_is_verified(tmp_path):
    made = certificates(tmp_path)
    with raw_server(always(OK), made.server) as server:
        assert (await get(server.url, ca_file=made.ca))[0].body == b"ok"
        assert "ca_file" in str(await failure_of(server.url))
    other = certificates(tmp_path, address="127.0.0.2")
    with raw_server(always(OK), other.server) as server:
        assert "certificate" in str(await failure_of(server.url, ca_file=other.ca))


@pytest.mark.parametrize(
    ("header", "seconds"), [("7", 7), ("Thu, 01 Jan 1970 00:02:00 GMT", 20), ("soon", None), ("", None)]
)
def test_retry_after(header, seconds):
    assert Reply(429, {"retry-after": header}, b"").retry_after(now=100) == seconds
