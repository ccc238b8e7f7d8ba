"""Real clients against the real server: YAZ's two in each SRU mode, and sruthi."""

import re

import pytest
import sruthi

from tests.support.consortium import ALMANACS, ISBN
from tests.support.z3950 import yaz_client, zoomsh

MODES = [(method, version) for method in ("get", "post", "soap") for version in ("1.1", "1.2", "2.0")]


@pytest.mark.parametrize(("method", "version"), MODES)
def test_yaz_client(server, method, version):
    output = yaz_client(
        f"sru {method} {version}",
        f"open {server.url}/local",
        "querytype cql",
        f"find bath.isbn={ISBN}",
        "show 1",
        "schema opacxml",
        "show 1",
        "scan dc.title=tides",
        "explain",
        "find dc.rights=none",
    )
    assert "Number of hits: 1" in output
    assert '<subfield code="a">river</subfield>' in output and "<nucCode>north</nucCode>" in output
    assert re.search(r"Tides and shores : a field guide.*\b1\b", output)
    assert "<indexInfo>" in output
    assert "info:srw/diagnostic/1/16" in output


@pytest.mark.parametrize(("method", "version"), MODES)
def test_zoomsh(server, method, version):
    output = zoomsh(
        f"set sru {method}",
        f"set sru_version {version}",
        f"connect {server.url}/local",
        "search cql:almanac",
        f"show 0 {ALMANACS}",
        "search cql:dc.rights=none",
    )
    assert f"{ALMANACS} hits" in output
    assert len(set(re.findall(r"Almanac of harbour \w+", output))) == ALMANACS
    assert "Unsupported index" in output


def test_zoomsh_sorts_and_reads_facets(server):
    output = zoomsh(
        "set sru get",
        "set sru_version 2.0",
        "set facets @attr 1=dc.language @attr 3=5",
        f"connect {server.url}/local",
        "sortby cql dc.date <",
        "search cql:almanac",
        "show 0 1",
        "facets",
    )
    assert "harbour AAA" in output and re.search(r"fre\W+4", output)


def test_yaz_clients_and_a_failed_member(server):
    output = yaz_client("sru get 1.2", f"open {server.url}/all", "querytype cql", "find tides", "show 1")
    assert "Tides and shores" in output and "Gone Institute" in output
    quiet = ("set sru get", "set extraArgs x-onshelf-diagnostics=fatal", f"connect {server.url}/all")
    assert "Tides and shores" in zoomsh(*quiet, "search cql:tides", "show 0 1")
    assert "1:59) gone" in zoomsh(*quiet, "search cql:zyzzyva")


@pytest.mark.parametrize("method", ["get", "soap"])
@pytest.mark.parametrize("version", ["1.2", "2.0"])
def test_yaz_sends_prefix_notation_by_default(server, method, version):
    output = zoomsh(
        f"set sru {method}",
        f"set sru_version {version}",
        f"connect {server.url}/local",
        "search @and @attr 1=4 almanac @attr 1=31 @attr 2=1 1974",
        "scan @attr 1=1003 marsh",
    )
    assert "3 hits" in output and "Marsh, Edith" in output


def test_sruthi(server):
    url = f"{server.url}/local"
    records = sruthi.searchretrieve(url, query="almanac", record_schema="dc")
    assert len({record["title"] for record in records}) == records.count == ALMANACS
    explained = sruthi.explain(url)
    assert "isbn" in explained["index"]["bath"] and "isohold" in explained["schema"]
    with pytest.raises(sruthi.SruError, match="Unsupported index"):
        sruthi.searchretrieve(url, query="dc.rights=none")
