"""The Z39.50 adapter: against yaz-ztest and Zebra, and a scripted server for what those never do."""

from contextlib import asynccontextmanager

import pytest
from pytest_twisted import ensureDeferred
from twisted.internet import protocol, reactor, ssl
from twisted.protocols.tls import TLSMemoryBIOFactory

from onshelf.errors import OperatorError, Refusal
from onshelf.holdings.opac import OpacCirculation, OpacHolding
from onshelf.marc import iso2709, marc8
from onshelf.model import Origin, State, Status
from onshelf.query.tree import Index
from onshelf.settings.reading import build_settings
from onshelf.z3950 import apdus, codec, oids, opac
from onshelf.z3950.apdus import Diagnostic, External, Retrieved
from onshelf.z3950.framing import Framer
from onshelf_adapters.catalogs import profiles
from tests.support.certificates import certificates
from tests.support.federation import book, numbers, probe, searching, word, z3950
from tests.support.records import record
from tests.support.zebra import zebra, ztest

MFHD = "00000nx  a2200000 n 4500"


@pytest.fixture(scope="module")
def yaz(tmp_path_factory):
    with ztest(tmp_path_factory.mktemp("ztest")) as server:
        yield server


@pytest.fixture(scope="module")
def shelf(tmp_path_factory):
    with zebra(
        tmp_path_factory.mktemp("zebra"), [book(n, more="500 ## $a Café.") for n in range(30)]
    ) as server:
        yield server


class Scripted(protocol.Protocol):
    """Serves `factory.records`, at most `factory.most` at a time, unless `factory.answer` has a reply."""

    def connectionMade(self):
        self.framer = Framer(1 << 20, 100)

    def dataReceived(self, data):
        self.framer.feed(data)
        while frame := self.framer.take():
            self.factory.requests.append(request := codec.decode(frame))
            self.transport.write(codec.encode(self.factory.answer(request) or self.usual(request)))

    def usual(self, request):
        records = [Retrieved(each) for each in self.factory.records]
        if isinstance(request, apdus.InitRequest):
            return apdus.InitResponse()
        if isinstance(request, apdus.SearchRequest):
            return apdus.SearchResponse(total=len(records))  # it never sends records along
        chosen = records[request.start - 1 :][: min(request.count, self.factory.most)]
        return apdus.PresentResponse(records=tuple(chosen), returned=len(chosen))


@asynccontextmanager
async def scripted(
    folder, records=(), answer=lambda request: None, most=100, member=None, secured=None, **keys
):
    server = protocol.Factory.forProtocol(Scripted)
    server.records, server.answer, server.most, server.requests = records, answer, most, []
    wrapped = server
    if secured:
        own = ssl.PrivateCertificate.loadPEM(secured.certificate.read_bytes() + secured.key.read_bytes())
        wrapped = TLSMemoryBIOFactory(own.options(), False, server)
    port = reactor.listenTCP(0, wrapped, interface="127.0.0.1")
    server.address = f"127.0.0.1:{port.getHost().port}"
    try:
        async with searching(folder, {"m": {"catalog": z3950(server, **keys), **(member or {})}}) as client:
            client.requests = server.requests
            yield client
    finally:
        await port.stopListening()


def usmarc(*records, **options):
    return External(oids.USMARC, b"".join(iso2709.write(each, **options) for each in records))


async def failure(client, query="rivers"):
    with pytest.raises(Refusal) as caught:
        await client.page(query)
    return caught.value.members[0].catalog


@ensureDeferred
async def test_opac_records_from_yaz(tmp_path, yaz):
    async with searching(tmp_path, {"m": z3950(yaz)}) as client:
        report = await client.page("dc.title=5")
    items = [item for title in report.titles for holding in title.holdings for item in holding.items]
    assert (report.members[0].hits, report.members[0].holdings_complete) == (5, True)
    assert {(item.status, item.source) for item in items} == {(Status.AVAILABLE, Origin.RECORD)}


@pytest.mark.parametrize("keys", [{"syntax": "usmarc"}, {"syntax": "xml"}, {"negotiate_utf8": True}])
@ensureDeferred
async def test_each_syntax_from_zebra(tmp_path, shelf, keys):
    async with searching(tmp_path, {"m": z3950(shelf, page_size=7, **keys)}) as client:
        report = await client.page("rivers", count=30)
    assert numbers(report.titles) == list(range(30))
    assert report.titles[0].record.value("500", "a") == "Café."


@ensureDeferred
async def test_it_falls_back_to_usmarc_and_remembers(tmp_path):
    def no_opac(request):
        if isinstance(request, apdus.PresentRequest) and request.syntax == oids.OPAC:
            return apdus.PresentResponse(records=(Retrieved(Diagnostic(238)),))
        return None

    async with scripted(tmp_path, [usmarc(book(1))], no_opac) as client:
        assert numbers((await client.page("rivers")).titles + (await client.page("north")).titles) == [1, 1]
    presents = [each.syntax for each in client.requests if isinstance(each, apdus.PresentRequest)]
    assert presents == [oids.OPAC, oids.USMARC, oids.USMARC]


@ensureDeferred
async def test_a_syntax_that_is_named_is_not_given_up(tmp_path, shelf):
    async with searching(tmp_path, {"m": z3950(shelf, syntax="opac")}) as client:
        assert "unsupported record syntax" in (await failure(client)).message
    async with searching(tmp_path, {"m": z3950(shelf, database="Nowhere")}) as client:
        assert "Nowhere" in (await failure(client)).message


@ensureDeferred
async def test_a_server_that_caps_pages_loses_and_repeats_nothing(tmp_path):
    async with scripted(tmp_path, [usmarc(book(n)) for n in range(25)], most=3) as client:
        assert numbers(title for page in await client.pages("rivers") for title in page.titles) == list(
            range(25)
        )


@ensureDeferred
async def test_a_server_that_counts_more_than_it_sends_is_not_passed_off_as_complete(tmp_path):
    def boast(request):
        return apdus.SearchResponse(total=9) if isinstance(request, apdus.SearchRequest) else None

    async with scripted(tmp_path, [usmarc(book(1))], boast) as client:
        report = await client.page("rivers")
    assert (report.total, report.members[0].holdings_complete) == (1, False)
    assert "it counted 9 hits and sent 1" in report.members[0].catalog.message


@ensureDeferred
async def test_a_lost_result_set_and_a_close_are_each_retried(tmp_path):
    mishaps = {4: apdus.Close(reason=7)}

    def answer(request):
        return mishaps.get(len(client.requests) - 1)

    async with scripted(tmp_path, [usmarc(book(n)) for n in range(12)], answer) as client:
        assert (await client.page("rivers")).total == 12
        assert (await client.page("north")).total == 12
    mishaps = {3: apdus.PresentResponse(failure=(Diagnostic(27),))}
    async with scripted(tmp_path, [usmarc(book(n)) for n in range(12)], answer) as client:
        assert (await client.page("rivers")).total == 12


@ensureDeferred
async def test_holdings_records_join_their_bib_and_bad_records_cost_only_themselves(tmp_path):
    def mfhd(parent):
        return record(f"001 h{parent}\n004 x{parent}\n852 ## $b annex", MFHD)

    records = [
        usmarc(book(1), mfhd(1)),
        External(oids.USMARC, b"not a record"),
        opac.write(opac.OpacRecord(usmarc(book(2)), (usmarc(mfhd(2)),))),
        Diagnostic(17),
        External(oids.OPAC, b"\x30\x05\xa1", True),
        usmarc(book(3)),
        usmarc(mfhd(3)),
    ]
    async with scripted(tmp_path, records) as client:
        report = await client.page("rivers")
    assert [sorted(h.location for h in title.holdings) for title in report.titles] == [
        ["annex", "stacks"]
    ] * 3
    assert report.members[0].catalog.message.startswith("3 of its records could not be read")


@ensureDeferred
async def test_query_record_and_opac_text_each_have_their_own_charset(tmp_path):
    bib = record("001 x1\n245 10 $a Café rivers")
    holding = OpacHolding(local_location="Читальный зал", call_number="A1", public_note="DUE 03-05-27")
    sent = opac.write(opac.OpacRecord(usmarc(bib, marc8=True), (), (holding,)), lambda t: t.encode("cp1251"))
    keys = {"query_encoding": "latin-1", "opac_encoding": "cp1251"}
    async with scripted(tmp_path, [sent], member={"encoding": "marc-8"}, **keys) as client:
        (title,) = (await client.page("café")).titles
        assert (await failure(client, "Чехов")).state is State.UNSUPPORTED
    assert client.requests[1].query.term == b"caf\xe9"
    assert (title.record.value("245", "a"), title.holdings[0].location) == ("Café rivers", "Читальный зал")
    assert title.holdings[0].items[0].status is Status.ON_LOAN


@ensureDeferred
async def test_credentials_are_sent_and_never_reported(tmp_path):
    def refuse(request):
        return apdus.InitResponse(accepted=False, objections=(Diagnostic(1011, "reader/hunter2"),))

    async with scripted(tmp_path, answer=refuse, user="reader", password="hunter2") as client:
        message = (await failure(client)).message
    assert client.requests[0].credentials == apdus.Credentials("reader", "hunter2")
    assert message == "it refused the session: bad user name or password: ***/*** (Bib-1 diagnostic 1011)"


@pytest.mark.filterwarnings("ignore:Passing pyOpenSSL")
@ensureDeferred
async def test_tls_is_verified(tmp_path):
    made = certificates(tmp_path)
    async with scripted(tmp_path, [usmarc(book(1))], secured=made, tls=True, ca_file=str(made.ca)) as client:
        assert numbers((await client.page("rivers")).titles) == [1]
    async with scripted(tmp_path, secured=made, tls=True, password="hunter2") as client:
        assert "not trusted" in (await failure(client)).message
    assert client.requests == []


@ensureDeferred
async def test_a_profile_fills_in_keys_and_the_table_overrides_it(tmp_path):
    async with scripted(
        tmp_path, profile="sierra", database="INNOPAC:law", attributes={"title": "1=5"}
    ) as client:
        await client.page("dc.title=café")
    search = client.requests[1]
    assert (search.databases, search.query.term) == (("INNOPAC:law",), marc8.encode("café"))
    assert {each.type: each.value for each in search.query.attributes} == {1: 5, 3: 3, 4: 2}


@pytest.mark.parametrize("name", profiles.Z3950)
@ensureDeferred
async def test_every_profile_searches_a_real_server(tmp_path, shelf, name):
    async with searching(tmp_path, {"m": z3950(shelf, profile=name, database="default")}) as client:
        assert (await client.page("dc.title=rivers")).total == 30


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"profile": "kohha"}, "is not one of alma"),
        ({"attributes": {"titel": "1=4"}}, '"titel" is not one of'),
        ({"query_encoding": "klingon"}, "query_encoding: unknown encoding"),
        ({"address": "example.org"}, "HOST:PORT"),
    ],
)
def test_a_bad_key_is_explained(tmp_path, keys, words):
    with pytest.raises(OperatorError, match=words):
        build_settings({"members": {"m": {"catalog": {"type": "z3950", "address": "h:1", **keys}}}}, tmp_path)


@ensureDeferred
async def test_a_probe_tells_what_a_server_offers(tmp_path, shelf, yaz):
    found = await probe(tmp_path, z3950(shelf))
    assert (found.facts["syntaxes"], found.facts["charset"]) == ("usmarc, xml", "utf-8")
    assert (found.settings, len(found.samples)) == ({"syntax": "usmarc"}, 10)
    assert "Zebra" in found.facts["server"]
    assert (await probe(tmp_path, z3950(yaz))).facts["syntaxes"].startswith("opac, usmarc")


@ensureDeferred
async def test_scan_at_yaz(tmp_path, yaz):
    async with searching(tmp_path, {"m": z3950(yaz)}) as client:
        result = await client.service.scan(Index.TITLE, "beta", ("m",), 0, 2, client.deadline())
    assert [(each.text, each.count) for each in result.headings] == [("BETA", 2), ("GAMMA", 1)]


def searches(client):
    return [each for each in client.requests if isinstance(each, apdus.SearchRequest)]


@ensureDeferred
async def test_a_fixed_clause_is_part_of_every_search(tmp_path, shelf):
    clause = f"@or @attr 1=4 {word(3)} @attr 1=4 {word(5)}"
    async with searching(tmp_path, {"m": z3950(shelf, fixed_clause=clause)}) as client:
        assert numbers((await client.page("rivers")).titles) == [3, 5]
        assert (await client.page("rec.id=m:x4")).total == 0


@pytest.mark.parametrize("keys", [{"fixed_clause": "@and x"}, {"fixed_clause": "x", "flat_queries": True}])
def test_a_fixed_clause_that_cannot_work_is_a_configuration_error(tmp_path, keys):
    with pytest.raises(OperatorError, match="fixed_clause"):
        build_settings({"members": {"m": {"catalog": {"type": "z3950", "address": "h:1", **keys}}}}, tmp_path)


@pytest.mark.parametrize(
    "query", ["dc.date>1990", 'dc.title=="rivers"', 'dc.title="^rivers"', "dc.title=riv?rs"]
)
@pytest.mark.parametrize(("name", "profile"), [("Koha/GFS/YAZ", "koha"), (None, "koha-elasticsearch")])
@ensureDeferred
async def test_kohas_responder_is_not_sent_what_it_would_misread(tmp_path, query, name, profile):
    def greet(request):
        return (
            apdus.InitResponse(implementation_name=name) if isinstance(request, apdus.InitRequest) else None
        )

    async with scripted(tmp_path, [usmarc(book(1))], greet, profile=profile) as client:
        assert ((await failure(client, query)).state, searches(client)) == (State.UNSUPPORTED, [])
        assert (await client.page("dc.title=river*")).total == 1


@pytest.mark.parametrize(
    ("profile", "query"), [("folio", "dc.date>1990"), ("symphony", 'dc.title=="rivers"')]
)
@ensureDeferred
async def test_a_search_that_a_profile_lacks_is_refused_and_not_sent_as_another(tmp_path, profile, query):
    async with scripted(tmp_path, [usmarc(book(1))], profile=profile) as client:
        assert ((await failure(client, query)).state, searches(client)) == (State.UNSUPPORTED, [])


@ensureDeferred
async def test_sierra_is_asked_for_its_record_number_without_dot_or_check_digit(tmp_path):
    records = [usmarc(book(1, more="907 ## $a .b33846327"))]
    async with scripted(tmp_path, records, member={"dialect": "sierra"}, profile="sierra") as client:
        (title,) = (await client.page("rivers")).titles
        for id in (title.id, "m:3384632"):
            assert numbers((await client.page(f"rec.id={id}")).titles) == [1]
    assert searches(client)[1].query.term == b"b3384632"


@ensureDeferred
async def test_a_holding_that_folio_may_have_cut_is_reported(tmp_path):
    items = tuple(OpacCirculation(available_now=True, item_id=f"B{n}") for n in range(100))
    sent = opac.write(opac.OpacRecord(usmarc(book(1)), holdings=(OpacHolding(circulations=items),)))
    async with scripted(tmp_path, [sent], profile="folio") as client:
        (report,) = (await client.page("rivers")).members
    assert not report.holdings_complete
    assert "at most 100" in report.catalog.message
