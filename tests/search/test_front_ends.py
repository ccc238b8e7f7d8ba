"""A failed member is named in every protocol, as real clients see it."""

import subprocess

import pytest

from tests.support.faults import FaultProxy
from tests.support.federation import book, isbn
from tests.support.needs import program
from tests.support.server import serving
from tests.support.zebra import zebra


@pytest.fixture(scope="module")
def consortium(tmp_path_factory):
    folder = tmp_path_factory.mktemp("consortium")
    with (
        zebra(folder / "zebra", [book(n) for n in range(200)]) as peer,
        FaultProxy(peer.port, "html") as proxy,
    ):
        members = f"""
            [members.north]
            catalog = {{ type = "z3950", address = "{peer.address}" }}
            [members.south]
            catalog = {{ type = "sru", url = "{proxy.url}" }}
        """
        with serving(folder, members) as server:
            server.proxy = proxy
            yield server


def yaz_client(server, *commands):
    script = "\n".join((*commands, "quit\n"))
    command = [program("yaz-client"), f"tcp:{server.address}/Default"]
    return subprocess.run(command, input=script, capture_output=True, text=True, timeout=60).stdout


def test_json(consortium):
    report = consortium.search(isbn(3))
    assert (report["total"], report["members"][0]["state"]) == (1, "ok")
    assert report["members"][1]["state"] in ("error", "skipped")
    assert "web page" in report["members"][1]["message"]


def test_sru(consortium):
    _, _, body = consortium.get(
        "/all", version="1.2", operation="searchRetrieve", query=f"bath.isbn={isbn(3)}"
    )
    records, _, diagnostics = body.decode().partition("diagnostics")
    assert isbn(3) in records
    assert "south" in diagnostics


def test_z3950(consortium):
    output = yaz_client(consortium, "find @attr 1=4 rivers", "show 150+1")
    assert "Number of hits: 200" in output
    assert "south" in output.partition("Sent presentRequest")[0]
    assert isbn(149) in output


def test_a_client_cannot_name_a_host(consortium):
    proxy = consortium.proxy
    before = proxy.connections
    assert "[235]" in yaz_client(consortium, f"base {proxy.address}/Default", "find rivers")
    assert consortium.get("/api/search", q="rivers", database=proxy.url)[0] == 404
    assert proxy.connections == before
