"""HTTP and connections at the port: odd but honest clients, and input past the limits."""

import socket
import time
from contextlib import ExitStack

import pytest

from tests.support.members import NORTH
from tests.support.server import fetch, serving, wait_until

LIMITS = "[limits]\nurl_bytes = 2000\nbody_bytes = 5000\nslow_request_seconds = 1\nidle_seconds = 3\n"
SEARCH = b"GET /api/search?q=walden HTTP/1.1\r\nHost: h\r\n\r\n"
LAST = b"GET /health HTTP/1.1\r\nHost: h\r\nConnection: close\r\n\r\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("port"), NORTH + LIMITS, 'cors = ["https://a.example"]') as running:
        yield running
        assert running.get("/health")[0] == 200
        assert '"event":"error"' not in running.log


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), 30)


def exchange(server, data):
    with connect(server) as connection:
        connection.sendall(data)
        return connection.makefile("rb").read()


def test_a_request_may_come_a_byte_at_a_time(server):
    with connect(server) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for byte in LAST:
            connection.sendall(bytes([byte]))
        assert connection.makefile("rb").read().startswith(b"HTTP/1.1 200")


def test_pipelined_requests_are_all_answered(server):
    assert exchange(server, SEARCH * 600 + LAST).count(b"HTTP/1.1 200 OK") == 601


@pytest.mark.parametrize("word", ["misérables".encode(), b"mis%C3%A9rables", b"mis%E9rables"])
def test_letters_may_be_raw_or_latin_1(server, word):
    assert "misérables".encode() in exchange(server, b"GET /api/search?q=%s HTTP/1.0\r\n\r\n" % word)


def test_head_has_no_body_and_other_methods_are_refused(server):
    assert exchange(server, b"HEAD /health HTTP/1.0\r\n\r\n").endswith(b"\r\n\r\n")
    assert fetch(server.url + "/all", method="DELETE")[0] == 405


@pytest.mark.parametrize(
    ("request_bytes", "status", "cause"),
    [
        (b"GET /" + b"x" * 3000 + b" HTTP/1.0\r\n\r\n", 414, b"limits.url_bytes"),
        (b"GET /" + b"x" * 300_000, 431, b"limits.url_bytes"),
        (b"POST / HTTP/1.0\r\nContent-Length: 99999999999\r\n\r\n", 413, b"limits.body_bytes"),
        (
            b"POST / HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n" + b"4\r\nxxxx\r\n" * 2000,
            413,
            b"limits.body_bytes",
        ),
        (b"GET /?" + b"a&" * 500 + b" HTTP/1.0\r\n\r\n", 400, b"parameters"),
        (b"hello\r\n\r\n", 400, b"not a valid HTTP request"),
        (b"GET / HTTP/1.1\r\n", 408, b"limits.slow_request_seconds"),
    ],
    ids=["url", "endless line", "length", "chunks", "parameters", "garbage", "unfinished"],
)
def test_bad_input_gets_a_clear_refusal(server, request_bytes, status, cause):
    with connect(server) as connection:
        connection.sendall(request_bytes)
        reply = connection.recv(1000)
    assert reply.startswith(b"HTTP/1.1 %d" % status)
    assert cause in reply


def test_a_silent_connection_is_closed(server):
    with connect(server) as connection, pytest.raises(ConnectionResetError):
        connection.recv(1)


def test_cors_is_for_the_listed_origins(server):
    allowed = server.get("/api/search?q=walden", {"Origin": "https://a.example"})[1]
    other = server.get("/api/search?q=walden", {"Origin": "https://b.example"})[1]
    assert (allowed["Access-Control-Allow-Origin"], other["Access-Control-Allow-Origin"]) == (
        "https://a.example",
        None,
    )
    preflight = fetch(server.url + "/api/search", headers={"Origin": "https://a.example"}, method="OPTIONS")
    assert "Authorization" in preflight[1]["Access-Control-Allow-Headers"]


def test_probes_leave_no_leak_and_no_noise_and_clients_are_limited(tmp_path):
    with serving(
        tmp_path, NORTH + "[limits]\nconnections_per_client = 5\nrequests_per_second = 3\n"
    ) as server:
        log = server.log
        for _ in range(200):
            connect(server).close()
            time.sleep(0.002)
        wait_until(lambda: server.get("/health")[0] == 200, "the probes to be forgotten")
        assert '"event":"request"' not in server.log.removeprefix(log)
        assert '"event":"error"' not in server.log

        replies = exchange(server, SEARCH * 30 + LAST)
        assert replies.count(b"HTTP/1.1 200") >= 3
        assert b"HTTP/1.1 429" in replies

        with ExitStack() as held:
            connections = [held.enter_context(connect(server)) for _ in range(6)]
            assert b"limits.connections_per_client" in connections[-1].recv(1000)
