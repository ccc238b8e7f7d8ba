"""The real server, driven by yaz-client and zoomsh."""

import json
import re
import socket
import time
from unicodedata import normalize

import pytest
from lxml import etree

from onshelf.app.passwords import hash_password
from onshelf.marc import mrk
from onshelf.z3950 import apdus, codec, oids
from tests.support.needs import shared
from tests.support.records import record
from tests.support.server import free_port, serving
from tests.support.z3950 import Client, marcdump, operand, yaz_client, zoomsh
from tests.support.zebra import zebra


def book(id, title, author, year, *more):
    fixed = f"240115s{year}    xxu           000 1 eng d"
    lines = [f"001 {id}", f"008 {fixed}", f"100 1# $a {author}", f"245 10 $a {title}", *more]
    return record("\n".join([*lines, f"264 #1 $b Lantern Press, $c {year}.", "300 ## $a 412 pages"]))


PRIDE = (
    "Pride and prejudice",
    "Austen, Jane",
    2014,
    "020 ## $a 9781999990107",
    "650 #0 $a Courtship $v Fiction.",
)
NORTH = [
    book("n1", *PRIDE, "852 0# $b Main $h PR4034", "876 ## $a i1 $p 301 $x Staff secret"),
    book("n2", "Persuasion", "Austen, Jane", 1998, "010 ## $a 98012345", "035 ## $a (OCoLC)4242"),
    book("n3", "Prejudice and the law", "Zola, Émile", 2005, "022 ## $a 0028-0836"),
    book("n4", "Météo marine", "Brun, Anne", 1987, "852 ## $b Dépôt"),
]
SOUTH = [book("s1", *PRIDE, "852 1# $b Adult $h 823", "876 ## $a 9 $p 402 $j Lost")]


def titles(output):
    return re.findall(r"^245 .. \$a (.*)$", output, re.MULTILINE)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("z3950")
    for name, records in {"north": NORTH, "south": SOUTH}.items():
        (folder / f"{name}.mrk").write_text("\n".join(map(mrk.write, records)))
    toml = f"""
        members.north.catalog = {{ type = "marc", files = ["north.mrk"] }}
        members.south.catalog = {{ type = "marc", files = ["south.mrk"] }}
        members.dead.catalog = {{ type = "z3950", address = "127.0.0.1:{free_port()}" }}
        groups = {{ local = ["north", "south"], old = ["north"] }}
        output.marc8_databases = ["old"]
        accounts.ill = {{ password_hash = "{hash_password("se/same")}" }}
    """
    with serving(folder, toml, 'anonymous = ["local"]') as running:
        yield running
    assert "Traceback" not in running.log


def session(server, *commands, database="local"):
    return yaz_client(f"open {server.address}/{database}", *commands)


@pytest.mark.parametrize("version", [2, 3])
def test_one_title_carries_both_members_holdings(server, version):
    output = yaz_client(
        f"zversion {version}", f"open {server.address}/local", "refid r7", "find @attr 1=7 1999990102", "show"
    )
    assert f"accepted by v{version} target" in output and output.count("Reference Id: r7") == 2
    assert re.findall(r"^999 .*\$a (\w+) .*\$p (\d+) \$s (\w+)", output, re.MULTILINE) == [
        ("north", "301", "unknown"),
        ("south", "402", "lost"),
    ]


@pytest.mark.parametrize(
    ("rpn", "cql", "found"),
    [
        ("@attr 1=4 prejudice", "dc.title=prejudice", "n1 n3"),
        ('@attr 1=4 "and prejudice"', 'dc.title="and prejudice"', "n1"),
        ('@attr 1=4 @attr 4=6 @attr 2=102 "law prejudice"', 'dc.title all "law prejudice"', "n3"),
        ("@attr 1=4 @attr 5=1 pers", "dc.title=pers*", "n2"),
        ("@attr 1=4 @attr 3=1 @attr 4=1 prejudice", 'dc.title="^prejudice"', "n3"),
        ('@attr 1=4 @attr 3=1 @attr 4=1 @attr 5=1 "pride and pr"', 'dc.title="^pride and pr*"', "n1"),
        ('@attr 1=1003 @attr 3=1 @attr 6=3 "austen, jane"', 'dc.creator=="austen jane"', "n1 n2"),
        ("@attr 1=1 émile", "dc.creator=emile", "n3"),
        ("@attr 1=21 courtship", "dc.subject=courtship", "n1"),
        ("@attr 1=1035 meteo", "météo", "n4"),
        ("@attr 1=7 @attr 5=1 978-1-9999901-0-7", "bath.isbn=1999990102", "n1"),
        ("@attr 1=8 00280836", "bath.issn=0028-0836", "n3"),
        ("@attr 1=9 98-12345", "bath.lccn=98012345", "n2"),
        ("@attr 1=1211 ocm00004242", "dc.identifier=4242", "n2"),
        ("@attr 1=1007 9781999990107", "dc.identifier=9781999990107", "n1"),
        ("@attr 1=12 n4", "rec.id=n4", "n4"),
        ("@attr 1=31 @attr 2=1 @attr 4=4 2005", "dc.date<2005", "n2 n4"),
        ("@not @attr 1=_ALLRECORDS @attr 2=103 x austen", "cql.allRecords=1 not austen", "n3 n4"),
        ("@and austen @or law pride", "austen and (law or pride)", "n1"),
    ],
)
def test_rpn_and_cql_find_the_same_titles(server, rpn, cql, found):
    expected = sorted(each.value("245", "a") for each in NORTH if each.id in found.split())
    by_rpn = zoomsh(f"connect {server.address}/local", f"search {rpn}", "show 0 9")
    by_type_104 = zoomsh(f"connect {server.address}/local", f"search cql:{cql}", "show 0 9")
    by_sru = zoomsh("set sru get", f"connect {server.url}/local", f"search cql:{cql}", "show 0 9")
    assert titles(by_rpn) == titles(by_type_104) == re.findall(r'tag="245".*?code="a">(.*?)<', by_sru)
    assert sorted(titles(by_rpn)) == expected


@pytest.mark.parametrize(
    ("syntax", "elements", "expected"),
    [
        ("usmarc", "b", "852 1  $3 south #1 $a south $b Adult $h 823"),
        ("opac", "F", " availableNow: 0\n restrictions: lost\n itemId: 402"),
        ("opac", "mfhd", "MARC holdings 1"),
        ("xml", "F", '<subfield code="s">lost</subfield>'),
        ("xml", "MARC21-xml", '<subfield code="s">lost</subfield>'),
        ("xml", "opacxml", "<restrictions>lost</restrictions>"),
        ("sutrs", "F", "Adult | 823"),
        ("json", "F", '"status":"lost"'),
        ("json", "marcjson", '{"s":"lost"}'),
        ("xml", "marcjson", "[25]"),
        ("grs-1", "F", "[239]"),
    ],
)
def test_syntaxes(server, syntax, elements, expected):
    output = session(server, f"format {syntax}", f"elements {elements}", "find pride", "show")
    assert expected in output and "Staff secret" not in output


@pytest.mark.parametrize(
    ("commands", "diagnostic"),
    [
        ("find @attr 1=9999 a", "[114]"),
        ("find @attrset gils a", "[121]"),
        ("find @prox 0 1 1 2 k 2 a b", "[110]"),
        ("find @attr 1=31 soon", "[126]"),
        ("find @set nothing", "[30]"),
        ("querytype ccl;find ti=a", "[107]"),
        ("querytype cql;find (a", "[108]"),
        ("base nowhere;find a", "[235]"),
        ("base all;find a", "[1011]"),
        ("find pride;show 2", "[13]"),
        ("find pride;sort 1=21 <", "[207]"),
        ("scanstep 1;scan @attr 1=4 a", "[205]"),
        ("itemorder ill 1", "[221]"),
    ],
)
def test_diagnostics(server, commands, diagnostic):
    assert diagnostic in session(server, *commands.split(";"))


def test_sets_sort_scan_delete_and_close(server):
    output = session(
        server,
        "find austen",
        "find @or @set 1 law",
        "sort 1=31 >",
        "show 1+3",
        "sort 1=4 <",
        "show 1+3",
        "scanpos 2",
        "scansize 2",
        "scan @attr 1=1003 @attr 3=1 @attr 4=1 brun",
        "delete 1",
        "close",
    )
    by_date = ["Pride and prejudice", "Prejudice and the law", "Persuasion"]
    assert titles(output) == by_date + sorted(by_date)
    assert "  Austen, Jane (2)\n* Brun, Anne (1)" in output
    assert "deleteResultSetResponse status=0" in output and "Reason: finished" in output


def test_several_databases_with_piggybacked_records(server):
    output = session(server, "base south north", "ssub 9", "lslb 10", "find austen")
    assert "Number of hits: 2" in output and sorted(re.findall(r"\[(\w+)\]Record", output)) == [
        "north",
        "south",
    ]


@pytest.mark.parametrize(
    ("proposed", "database", "sent"),
    [("", "old", "marc8"), ("MARC-8", "local", "marc8"), ("UTF-8", "old", "utf8"), ("", "local", "utf8")],
)
def test_marc8_by_database_or_by_negotiation(server, proposed, database, sent):
    start = [f"set charset {proposed}"] * bool(proposed) + [f"connect {server.address}/{database}"]
    output = zoomsh(*start, "search marine", "show 0 1", f"show 0 1 render;charset={sent},utf8")
    assert re.search(r"^\d{5}nam (.)22", output, re.MULTILINE)[1] == {"marc8": " ", "utf8": "a"}[sent]
    assert "$b Dépôt" in normalize("NFC", output)


@pytest.mark.parametrize("sign_in", ["auth ill/se/same", "auth ill se/same"])
def test_an_account_sees_more_and_is_told_of_the_failed_member(server, sign_in):
    output = yaz_client(sign_in, f"open {server.address}/all", "find pride", "base dead", "find pride")
    assert "Number of hits: 1" in output and "Result Set Status: subset" in output
    assert "SearchResult-1: term=dead: catalog" in output
    assert re.search(r"\[109\].*'dead: ", output)
    assert "se/same" not in server.log


def test_a_wrong_password_is_refused_at_init(server):
    assert "Bib-1:1011" in zoomsh("set user ill", "set password wrong", f"connect {server.address}")


def test_a_flood_from_a_client_that_does_not_read_stalls_nobody(server):
    search = apdus.SearchRequest(
        query=operand("", "lantern"), databases=("local",), small_set=9, syntax=oids.XML
    )
    with Client(server.port) as flood, Client(server.port) as other:
        flood.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        flood.ask(apdus.InitRequest())
        flood.socket.setblocking(False)
        sent, stuck_since = 0, time.monotonic()
        requests = codec.encode(search) * 1000
        while time.monotonic() - stuck_since < 0.5:
            try:
                sent += flood.socket.send(requests[sent % len(requests) :])
                stuck_since = time.monotonic()
            except BlockingIOError:
                time.sleep(0.02)
            assert sent < 100 << 20, "the server never stopped reading"
        other.ask(apdus.InitRequest())
        assert other.ask(search).total == 4


def test_stopping_the_server_closes_with_a_reason(tmp_path):
    (tmp_path / "south.mrk").write_text(mrk.write(SOUTH[0]))
    toml = 'members.south.catalog = { type = "marc", files = ["south.mrk"] }'
    with serving(tmp_path, toml) as running, Client(running.port) as client:
        client.ask(apdus.InitRequest())
        running.process.terminate()
        assert client.read().reason == apdus.CloseReason.SHUTDOWN
        assert client.read() is None


def test_paging_past_an_estimate_gives_each_title_once(tmp_path):
    books = [
        book(f"b{n}", f"Survey {n}", "Brun, Anne", 1900 + n, f"035 ## $a (OCoLC){n + 1}") for n in range(30)
    ]
    with zebra(tmp_path / "zebra", books, index_numbers=True) as peer:
        member = f'catalog = {{ type = "z3950", address = "{peer.address}" }}'
        with serving(tmp_path, f"search.merge_window = 5\nmembers.a.{member}\nmembers.b.{member}") as running:
            output = zoomsh(f"connect {running.address}", "search @attr 1=4 survey", "show 0 60")
    assert "term=total: at most" in output
    real = [each for each in titles(output) if each != "[No title at this position]"]
    assert sorted(real) == sorted(each.value("245", "a") for each in books)
    assert "diagnostic" not in output.lower()


def test_real_records_read_back_in_every_form(tmp_path):
    files = {
        "psu": ("symphony", "penn-state/sample_psucat.mrc.gz"),
        "princeton": ("alma", "princeton-voyager-recap/998574693506421.mrx.gz"),
    }
    toml = "".join(
        f'[members.{code}]\ndialect = "{dialect}"\n'
        f'catalog = {{ type = "marc", files = [{json.dumps(str(shared(f"data/holdings/{path}")))}] }}\n'
        for code, (dialect, path) in files.items()
    )
    schema = etree.XMLSchema(file=str(shared("data/schemas/opacxml/opacxml.xsd")))
    more = 'limits.page_size = 1000\ngroups.old = ["psu", "princeton"]\noutput.marc8_databases = ["old"]\n'
    with serving(tmp_path, more + toml) as running:
        total = running.search("cql.allRecords=1")["total"]
        everything = "find @attr 1=_ALLRECORDS x", f"show 1+{total}"
        for database, charset in {"all": "UTF-8", "old": "MARC-8"}.items():
            saved = tmp_path / f"{charset}.mrc"
            yaz_client(f"open {running.address}/{database}", f"set_marcdump {saved}", *everything)
            lines = marcdump(tmp_path, saved.read_bytes(), "-f", charset, "-t", "UTF-8")
            assert sum(line.startswith("001 ") for line in lines) == total > 400
        # YAZ reads our BER, and writes it as XML. Ours must hold the same circulation data.
        connect = f"connect {running.address}", "search @attr 1=_ALLRECORDS x"
        by_yaz = zoomsh("set preferredRecordSyntax opac", *connect, f"show 0 {total} xml")
        ours = zoomsh(
            "set preferredRecordSyntax xml", "set elementSetName opacxml", *connect, f"show 0 {total}"
        )

    def circulations(output):
        documents = [
            etree.fromstring(text) for text in re.findall("(?s)<opacRecord>.*?</opacRecord>", output)
        ]
        assert len(documents) == total and all(map(schema.validate, documents))
        return [
            (part.tag, part.get("value", part.text))
            for document in documents
            for part in document.iterfind(".//circulation/*")
        ]

    assert circulations(by_yaz) == circulations(ours)
    assert ("availableNow", "1") in circulations(ours)
