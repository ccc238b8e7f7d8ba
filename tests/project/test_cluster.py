"""Two nodes on real PostgreSQL and Redis, behind the HAProxy configuration that we ship."""

import http.client
import json
import subprocess
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import count
from types import SimpleNamespace

import pytest

from onshelf.demo.running import FILES
from tests.support.needs import ROOT, program
from tests.support.postgres import postgres
from tests.support.redis import Redis
from tests.support.server import ONSHELF, Server, free_port, is_listening, onshelf, wait_until, write_config
from tests.support.sip2 import Sip2Server
from tests.support.z3950 import zoomsh

QUERIES = ["moby dick", "dc.creator = darwin", "estuary", "cql.allRecords = 1", "no such words"]
CLIENTS = [f"127.0.0.{number}" for number in range(10, 22)]


class Node:
    def __init__(self, folder, toml):
        folder.mkdir()
        self.port = free_port()
        self.config = write_config(folder, toml, self.port, 'proxies = ["127.0.0.1"]\ndeadline = 20')
        self._lives = count()

    def start(self, stack):
        log = self.config.with_name(f"{next(self._lives)}.log")
        self.server = stack.enter_context(Server([*ONSHELF, "serve", "-c", str(self.config)], self.port, log))

    def load(self, member):
        done = onshelf("load", "-c", self.config, member, FILES / f"{member}.mrk")
        assert done.returncode == 0, done.stderr


def ask(port, query, client="127.0.0.1"):
    """The report, or None for an honest error or a lost connection."""
    connection = http.client.HTTPConnection("127.0.0.1", port, 60, (client, 0))
    try:
        connection.request("GET", "/api/search?count=50&q=" + query.replace(" ", "+"))
        reply = connection.getresponse()
        assert reply.status in (200, 502), reply.read()
        return json.load(reply) if reply.status == 200 else None
    except (OSError, http.client.HTTPException):
        return None
    finally:
        connection.close()


def facts(report):
    return report and [
        (title["id"], [(item["barcode"], item["status"]) for h in title["holdings"] for item in h["items"]])
        for title in report["titles"]
    ]


def is_whole(report):
    return report and all(member["state"] == "ok" for member in report["members"])


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        store, redis = stack.enter_context(postgres()), stack.enter_context(Redis(folder))
        sip2 = stack.enter_context(Sip2Server(default="04"))
        toml = f"""
            store = {{ url = "{store.new_database()}", timeout = 10 }}
            cache.url = "{redis.url}"
            [members.north]
            catalog = {{ type = "marc" }}
            availability = {{ type = "sip2", address = "{sip2.address}", user = "u", password = "p" }}
            [members.river]
            dialect = "koha"
            catalog = {{ type = "marc" }}
            [members.hill]
            catalog = {{ type = "marc" }}
        """
        one, two = Node(folder / "one", toml), Node(folder / "two", toml)
        one.load("north")
        one.start(stack)
        two.start(stack)  # a new node, which has to build its own index
        with ThreadPoolExecutor() as threads:
            list(threads.map(Node.load, (one, two), ("river", "hill")))
        wait_until(
            lambda: all(is_whole(ask(node.port, "moby")) for node in (one, two)), "both loads on both nodes"
        )

        port, text = free_port(), (ROOT / "config/haproxy.cfg").read_text()
        for shipped, ours in ((2100, port), (2101, one.port), (2102, two.port)):
            text = text.replace(f"127.0.0.1:{shipped}", f"127.0.0.1:{ours}")
        (folder / "haproxy.cfg").write_text(text)
        balancer = stack.enter_context(
            subprocess.Popen([program("haproxy"), "-db", "-f", folder / "haproxy.cfg"])
        )
        stack.callback(balancer.kill)
        wait_until(lambda: is_listening(port), "HAProxy to start")
        yield SimpleNamespace(one=one, two=two, store=store, redis=redis, sip2=sip2, port=port, stack=stack)


def test_one_look_up_serves_both_nodes(cluster):
    cluster.sip2.delay, before = 0.3, cluster.sip2.lookups
    with ThreadPoolExecutor() as threads:
        reports = list(threads.map(ask, (cluster.one.port, cluster.two.port) * 2, ["flatland"] * 4))
    cluster.sip2.delay = 0
    items = [
        i for r in reports for h in r["titles"][0]["holdings"] if h["member"] == "north" for i in h["items"]
    ]
    assert {(item["status"], item["source"]) for item in items} == {("on_loan", "live")}
    assert sorted(cluster.sip2.asked[before:]) == sorted({item["barcode"] for item in items})


def test_both_nodes_have_each_others_loads_and_give_the_same_answers(cluster):
    for query in QUERIES:
        assert facts(ask(cluster.one.port, query)) == facts(ask(cluster.two.port, query)) is not None
    (title,) = ask(cluster.two.port, "moby dick")["titles"]
    assert {source["member"] for source in title["sources"]} == {"north", "river", "hill"}


def test_the_balancer_uses_both_nodes_and_names_the_real_client(cluster):
    assert all(ask(cluster.port, "walden", client) for client in CLIENTS)
    seen = [
        {client for client in CLIENTS if f'"client":"{client}"' in n.server.log}
        for n in (cluster.one, cluster.two)
    ]
    assert all(seen)
    assert seen[0] | seen[1] == set(CLIENTS)
    assert "1 hits" in zoomsh(f"connect 127.0.0.1:{cluster.port}/all", "search @attr 1=4 walden")


@contextmanager
def traffic(cluster):
    """Clients that search through the balancer. Every answer must be the right one or an honest error."""
    right = {query: facts(ask(cluster.one.port, query)) for query in QUERIES}
    outcomes, stop = Counter(), threading.Event()

    def search(client):
        for number in range(2000):
            query = QUERIES[number % len(QUERIES)]
            report = ask(cluster.port, query, client)
            outcomes[
                "error" if report is None else "right" if facts(report) == right[query] else "wrong"
            ] += 1
            if stop.wait(0.1):
                return

    def wait_for(outcome):
        before = outcomes[outcome]
        wait_until(lambda: outcomes[outcome] > before + 15, f"more answers that are {outcome}")

    with ThreadPoolExecutor(6) as threads:
        clients = [threads.submit(search, client) for client in CLIENTS[:6]]
        try:
            wait_for("right")
            yield wait_for
            for node in (cluster.one, cluster.two):
                wait_until(
                    lambda node=node: all(facts(ask(node.port, q)) == right[q] for q in QUERIES), "recovery"
                )
            wait_for("right")
        finally:
            stop.set()
    assert [client.exception() for client in clients] == [None] * 6
    assert outcomes["wrong"] == 0


def test_killing_a_node(cluster):
    with traffic(cluster) as wait_for:
        cluster.one.server.process.kill()
        wait_until(
            lambda: all(ask(cluster.port, "walden", client) for client in CLIENTS), "the other to take over"
        )
        wait_for("right")
        cluster.one.start(cluster.stack)


def test_killing_redis(cluster):
    with traffic(cluster) as wait_for:
        cluster.redis.kill()
        wait_for("right")
        assert all(is_whole(ask(node.port, "moby")) for node in (cluster.one, cluster.two))
        cluster.redis.start()
        wait_until(
            lambda: ask(cluster.two.port, "moby") and "Redis is back" in cluster.two.server.log, "Redis"
        )


def test_killing_postgresql(cluster):
    with traffic(cluster) as wait_for:
        cluster.store.kill()
        wait_for("error")
        cluster.store.start()
