"""The SRU adapter: against Zebra, recorded replies of real servers, and a scripted server."""

from base64 import b64decode
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest_twisted import ensureDeferred
from twisted.internet import reactor
from twisted.web import resource, server

from onshelf.errors import Refusal
from onshelf.marc import marcxml, xml
from onshelf.model import State, Status
from onshelf_adapters.catalogs import profiles, sru_reply
from tests.support.certificates import certificates
from tests.support.federation import book, isbn, numbers, probe, searching, sru, word
from tests.support.http_vendor import Vendor
from tests.support.needs import shared
from tests.support.zebra import zebra


@pytest.fixture(scope="module")
def shelf(tmp_path_factory):
    with zebra(tmp_path_factory.mktemp("zebra"), [book(n) for n in range(30)]) as peer:
        yield peer


@asynccontextmanager
async def scripted(folder, answer, member=None, **keys):
    """`answer` is the body of every reply, or makes one from the request."""
    requests = []

    class Catalog(resource.Resource):
        isLeaf = True

        def render(self, request):
            request.keys = {name.decode(): values[0] for name, values in request.args.items()}
            requests.append(request)
            return answer(request) if callable(answer) else answer

    port = reactor.listenTCP(0, server.Site(Catalog()), interface="127.0.0.1")
    peer = SimpleNamespace(url=f"http://127.0.0.1:{port.getHost().port}/sru?key=sesame")
    try:
        async with searching(folder, {"m": {"catalog": sru(peer, **keys), **(member or {})}}) as client:
            client.requests = requests
            yield client
    finally:
        await port.stopListening()


def response(total, records=(), more=""):
    listed = "".join(f"<record><recordData>{each}</recordData></record>" for each in records)
    body = f"<numberOfRecords>{total}</numberOfRecords><records>{listed}</records>{more}"
    return f"<searchRetrieveResponse>{body}</searchRetrieveResponse>".encode()


def paged(records):
    def answer(request):
        start, count = int(request.keys["startRecord"]), int(request.keys["maximumRecords"])
        return response(len(records), records[start - 1 :][:count])

    return answer


def diagnostic(number, details=""):
    return f"<diagnostic><uri>info:srw/diagnostic/1/{number}</uri><details>{details}</details></diagnostic>"


def recorded(name):
    return shared(f"data/services/{name}").read_bytes()


async def failure(client, query="rivers"):
    with pytest.raises(Refusal) as caught:
        await client.page(query)
    return caught.value.members[0].catalog


@pytest.mark.parametrize(
    "keys", [{"version": "1.1"}, {"version": "2.0"}, {"method": "POST"}, {"profile": "koha"}]
)
@ensureDeferred
async def test_versions_and_methods_at_zebra(tmp_path, shelf, keys):
    async with searching(tmp_path, {"m": sru(shelf, page_size=7, **keys)}) as client:
        assert numbers((await client.page("rivers", count=30)).titles) == list(range(30))
        assert (await client.page("absent")).total == 0


@ensureDeferred
async def test_an_exact_search_is_not_misread_by_yaz_as_no_hits(tmp_path, shelf):
    async with searching(tmp_path, {"m": sru(shelf)}) as client:
        assert (await client.page(f'dc.title=="{word(1)} rivers of the north"')).total == 1
    async with searching(tmp_path, {"m": sru(shelf, schema="nonsense")}) as client:
        assert "nonsense" in (await failure(client)).message


@ensureDeferred
async def test_a_probe(tmp_path, shelf):
    found = await probe(tmp_path, sru(shelf))
    assert (found.facts["version"], found.facts["schema"], len(found.samples)) == ("1.2", "marcxml", 10)


@pytest.mark.parametrize(
    ("name", "dialect", "hits", "records", "holdings"),
    [
        ("sru/sru-alma.xml", "alma", 3, 3, 3),
        ("sru/sru-bibsys.xml", "marc21", 1, 1, 100),
        ("sru/sru-kth.xml", "marc21", 1053, 10, 10),
        ("sru/sru-loc.xml", "marc21", 2525, 10, 10),
        ("sru/sru-loc2.xml", "marc21", 1, 1, 1),
        ("sru/sru-zdb.xml", "marc21", 8, 8, 8),
        ("opac-voyager/yale-sru-opac-1.xml", "marc21", 1, 1, 1),
    ],
)
@ensureDeferred
async def test_recorded_marc_replies(tmp_path, name, dialect, hits, records, holdings):
    async with scripted(tmp_path, recorded(name), {"dialect": dialect}) as client:
        report = await client.page("rivers")
    assert (report.members[0].hits, report.members[0].catalog.state) == (hits, State.OK)
    assert sum(len(title.sources) for title in report.titles) == records
    assert sum(len(title.holdings) for title in report.titles) >= holdings


@ensureDeferred
async def test_voyagers_opac_xml_gives_a_status(tmp_path):
    async with scripted(tmp_path, recorded("opac-voyager/yale-sru-opac-1.xml"), profile="voyager") as client:
        (holding,) = (await client.page(isbn(1))).titles[0].holdings
    assert (holding.call_number, holding.items[0].status) == ("Leclair iPL 4", Status.AVAILABLE)
    assert client.requests[0].keys["recordSchema"] == b"opac"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sru-other/response_single.xml", "<archivaldescription>, not a MARC record"),
        ("sru-other/response_single_sru11.xml", "it ignores startRecord"),
        ("sru-other/test_searchretrieve_sru11.xml", "its records cannot be read"),
        ("sru-other/test_searchretrieve_warning.xml", "<dc>, not a MARC record"),
        ("sru-other/test_explain.xml", "no numberOfRecords"),
        ("sru-explain/alma_bad_explain_response.xml", "Mandatory parameter version"),
        ("sru-explain/loc_bad_explain_response.xml", "cannot run this search: SRU diagnostic 10"),
        ("sru/alma-bibs-api-invalid.xml", "not an SRU response"),
    ],
)
@ensureDeferred
async def test_recorded_replies_without_marc_are_failures(tmp_path, name, words):
    async with scripted(tmp_path, recorded(name)) as client:
        assert words in (await failure(client)).message


def test_recorded_explain_records():
    found = {
        path.name: sru_reply.schemas(sru_reply.parse(path.read_bytes(), "", 64))
        for path in shared("data/services/sru-explain").iterdir()
    }
    assert {name for name in found if "marcxml" in found[name]} >= {
        f"{server}_explain_response.xml" for server in ("alma", "gapines", "loc")
    }


def test_a_record_that_falsely_declares_utf16_is_read_when_packed_as_a_string():
    packed = xml.escape(recorded("sru/alma-bibs-api-invalid.xml").decode())
    found = sru_reply.read_record(xml.parse(f"<recordData>{packed}</recordData>".encode()), 64)
    assert found.marc.id == "990114012304702201"


@ensureDeferred
async def test_bad_records_cost_only_themselves(tmp_path):
    records = [marcxml.write(book(n)) for n in range(9)]
    records[1] = records[1].replace("Leeds", "Le\x1beds&#x1;")
    records[3] = records[3].replace("Leeds", "Hull & <Leeds")
    records[5] = diagnostic(64)
    records[7] = xml.escape(records[7])
    async with scripted(tmp_path, paged(records)) as client:
        report = await client.page("rivers")
    assert numbers(report.titles) == [0, 1, 2, 4, 6, 7, 8]
    assert report.members[0].catalog.message.startswith("2 of its records could not be read")


@ensureDeferred
async def test_charsets(tmp_path):
    body = response(1, [marcxml.write(book(1, more="500 ## $a Чехов"))]).decode().encode("cp1251")
    async with scripted(tmp_path, body, {"encoding": "cp1251"}, query_encoding="koi8-r") as client:
        assert (await client.page("Чехов")).titles[0].record.value("500", "a") == "Чехов"
        assert (await failure(client, "café")).state is State.UNSUPPORTED
    assert "Чехов".encode("koi8-r") in client.requests[0].keys["query"]


@ensureDeferred
async def test_a_warning_beside_records_marks_them_incomplete(tmp_path):
    body = response(
        1, [marcxml.write(book(1))], f"<diagnostics>{diagnostic(59, 'one branch is down')}</diagnostics>"
    )
    async with scripted(tmp_path, body) as client:
        (report,) = (await client.page("rivers")).members
    assert (report.holdings_complete, report.catalog.message) == (
        False,
        "SRU diagnostic 59: one branch is down",
    )


@ensureDeferred
async def test_credentials_are_sent_and_never_reported(tmp_path):
    body = response(0, more=f"<diagnostics>{diagnostic(3, 'reader hunter2 sesame')}</diagnostics>")
    async with scripted(tmp_path, body, user="reader", password="hunter2") as client:
        assert (await failure(client)).message == "SRU diagnostic 3: *** *** ***"
    (request,) = client.requests
    assert b64decode(request.getHeader("authorization").split()[1]) == b"reader:hunter2"
    assert request.keys["key"] == b"sesame"


@pytest.mark.filterwarnings("ignore:Passing pyOpenSSL")
@pytest.mark.parametrize(
    ("issued_for", "is_trusted", "state"),
    [
        ("127.0.0.1", True, State.OK),
        ("127.0.0.1", False, State.UNREACHABLE),
        ("127.0.0.2", True, State.UNREACHABLE),
    ],
)
@ensureDeferred
async def test_tls_is_verified(tmp_path, issued_for, is_trusted, state):
    made = certificates(tmp_path, issued_for)
    with Vendor(tls=made.server, always=(200, response(0))) as peer:
        table = sru(peer, password="hunter2", **({"ca_file": str(made.ca)} if is_trusted else {}))
        async with searching(tmp_path, {"m": table, "home": [book(1)]}) as client:
            outcomes = [(await client.page(text)).members[0].catalog for text in ("rivers", "north")]
    assert [each.state for each in outcomes] == [state] * 2
    if state is State.OK:
        assert len(peer.requests) == 2
    else:
        assert "certificate is not trusted" in outcomes[0].message
        assert peer.requests == []


@ensureDeferred
async def test_retry_after_is_obeyed(tmp_path):
    def busy(request):
        request.setResponseCode(429)
        request.setHeader("retry-after", "30")
        return b""

    async with scripted(tmp_path, busy) as client:
        assert [(await failure(client)).state for _ in range(2)] == [State.THROTTLED] * 2
    assert len(client.requests) == 1


@ensureDeferred
async def test_entities_are_never_resolved(tmp_path):
    (tmp_path / "private").write_text("7")
    body = f'<!DOCTYPE r [<!ENTITY e SYSTEM "file://{tmp_path}/private">]>'.encode() + response("&e;")
    async with scripted(tmp_path, body) as client:
        assert "declares entities" in (await failure(client)).message


@ensureDeferred
async def test_evergreen_is_never_sent_a_query_that_it_would_misread(tmp_path):
    async with scripted(tmp_path, response(0), profile="evergreen") as client:
        for query in (
            "dc.title=a not dc.title=b",
            "(dc.title=a or dc.title=b) and dc.creator=c",
            "dc.date=1999",
        ):
            assert (await failure(client, query)).state is State.UNSUPPORTED
        await client.page(f'dc.title all "old rivers" and bath.isbn={isbn(1)}')
    (request,) = client.requests
    assert request.keys["query"].decode() == f'eg.title all "old rivers" and eg.isbn = "{isbn(1)}"'


def test_almas_profile_names_only_indexes_that_alma_explains():
    explained = xml.parse(recorded("sru-explain/alma_explain_response.xml"))
    names = {f"{name.get('set')}.{name.text}" for name in explained.iterfind(".//{*}map/{*}name")}
    used = {name for name in profiles.SRU["alma"]["indexes"].values() if "." in name}
    assert len(used) > 10
    assert used <= names


@given(st.data())
def test_a_damaged_reply_is_read_or_refused_but_never_crashes(data):
    body = bytearray(response(2, [marcxml.write(book(1)), diagnostic(64)]))
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(body) - 1))
        body[at : at + data.draw(st.integers(0, 30))] = data.draw(st.binary(max_size=3))
    try:
        root = sru_reply.parse(bytes(body), "", 64)
    except ValueError:
        return
    found = [sru_reply.read_record(element, 64) for _, element in sru_reply.records(root)]
    assert len(found) <= 2


@pytest.mark.parametrize(
    ("own", "fixed"),
    [("", "alma.mms_tagSuppressed=false"), ("a=1 or b=2", "(alma.mms_tagSuppressed=false and (a=1 or b=2))")],
)
@ensureDeferred
async def test_alma_is_asked_to_leave_suppressed_records_out(tmp_path, own, fixed):
    async with scripted(tmp_path, response(0), profile="alma", fixed_clause=own) as client:
        await client.page("dc.title=rivers or dc.title=seas")
    sent = client.requests[0].keys["query"].decode()
    assert sent == f'{fixed} and (alma.title all "rivers" or alma.title all "seas")'


def test_almas_profile_names_only_indexes_of_its_recorded_explain_record():
    explain = xml.parse(shared("data/services/sru-explain/alma_explain_response.xml").read_bytes())
    listed = {f"{name.get('set')}.{name.text}" for name in explain.iterfind(".//{*}map/{*}name")}
    profile = profiles.SRU["alma"]
    used = {*profile["indexes"].values(), profile["fixed_clause"].partition("=")[0]} - {"", "all"}
    assert used <= listed


@ensureDeferred
async def test_a_fixed_clause_is_part_of_every_search(tmp_path, shelf):
    clause = f"dc.title={word(3)} or dc.title={word(5)}"
    async with searching(tmp_path, {"m": sru(shelf, fixed_clause=clause)}) as client:
        assert numbers((await client.page("rivers")).titles) == [3, 5]
