"""The limits on what members send and files hold, and XML that points outside itself."""

import gzip
import json
import select
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from onshelf.settings.limits import MIB
from tests.limits.capped import assert_unharmed, cap_memory, capped, quickly
from tests.support.faults import FaultProxy
from tests.support.server import fetch, onshelf, wait_until

LIMITS = {
    "reply_bytes": 400_000,
    "xml_depth": 12,
    "result_set_bytes": 2_000_000,
    "record_bytes": 2000,
    "decompressed_bytes": 100_000,
}
HEADERS = 200  # bytes, which count too
SECRET = "Tidesecret"


def record(number, title="Tide", more=""):
    return (
        '<record xmlns="http://www.loc.gov/MARC21/slim"><leader>00000nam a2200000 a 4500</leader>'
        f'<controlfield tag="001">b{number}</controlfield><datafield tag="245" ind1="0" ind2="0">'
        f'<subfield code="a">{title} w{number}</subfield></datafield>{more}</record>'
    )


def response(*records, total=1):
    wrapped = "".join(f"<record><recordData>{each}</recordData></record>" for each in records)
    return (
        f'<searchRetrieveResponse xmlns="http://www.loc.gov/zing/srw/"><numberOfRecords>{total}'
        f"</numberOfRecords><records>{wrapped}</records></searchRetrieveResponse>"
    ).encode()


class Catalog(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.server.reply(dict(parse_qsl(urlsplit(self.path).query)))
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        if body.startswith(b"\x1f\x8b"):
            self.send_header("Content-Encoding", "gzip")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def catalog():
    with ThreadingHTTPServer(("127.0.0.1", 0), Catalog) as running:
        threading.Thread(target=running.serve_forever, args=(0.05,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture(scope="module")
def running(catalog, tmp_path_factory):
    url = f"http://127.0.0.1:{catalog.server_port}/"
    with FaultProxy(catalog.server_port, "endless") as endless:
        members = f"""
            [search]
            cache_seconds = 0
            [members.sru]
            catalog = {{ type = "sru", url = "{url}" }}
            [members.endless_sru]
            catalog = {{ type = "sru", url = "{endless.url}" }}
            [members.endless_z3950]
            catalog = {{ type = "z3950", address = "{endless.address}" }}
            [members.loaded]
            catalog = {{ type = "marc" }}
        """
        with capped(tmp_path_factory.mktemp("members"), members, "deadline = 60", **LIMITS) as one:
            yield one


@pytest.fixture
def server(running, catalog):
    yield running
    assert ask(running, catalog, response(record(1)))["total"] == 1
    assert_unharmed(running)


def ask(server, catalog, reply, database="sru"):
    catalog.reply = lambda _: reply
    with quickly(server):
        return json.loads(server.get("/api/search", q="tide", database=database)[2])


def load(server, path):
    return onshelf("load", "-c", server.config, "loaded", path, preexec_fn=cap_memory)


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
def test_reply_bytes(server, catalog, pack):
    most = server.limits.reply_bytes
    assert ask(server, catalog, pack(response(record(1)).ljust(most - HEADERS)))["total"] == 1
    assert "limits.reply_bytes" in ask(server, catalog, pack(response(record(1)).ljust(most + 1)))["error"]


def test_a_small_reply_that_unpacks_to_a_huge_one(server, catalog):
    assert "limits.reply_bytes" in ask(server, catalog, gzip.compress(bytes(64 * MIB), 1))["error"]


@pytest.mark.parametrize("member", ["endless_sru", "endless_z3950"])
def test_an_endless_reply(server, catalog, member):
    assert "400000 bytes" in ask(server, catalog, b"", member)["error"].replace(",", "")


def test_xml_depth_of_a_reply(server, catalog):
    def nested(depth):
        return response(record(1, more="<a>" * (depth - 5) + "</a>" * (depth - 5)))

    assert ask(server, catalog, nested(12))["total"] == 1
    assert "limits.xml_depth" in ask(server, catalog, nested(13))["error"]


def test_result_set_bytes(server, catalog):
    def endless_pages(params):
        start, count = int(params["startRecord"]), int(params["maximumRecords"])
        note = f'<datafield tag="500"><subfield code="a">{"x" * 5000}</subfield></datafield>'
        return response(*(record(n, more=note) for n in range(start, start + count)), total=10**6)

    catalog.reply = endless_pages
    assert len(server.search("tide", database="sru", start=30)["titles"]) == 10
    with quickly(server):
        status, _, body = server.get("/api/search", q="tide", database="sru", start=900_000)
    assert status == 422 and b"limits.result_set_bytes" in body


@pytest.fixture
def outside(tmp_path):
    """Ways to point at a file and at a listener, each as a prolog and the text that uses it."""
    (text := tmp_path / "secret.txt").write_text(SECRET)
    (dtd := tmp_path / "secret.dtd").write_text(f'<!ENTITY e "{SECRET}">')
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        ways = [(f'<!DOCTYPE a [<!ENTITY e0 "{SECRET}">{laughs}]>', "&e9;")]
        for content, declarations in ((text.as_uri(), dtd.as_uri()), (url, url)):
            ways += [
                (f'<!DOCTYPE a [<!ENTITY e SYSTEM "{content}">]>', "&e;"),
                (f'<!DOCTYPE a SYSTEM "{declarations}">', "&e;"),
                (f'<!DOCTYPE a [<!ENTITY % p SYSTEM "{declarations}"> %p;]>', "&e;"),
                ("", f'<include xmlns="http://www.w3.org/2001/XInclude" parse="text" href="{content}"/>'),
            ]
        yield ways
        assert not select.select([listener], [], [], 0)[0], "something connected to the listener"


def test_soap_resolves_nothing(server, outside):
    for prolog, use in outside:
        # An unknown schema is named in the reply.
        body = (
            f'{prolog}<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><searchRetrieveRequest>'
            f"<query>tide</query><recordSchema>mine{use}</recordSchema></searchRetrieveRequest></Body></Envelope>"
        )
        with quickly(server):
            reply = fetch(server.url + "/sru", body.encode(), {"Content-Type": "text/xml"})[2].decode()
        assert SECRET not in reply and ("entit" in reply or ">mine<" in reply)


def test_a_members_reply_resolves_nothing(server, catalog, outside):
    for prolog, use in outside:
        ask(server, catalog, response(record(1)))  # so that it is not skipped as failing
        report = ask(server, catalog, prolog.encode() + response(record(1, f"Tide {use}")))
        assert SECRET not in str(report) and (report.get("total") == 1 or "XML" in report["error"])


def test_files_are_limited_and_resolve_nothing(server, outside, tmp_path):
    def padded(number, size):
        return record(number, more=" " * (size - len(record(number))))

    (folder := tmp_path / "export").mkdir()
    for number, (prolog, use) in enumerate(outside, 100):
        (folder / f"{number}.xml").write_text(
            f"{prolog}<collection>{record(number, f'Sea {use}')}</collection>"
        )
    deep = record(3, more="<a>" * 12 + "</a>" * 12)
    good = "".join(record(number) for number in range(200, 400))
    export = f"<collection>{padded(1, 2000)}{padded(2, 2100)}{deep}{good}</collection>".encode()
    (folder / "all.xml.gz").write_bytes(gzip.compress(export.ljust(100_000)))
    load(server, folder)
    rejects = (server.config.parent / "data/rejects/loaded.jsonl").read_text()
    assert "limits.record_bytes" in rejects and "limits.xml_depth" in rejects

    (folder / "all.xml.gz").write_bytes(gzip.compress(export.ljust(100_001)))
    done = load(server, folder)
    assert done.returncode == 1 and "limits.decompressed_bytes" in done.stderr

    def total(query):
        return json.loads(server.get("/api/search", q=query, database="loaded")[2]).get("total")

    wait_until(lambda: total("tide") == 201, "the first load to be served")
    assert (total("w1"), total("w2"), total(SECRET)) == (1, 0, 0)
