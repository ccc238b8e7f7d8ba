"""The limits on connections, rates and time. Each test is a client at a loopback address of its own."""

import re
import select
import socket
import time
from base64 import b64encode
from contextlib import ExitStack, suppress

import pytest

from onshelf.app.passwords import hash_password
from onshelf.z3950 import apdus, codec
from tests.limits.capped import assert_unharmed, capped, connect, http, quickly
from tests.support.members import NORTH
from tests.support.server import wait_until
from tests.support.z3950 import apdus_in

HEALTH = b"GET /health HTTP/1.1\r\nHost: h\r\n\r\n"
SEARCH = b"GET /api/search?q=* HTTP/1.1\r\nHost: h\r\n\r\n"
INIT = codec.encode(apdus.InitRequest())


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    account = f'[accounts.staff]\npassword_hash = "{hash_password("s3cret")}"\n'
    with capped(
        tmp_path_factory.mktemp("crowded"),
        NORTH + account,
        'anonymous = ["all"]\nallow = ["127.0.0.0/28"]',
        connections=30,
        connections_per_client=20,
        requests_per_second=20,
        buffer_bytes=2_000_000,
    ) as running:
        yield running
        assert_unharmed(running)


@pytest.fixture(scope="module")
def hurried(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hurried")
    with capped(folder, NORTH, 'proxies = ["127.0.0.1"]', idle_seconds=2, slow_request_seconds=1) as running:
        yield running
        assert running.search("walden")["total"] == 1
        assert_unharmed(running)


def until_closed(line):
    data = b""
    with suppress(ConnectionError):
        while more := line.recv(1 << 16):
            data += more
    return data


def hold(server, held, source, count):
    """Open connections that are being served. Those of an earlier test may not have been forgotten yet."""

    def is_served():
        line = held.enter_context(connect(server, source))
        line.sendall(HEALTH)
        return line.recv(1000).startswith(b"HTTP/1.1 200") and line

    return [wait_until(is_served, "room for a connection") for _ in range(count)]


def test_connections(crowded):
    with ExitStack() as held:
        first = hold(crowded, held, "127.0.0.2", 20)
        status, reply = http(crowded, HEALTH, "127.0.0.2")
        assert status == 503 and "(limits.connections_per_client)" in reply

        hold(crowded, held, "127.0.0.3", 10)
        status, reply = http(crowded, HEALTH, "127.0.0.4")
        assert status == 503 and "(limits.connections)" in reply

        first.pop().close()
        hold(crowded, held, "127.0.0.4", 1)
    assert "Refusing 127.0.0.2" in crowded.log


def test_a_stranger_cannot_keep_a_connection(crowded):
    with connect(crowded, "127.0.0.99") as line:
        line.sendall(SEARCH)
        assert until_closed(line).startswith(b"HTTP/1.1 403")


def test_requests_per_second(crowded):
    with quickly(crowded), connect(crowded, "127.0.0.5") as line:
        line.sendall(b"GET /robots.txt HTTP/1.1\r\nHost: h\r\n\r\n" * 500 + b"GET /health HTTP/1.0\r\n\r\n")
        replies = until_closed(line)
    statuses = re.findall(rb"HTTP/1.1 (\d+)", replies)
    assert set(statuses[:20]) == {b"200"} and b"429" in statuses and b"Retry-After: 1" in replies
    assert http(crowded, SEARCH, "127.0.0.6")[0] == 200

    with quickly(crowded), connect(crowded, "127.0.0.7") as line:
        line.sendall(
            INIT + codec.encode(apdus.PresentRequest(start=1, count=1)) * 500 + codec.encode(apdus.Close())
        )
        details = [response.failure[0].detail for response in apdus_in(until_closed(line))[1:-1]]
    assert "at most 20 a second" in details[19:] and "at most 20 a second" not in details[:19]


def test_buffer_bytes_closes_the_oldest_unfinished_requests(crowded):
    head = b"POST /health HTTP/1.0\r\nContent-Length: 900001\r\n\r\n"
    apdu = codec.encode(apdus.InitRequest(implementation_name="x" * 900_000))
    for request, answer in ((head + bytes(900_001), b"HTTP/1.1 200"), (apdu, b"\xb5")):
        with ExitStack() as held:
            lines = []
            for _ in range(4):
                lines.append(held.enter_context(connect(crowded, "127.0.0.8")))
                lines[-1].sendall(request[:-1])
                for _ in range(20):  # the server reads each connection in turn
                    http(crowded, HEALTH, "127.0.0.9")
            assert until_closed(lines[0]) == until_closed(lines[1]) == b""
            lines[3].sendall(request[-1:])
            assert lines[3].recv(99).startswith(answer)
    assert "limits.buffer_bytes" in crowded.log


def test_one_address_cannot_queue_many_passwords(crowded):
    def signed(password):
        return b"GET /status HTTP/1.0\r\nAuthorization: Basic %s\r\n\r\n" % b64encode(b"staff:" + password)

    with ExitStack() as held:
        lines = [held.enter_context(connect(crowded, "127.0.0.10")) for _ in range(18)]
        for number, line in enumerate(lines):
            line.sendall(signed(b"guess %d" % number))
        assert lines[-1].recv(12) == b"HTTP/1.1 429"
    # The guesses that were waiting are dropped with their connections.
    assert http(crowded, signed(b"s3cret"), "127.0.0.11")[0] == 200


def test_idle_seconds_and_slow_request_seconds(hurried):
    began = time.monotonic()
    with ExitStack() as held:
        sent = (b"", HEALTH, INIT, b"PROXY TCP4", HEALTH[:-9], INIT + INIT[:5])
        lines = [held.enter_context(connect(hurried)) for _ in sent]
        for line, data in zip(lines, sent, strict=True):
            line.sendall(data)
        silent, idle_http, idle_session, slow_header, slow_http, slow_session = lines
        assert b"408" in (reply := slow_http.recv(1000)) and b"limits.slow_request_seconds" in reply
        assert time.monotonic() - began >= 1
        assert "more than 1 s to arrive" in apdus_in(until_closed(slow_session))[-1].message
        assert until_closed(idle_http).count(b"HTTP/1.1") == 1
        assert time.monotonic() - began >= 2
        assert apdus_in(until_closed(idle_session))[-1].message == "Idle for 2 s"
        assert until_closed(silent) == until_closed(slow_header) == b""


def test_a_trickle_does_not_extend_the_time_for_a_request(hurried):
    with connect(hurried) as line:
        line.sendall(b"GET /health HTTP/1.1\r\nX: ")
        wait_until(lambda: line.send(b"x") and select.select([line], [], [], 0)[0], "the refusal")
        assert line.recv(12) == b"HTTP/1.1 408"


def test_a_client_that_does_not_read_is_not_written_for_and_is_closed(hurried):
    with socket.socket() as line:
        line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        line.connect(("127.0.0.1", hurried.port))
        line.sendall(b"GET /static/onshelf.css HTTP/1.1\r\nHost: h\r\n\r\n" * 1400)
        wait_until(lambda: line.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR), "the reset")
    assert 0 < hurried.log.count("onshelf.css") < 1400
