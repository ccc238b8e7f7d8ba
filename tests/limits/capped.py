"""A real server under a cap on memory, with ways to ask it that bound the time each answer takes."""

import re
import resource
import socket
from contextlib import contextmanager
from urllib.parse import urlencode

from benchmarks.usage import cpu_seconds
from onshelf.settings.limits import MIB, Limits
from onshelf.z3950 import apdus
from tests.support.server import fetch, serving
from tests.support.z3950 import Client

MOST_MEMORY = 512 * MIB
MOST_CPU_SECONDS = 1.5  # the server's own, so that a busy machine makes no difference


def cap_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))


def limits_table(**limits):
    return "[limits]\n" + "".join(f"{key} = {value}\n" for key, value in limits.items())


@contextmanager
def capped(folder, members, server="", **limits):
    with serving(folder, members + limits_table(**limits), server, preexec_fn=cap_memory) as running:
        running.limits = Limits(**limits)
        yield running


def assert_unharmed(server):
    assert server.process.poll() is None
    assert '"event":"error"' not in server.log


@contextmanager
def quickly(server):
    before = cpu_seconds(server.process.pid)
    yield
    assert cpu_seconds(server.process.pid) - before < MOST_CPU_SECONDS


def connect(server, source="127.0.0.1"):
    return socket.create_connection(("127.0.0.1", server.port), 30, (source, 0))


def http(server, request, source="127.0.0.1"):
    """The status and the first part of the reply."""
    with quickly(server), connect(server, source) as line:
        line.sendall(request)
        reply = line.recv(4000).decode()
    return int(reply.split()[1]), reply


def sru(server, database="all", **params):
    """The number of the first diagnostic, if there is one, and the reply."""
    with quickly(server):
        status, _, body = fetch(f"{server.url}/{database}", urlencode(params).encode())
    assert status == 200, body
    found = re.search(rb"info:srw/diagnostic/1/(\d+)", body)
    return found and int(found[1]), body.decode()


@contextmanager
def session(server):
    with quickly(server), Client(server.port) as client:
        assert client.ask(apdus.InitRequest(message_size=16 * MIB)).accepted
        yield client
