"""Start, log, metrics, reload and drain, with one process and with workers."""

import json
import os
import re
import signal
import socket
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import pytest

from tests.support.members import NORTH, RIVER
from tests.support.needs import missing
from tests.support.server import is_listening, onshelf, serving, wait_until, write_config

both_ways = pytest.mark.parametrize("workers", [1, 2])


def members(server):
    return [member["code"] for member in server.search("walden")["members"]]


def api_requests(server):
    found = re.search(
        rb'onshelf_requests_total{outcome="ok",protocol="api"} (\d+)', server.get("/metrics")[2]
    )
    return int(found[1])


@both_ways
def test_reload_takes_a_good_configuration_and_keeps_the_old_for_a_bad_one(tmp_path, workers):
    with serving(tmp_path, NORTH, f"workers = {workers}") as server:
        write_config(tmp_path, NORTH + RIVER, server.port, f"workers = {workers}")
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: server.log.count("Reloaded") == workers, "the reload")
        assert [members(server) for _ in range(6)] == [["north", "river"]] * 6

        write_config(tmp_path, NORTH, server.port, "deadlin = 1")
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: "Not reloaded" in server.log, "the refusal")
        assert "server.deadlin" in server.log
        assert members(server) == ["north", "river"]
        assert api_requests(server) == 7


@contextmanager
def accepted(server):
    """Open a connection, and use it once to be sure that the server has taken it."""
    with closing(HTTPConnection(server.address, timeout=30)) as connection:
        connection.request("GET", "/health")
        connection.getresponse().read()
        yield connection


@both_ways
def test_a_request_under_way_is_finished_before_the_end(tmp_path, workers):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        slow = f'[members.slow]\ncatalog = {{ type = "z3950", address = "{address}" }}\n'
        with serving(tmp_path, NORTH + slow, f"workers = {workers}\ndeadline = 2") as server:
            with accepted(server) as asking, accepted(server) as late:
                asking.request("GET", "/api/search?q=walden")
                late.sock.sendall(b"GET /health HTTP/1.1\r\n")
                server.process.terminate()
                assert json.load(asking.getresponse())["total"] == 1
                late.sock.sendall(b"Host: h\r\n\r\n")
                assert late.sock.recv(12) == b"HTTP/1.1 200", "so is one that had only partly arrived"
            assert server.process.wait(30) == 0
            assert not is_listening(server.port)

    lines = [json.loads(line) for line in server.log.splitlines()]
    (request,) = (line for line in lines if line["event"] == "request")
    assert (request["protocol"], request["query"], request["total"]) == ("api", "walden", 1)
    assert request["members"]["slow"]["catalog"]["state"] == "timeout"
    assert request["members"]["slow"]["catalog"]["ms"] > 500


def workers_of(server):
    if not Path("/proc/self/stat").exists():
        missing("needs /proc")
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            parent = int((entry / "stat").read_text().rpartition(")")[2].split()[1])
            if parent == server.process.pid and b"spawn_main" in (entry / "cmdline").read_bytes():
                found.append(int(entry.name))
        except OSError:
            continue
    return found


def test_a_dead_worker_is_replaced_even_while_the_file_is_bad(tmp_path):
    with serving(tmp_path, NORTH, "workers = 2") as server:
        members(server)
        # Only a worker finds this mistake, as it makes the adapter.
        remote = '[members.r]\ncatalog = { type = "sru", url = "https://127.0.0.1:1/", ca_file = "no.pem" }\n'
        write_config(tmp_path, NORTH + remote, server.port, "workers = 2")
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: server.log.count("Not reloaded") == 2, "both workers to decline")
        server.config.write_text("not toml")
        first = workers_of(server)
        assert len(first) == 2
        for pid in first:
            os.kill(pid, signal.SIGKILL)
        wait_until(lambda: len(set(workers_of(server)) - set(first)) == 2, "new workers")
        assert members(server) == ["north"]
        assert api_requests(server) == 2, "a dead worker's counts stay counted"

        server.process.kill()
        wait_until(lambda: not is_listening(server.port), "the orphans to leave")


@pytest.mark.parametrize("command", ["serve", "demo"])
def test_a_port_in_use_gets_one_line(tmp_path, command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        arguments = ["-c", write_config(tmp_path, NORTH, port)] if command == "serve" else ["--port", port]
        done = onshelf(command, *arguments)
    assert (done.returncode, done.stderr) == (
        1,
        f"onshelf: cannot listen on 127.0.0.1:{port}: Address already in use\n",
    )


@pytest.mark.parametrize(
    ("members_table", "server_table", "cause"),
    [
        (NORTH, "deadlin = 1", "server.deadlin"),
        (NORTH, 'tls = { certificate = "no.pem", key = "no.key" }', "no.pem"),
    ],
    ids=["key", "certificate"],
)
def test_a_bad_configuration_gets_one_line(tmp_path, members_table, server_table, cause):
    done = onshelf("serve", "-c", write_config(tmp_path, members_table, 0, server_table))
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert cause in line
