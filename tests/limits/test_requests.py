"""Each limit on a request: input at the limit is served, and one more is refused. By default, and as set."""

import pytest

from benchmarks.usage import memory
from onshelf.settings.limits import MIB
from onshelf.z3950 import apdus, codec, oids
from onshelf.z3950.ber import children, context, element
from tests.limits.capped import assert_unharmed, capped, http, quickly, session, sru
from tests.support.server import fetch
from tests.support.z3950 import operand, zoomsh

AS_SET = {
    "apdu_bytes": 20_000,
    "url_bytes": 2000,
    "body_bytes": 30_000,
    "ber_depth": 40,
    "xml_depth": 8,
    "query_depth": 6,
    "query_characters": 400,
    "query_terms": 12,
    "query_words": 30,
    "masked_words": 2,
    "mask_letters": 3,
    "page_size": 7,
    "scan_size": 5,
    "result_sets": 3,
    "sort_size": 9,
}
TITLES = 1001
# Python alone takes two seconds to normalise 32,000 of these, and four times that for twice as many.
DIACRITICS = "\u0301", "\u0316"


@pytest.fixture(scope="module", params=[{}, AS_SET], ids=["default", "set"])
def running(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("requests")
    records = (
        f"=LDR  00000nam a2200000 a 4500\n=001  b{n}\n=008  000101s{1000 + n}\n=245  00$aTide w{n}\n\n"
        for n in range(TITLES if not request.param else 20)
    )
    (folder / "m.mrk").write_text("".join(records))
    with capped(
        folder, '[members.m]\ncatalog = { type = "marc", files = ["m.mrk"] }\n', **request.param
    ) as one:
        yield one


@pytest.fixture
def server(running):
    yield running
    assert running.search("w1")["total"] == 1
    assert_unharmed(running)


def search(query, **more):
    return apdus.SearchRequest(query=query, databases=("all",), **more)


def test_apdu_bytes(server):
    def padded(size):
        room = size - (
            len(codec.encode(apdus.InitRequest(implementation_name="x" * (size - 99)))) - size + 99
        )
        return apdus.InitRequest(implementation_name="x" * room)

    most = server.limits.apdu_bytes
    with session(server) as client:
        assert len(codec.encode(padded(most))) == most
        assert client.ask(padded(most)).accepted
        client.socket.sendall(codec.encode(padded(most + 1))[:20])  # its length is enough
        assert f"limit of {most:,} bytes" in client.read().message
        assert client.read() is None


def test_ber_depth(server):
    def nested(depth):
        unknown = b""
        for _ in range(depth - 1):
            unknown = element(context(999, constructed=True), unknown)
        ((tag, content),) = children(codec.encode(apdus.InitRequest()))
        return element(tag, content + unknown)

    most = server.limits.ber_depth
    with session(server) as client:
        client.socket.sendall(nested(most))
        assert client.read().accepted
        client.socket.sendall(nested(most + 1))
        assert f"deeper than the limit of {most}" in client.read().message


def test_an_apdu_of_countless_elements(server):
    with session(server) as client:
        client.socket.sendall(element(b"\xb4", b"\x04\0" * (server.limits.apdu_bytes // 2 - 9)))
        assert "elements" in client.read().message


def test_url_bytes(server):
    def get(size, header=0):
        return http(
            server, b"GET %s HTTP/1.0\r\nX: %s\r\n\r\n" % (b"/health?".ljust(size, b"x"), b"x" * header)
        )

    most = server.limits.url_bytes
    assert get(most, header=16_000)[0] == 200
    for size, header, expected in ((most + 1, 0, 414), (most, 17_000, 431), (most, 999_999, 431)):
        status, reply = get(size, header)
        assert status == expected and "limits.url_bytes" in reply
    assert '"reason":"The URL is over' in server.log


def test_body_bytes(server):
    most = server.limits.body_bytes
    assert fetch(server.url + "/all", b"query=w1&x-more=".ljust(most, b"%"))[0] == 200
    chunks = b"Host: h\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s" % (most + 1, bytes(most + 1))
    for rest in (b"Host: h\r\nContent-Length: %d\r\n\r\n" % (most + 1), chunks):
        status, reply = http(server, b"POST /all HTTP/1.1\r\n" + rest)
        assert status == 413 and "limits.body_bytes" in reply


def test_a_line_of_blanks_takes_no_longer_than_another(server):
    head, count = b"POST /all HTTP/1.1\r\nHost: h\r\n", server.limits.url_bytes
    for rest in (
        b"X:" + b" " * count + b"\0\r\n\r\n",
        b"X:\r\n" + b" \r\n" * (count // 3) + b" \0\r\n\r\n",
        b"Transfer-Encoding: chunked\r\n\r\n1;" + b" " * count + b"\n\r\n",
    ):
        assert http(server, head + rest)[0] == 400


def test_xml_depth(server):
    def post(depth):
        header = "<a>" * (depth - 2) + "</a>" * (depth - 2)
        body = (
            f'<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Header>{header}</Header>'
            "<Body><searchRetrieveRequest><query>w1</query></searchRetrieveRequest></Body></Envelope>"
        )
        with quickly(server):
            return fetch(server.url + "/all", body.encode(), {"Content-Type": "text/xml"})[2]

    assert b"numberOfRecords>1<" in post(server.limits.xml_depth)
    assert b"limits.xml_depth" in post(server.limits.xml_depth + 1)
    assert b"faultstring" in post(server.limits.body_bytes // 8)


def words(count):
    return [f"w{n}" for n in range(count)]


def nest(operators, template):
    """Operators alternate, since a run of one is flattened."""
    query = "w1"
    for n in range(operators):
        query = template.format(("and", "or")[n % 2], query)
    return query


# For each limit: CQL and PQF of a given size, and the diagnostics of SRU and Bib-1.
QUERIES = {
    "query_depth": (lambda n: nest(n, "(w1 {} {})"), lambda n: nest(n, "@{} w1 {}"), 13, 6),
    "query_characters": (lambda n: "w" * n, lambda n: "w" * n, 12, 11),
    "query_terms": (lambda n: " or ".join(words(n)), lambda n: "@or " * (n - 1) + " ".join(words(n)), 38, 6),
    "query_words": (lambda n: f'"{" ".join(words(n))}"', lambda n: f'"{" ".join(words(n))}"', 23, 5),
    "masked_words": (lambda n: f'"{"tid* " * n}"', lambda n: f'@attr 5=101 "{"tid# " * n}"', 30, 7),
}


@pytest.mark.parametrize("key", QUERIES)
def test_query_limits_over_http(server, key):
    cql, pqf, diagnostic, _ = QUERIES[key]
    most = getattr(server.limits, key)
    for write, kind in ((cql, "cql"), (pqf, "pqf")):
        assert sru(server, query=write(most), queryType=kind)[0] is None
        code, reply = sru(server, query=write(most + 1), queryType=kind)
        assert code == diagnostic and "at most" in reply


@pytest.mark.parametrize("key", ["query_depth", "query_terms", "query_words", "masked_words"])
def test_query_limits_from_yaz(server, key):
    _, pqf, _, diagnostic = QUERIES[key]
    most = getattr(server.limits, key)
    with quickly(server):
        within, past = (zoomsh(f"connect {server.address}/all", f"search {pqf(n)}") for n in (most, most + 1))
    assert " hits" in within
    assert f"(Bib-1:{diagnostic}) at most" in past


def test_mask_letters(server):
    fewest = server.limits.mask_letters
    assert sru(server, query="tide"[:fewest] + "*")[0] is None
    assert sru(server, query="tide"[: fewest - 1] + "?*")[0] == 29


def test_a_term_of_diacritics_takes_no_longer_than_another(server):
    def term(length):
        return "a" + "".join(mark * (length // 2 - 1) for mark in DIACRITICS)

    most = server.limits.query_characters
    for kind in ("cql", "pqf", "searchTerms"):
        assert sru(server, query=term(most), queryType=kind)[0] is None
    with session(server) as client:
        assert client.ask(search(operand("1=4", term(most)))).succeeded
        assert client.ask(search(operand("1=4", term(most * 4)))).failure[0].code == 11


def test_daia_has_the_limits_of_a_query(server):
    def status(ids):
        with quickly(server):
            return fetch(server.url + "/daia", ("id=" + "|".join(ids)).encode())[0]

    most = server.limits.query_terms
    assert (status(words(most)), status(words(most + 1))) == (200, 422)
    assert status(letter * (server.limits.query_characters // 2 + 1) for letter in "ab") == 422


def test_page_size(server):
    most = server.limits.page_size
    assert len(server.search("tide", count=most)["titles"]) == most
    status, _, body = server.get("/api/search", q="tide", count=most + 1)
    assert status == 400 and b"at most %d" % most in body

    _, reply = sru(server, query="tide", maximumRecords=10**12)
    assert reply.count("<zs:record>") == most and f"nextRecordPosition>{most + 1}<" in reply
    with session(server) as client:
        client.ask(search(operand("1=4", "tide")))
        page = client.ask(apdus.PresentRequest(start=1, count=most + 1, syntax=oids.USMARC))
    assert (len(page.records), page.next_position) == (most, most + 1)


def test_scan_size(server):
    most = server.limits.scan_size
    assert sru(server, scanClause="dc.title=a", maximumTerms=most)[1].count("numberOfRecords>1<") == most
    assert sru(server, scanClause="dc.title=a", maximumTerms=most + 1)[0] == 121
    assert sru(server, query="tide", facetLimit="9999:dc.date")[1].count("<actualTerm>") == most
    with session(server) as client:
        within, past = (
            client.ask(
                apdus.ScanRequest(databases=("all",), operand=operand("1=4", "a"), count=count)
            ).listing
            for count in (most, most + 1)
        )
    assert (len(within.entries), past.diagnostics[0].code) == (most, 1029)


def test_result_sets(server):
    with session(server) as client:
        for n in range(server.limits.result_sets + 1):
            client.ask(search(operand("1=4", "w1"), result_set=str(n)))
        dropped, kept = (client.ask(apdus.PresentRequest(result_set=name, start=1, count=1)) for name in "01")
    assert (dropped.failure[0].code, kept.returned) == (27, 1)


def test_sort_size(server):
    def sort(hits, keys):
        return sru(server, query=f"dc.date < {1000 + hits} sortBy {keys}")[0]

    most = server.limits.sort_size
    assert (sort(most, "dc.date dc.title"), sort(most + 1, "dc.date dc.title")) == (None, 83)
    assert sort(most + 1, "dc.title") is None


def test_result_sets_do_not_keep_their_compiled_patterns(server):
    """Each of these compiles to some 10 MB."""

    def keep(name):
        assert sru(server, query=f"tide or *{name}??e*ab or *{name}??e*cd", maximumRecords=1)[0] is None

    keep("z")
    before = memory(server.process.pid).own
    for name in "abcdefgh":
        keep(name)
    assert memory(server.process.pid).own - before < 40 * MIB


def test_an_endless_xml_declaration(server):
    body = b"<?xml " + b'encoding="utf-16' * (server.limits.body_bytes // 17)
    with quickly(server):
        assert b"ill-formed" in fetch(server.url + "/all", body, {"Content-Type": "text/xml"})[2]
