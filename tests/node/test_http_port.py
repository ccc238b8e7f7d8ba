"""HTTP and connections at the port: odd but honest clients, and bytes that are not HTTP."""

import socket
from pathlib import Path

import pytest

from tests.support.members import NORTH
from tests.support.server import fetch, serving, wait_until

SEARCH = b"GET /api/search?q=walden HTTP/1.1\r\nHost: h\r\n\r\n"
LAST = b"GET /health HTTP/1.1\r\nHost: h\r\nConnection: close\r\n\r\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("port"), NORTH, 'cors = ["https://a.example"]') as running:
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
    assert '"protocol":"http","operation":"DELETE","outcome":"refused"' in server.log


@pytest.mark.parametrize(
    ("request_bytes", "status", "cause"),
    [
        (b"GET /?" + b"a&" * 500 + b" HTTP/1.0\r\n\r\n", 400, b"parameters"),
        (b"hello\r\n\r\n", 400, b"not a valid HTTP request"),
    ],
    ids=["parameters", "garbage"],
)
def test_bad_input_gets_a_clear_refusal(server, request_bytes, status, cause):
    with connect(server) as connection:
        connection.sendall(request_bytes)
        reply = connection.recv(1000)
    assert reply.startswith(b"HTTP/1.1 %d" % status)
    assert cause in reply


def test_a_body_may_come_in_many_chunks(server):
    form = b"x-pad=" + b"x" * 2000 + b"&q=walden"
    head = (
        b"POST /api/search HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n"
        b"Content-Type: application/x-www-form-urlencoded\r\n\r\n"
    )
    chunks = b"".join(b"1\r\n%c\r\n" % byte for byte in form) + b"0\r\n\r\n"
    assert b'"total":1,' in exchange(server, head + chunks + LAST)


def test_cors_is_for_the_listed_origins(server):
    allowed = server.get("/api/search?q=walden", {"Origin": "https://a.example"})[1]
    other = server.get("/api/search?q=walden", {"Origin": "https://b.example"})[1]
    assert (allowed["Access-Control-Allow-Origin"], other["Access-Control-Allow-Origin"]) == (
        "https://a.example",
        None,
    )
    preflight = fetch(server.url + "/api/search", headers={"Origin": "https://a.example"}, method="OPTIONS")
    assert "Authorization" in preflight[1]["Access-Control-Allow-Headers"]


def test_probes_leave_no_leak_and_no_noise(server):
    def descriptors():
        return len(list(Path(f"/proc/{server.process.pid}/fd").iterdir()))

    log, before = server.log, descriptors()
    for _ in range(200):
        connect(server).close()
    assert server.get("/health")[0] == 200
    wait_until(lambda: descriptors() <= before, "the probes to be forgotten")
    assert server.log == log
