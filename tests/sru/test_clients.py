"""Real clients against the real server: YAZ's two in each SRU mode, and sruthi."""

import re
import subprocess

import pytest
import sruthi

from tests.support.consortium import ALMANACS, ISBN
from tests.support.needs import program

MODES = [(method, version) for method in ("get", "post", "soap") for version in ("1.1", "1.2", "2.0")]


def run(name, folder, *commands):
    script = "\n".join([*commands, "quit", ""])
    done = subprocess.run(
        [program(name)], input=script, capture_output=True, text=True, cwd=folder, timeout=60
    )
    return done.stdout + done.stderr


@pytest.mark.parametrize(("method", "version"), MODES)
def test_yaz_client(server, tmp_path, method, version):
    output = run(
        "yaz-client",
        tmp_path,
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
def test_zoomsh(server, tmp_path, method, version):
    output = run(
        "zoomsh",
        tmp_path,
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


def test_zoomsh_sorts_and_reads_facets(server, tmp_path):
    output = run(
        "zoomsh",
        tmp_path,
        "set sru get",
        "set facets @attr 1=dc.language @attr 3=5",
        f"connect {server.url}/local",
        "sortby cql dc.date <",
        "search cql:almanac",
        "show 0 1",
        "facets",
    )
    assert "harbour AAA" in output and re.search(r"fre\W+4", output)


def test_yaz_clients_get_records_and_the_name_of_a_failed_member(server, tmp_path):
    output = run(
        "yaz-client",
        tmp_path,
        "sru get 1.2",
        f"open {server.url}/all",
        "querytype cql",
        "find tides",
        "show 1",
    )
    assert "Tides and shores" in output and "Gone Institute" in output
    output = run(
        "zoomsh", tmp_path, "set sru get", f"connect {server.url}/all", "search cql:tides", "show 0 1"
    )
    assert "Tides and shores" in output and "gone" in output


def test_sruthi(server):
    url = f"{server.url}/local"
    records = sruthi.searchretrieve(url, query="almanac", record_schema="dc")
    assert len({record["title"] for record in records}) == records.count == ALMANACS
    explained = sruthi.explain(url)
    assert "isbn" in explained["index"]["bath"] and "isohold" in explained["schema"]
    with pytest.raises(sruthi.SruError, match="Unsupported index"):
        sruthi.searchretrieve(url, query="dc.rights=none")
