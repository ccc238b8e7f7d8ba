"""Harvesting, from a stand-in repository over real sockets."""

import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from urllib.parse import parse_qsl, urlsplit

import pytest
from msgspec.structs import replace
from pytest_twisted import ensureDeferred

from onshelf.errors import MemberFailure
from onshelf.marc import marcxml
from onshelf.union.load.feed import feeds_of
from onshelf.union.load.loader import load
from onshelf.union.store import tables
from onshelf.union.store.state import DAY
from onshelf_adapters.catalogs import oai
from tests.support.needs import shared
from tests.support.union import book, counts, locations, shelf, shelf_of_books
from tests.support.vendors.proxy import HttpProxy

# FOLIO's words for an empty list: NO_RECORD_FOUND_ERROR in mod-oai-pmh.
FOLIO_EMPTY = "There were no records found matching the search criteria"


def no_records(text):
    stamp = "<responseDate>2031-02-01T00:00:00Z</responseDate>"
    return f'<OAI-PMH>{stamp}<error code="noRecordsMatch">{text}</error></OAI-PMH>'.encode()


class Repository(HTTPServer):
    """Keeps the protocol's rules: exclusive tokens, its own granularity, and an error for no records."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.day = 1
        self.granularity = "YYYY-MM-DDThh:mm:ssZ"
        self.items = {}
        self.asked = []
        self.mishaps = {}  # by the number of the request: status, headers, body

    def put(self, label, *records, raw=None):
        body = raw or "".join(map(marcxml.write, records))
        self.items[label] = f"2031-01-{self.day:02}T08:00:00Z", body

    def answer(self, query):
        if query["verb"] == "Identify":
            return f"<Identify><granularity>{self.granularity}</granularity></Identify>"
        if query["verb"] == "ListMetadataFormats":
            listed = "<metadataFormat><metadataPrefix>marc21</metadataPrefix></metadataFormat>"
            return f"<ListMetadataFormats>{listed}</ListMetadataFormats>"
        if "resumptionToken" in query:
            if len(query) > 2:
                return '<error code="badArgument"/>'
            start, since = query["resumptionToken"].split("&")
        elif query["metadataPrefix"] != "marc21":
            return '<error code="cannotDisseminateFormat">No such format</error>'
        else:
            start, since = 0, query.get("from", "")
        if len(since) > len(self.granularity):
            return '<error code="badArgument"/>'
        found = [(label, body) for label, (stamp, body) in self.items.items() if stamp >= since]
        if not found:
            return '<error code="noRecordsMatch"/>'
        end = int(start) + 2
        token = f"{end}&amp;{since}" if end < len(found) else ""
        records = "".join(self.record(*each) for each in found[int(start) : end])
        return f"<ListRecords>{records}<resumptionToken>{token}</resumptionToken></ListRecords>"

    def record(self, label, body):
        header = f"<identifier>{label}</identifier></header>"
        if not body:
            return f'<record><header status="deleted">{header}</record>'
        return f"<record><header>{header}<metadata><collection>{body}</collection></metadata></record>"

    def page(self, content):
        stamp = f"<responseDate>2031-01-{self.day:02}T12:00:00Z</responseDate>"
        return f'<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">{stamp}{content}</OAI-PMH>'.encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append(query := dict(parse_qsl(urlsplit(self.path).query)))
        usual = 200, {}, server.page(server.answer(query))
        status, headers, body = server.mishaps.pop(len(server.asked), usual)
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def repository():
    with Repository() as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for each in shelf_of_books(5):
            server.put(f"oai:x:{each.id}/0", each)
        yield server
        server.shutdown()


@pytest.fixture
def waits(monkeypatch):
    asked = []
    monkeypatch.setattr(oai, "sleep", asked.append)
    return asked


def harvest(union, repository, replaces=None, **settings):
    url = f"http://127.0.0.1:{repository.server_port}/oai"
    union.table["members"]["north"]["catalog"] = {"type": "oai", "url": url, **settings}
    (summary,) = load(union.settings, replaces=replaces)
    repository.day += 1
    return summary


@ensureDeferred
async def test_harvests_everything_and_then_only_changes(union, repository):
    repository.put("oai:x:b1/0", book("b1", "Tides"), shelf("h1", "b1", "East"), shelf("h2", "b1", "West"))
    assert counts(harvest(union, repository)) == {"added": 7}
    assert counts(harvest(union, repository)) == {}
    assert repository.asked[-1] == {
        "verb": "ListRecords",
        "metadataPrefix": "marc21",
        "from": "2031-01-01T12:00:00Z",
    }

    repository.put("oai:x:b0/0")
    repository.put("oai:x:never-seen")
    repository.put("oai:x:b1/0", book("b1", "Tides"), shelf("h1", "b1", "Annex"))
    repository.put("oai:x:another-b2", book("b2", "Another book with that 001"))
    assert counts(harvest(union, repository)) == {"added": 1, "changed": 1, "unchanged": 1, "deleted": 2}
    assert sorted(await union.ids()) == ["b1", "b2", "b2", "b3", "b4"]
    assert locations(await union.title("b1")) == ["Annex"]

    del repository.items["oai:x:b4/0"]  # a repository need not report deletions
    assert harvest(union, repository, replaces=True).deleted == 1


def test_sends_only_a_day_where_that_is_the_granularity_and_starts_over_for_another_set(local, repository):
    repository.granularity = "YYYY-MM-DD"
    harvest(local, repository)
    assert counts(harvest(local, repository)) == {"unchanged": 5}
    assert repository.asked[4]["from"] == "2031-01-01"
    harvest(local, repository, set="maps")
    assert repository.asked[-3] == {"verb": "ListRecords", "metadataPrefix": "marc21", "set": "maps"}


def test_waits_as_asked_follows_redirects_and_tries_a_lost_page_again(local, repository, waits):
    repository.mishaps = {
        1: (503, {"Retry-After": "17"}, b""),
        2: (302, {"Location": "/mirror?verb=ListRecords&metadataPrefix=marc21"}, b""),
        4: (200, {"Content-Length": 9999}, b"<OAI-PMH>"),
    }
    assert counts(harvest(local, repository)) == {"added": 5}
    assert waits == [17, 1]


@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        ((200, {}, b"<html><body>Please sign in</body></html>"), "not OAI-PMH"),
        ((200, {}, b"<OAI-PMH><ListRe"), "cannot be read"),
        ((200, {}, b"<OAI-PMH/>"), "neither records nor an error"),
        (
            (200, {}, b'<OAI-PMH><error code="badResumptionToken">expired</error></OAI-PMH>'),
            "badResumptionToken",
        ),
        ((200, {}, b'<OAI-PMH><error code="noRecordsMatch"/></OAI-PMH>'), "the list broke off"),
        ((404, {}, no_records(FOLIO_EMPTY)), "noRecordsMatch"),
        ((200, {}, no_records("Connection refused")), "Connection refused"),
        ((200, {}, b" " * 20_000), "limits.reply_bytes"),
        ((403, {}, b""), "HTTP 403"),
        ((503, {"Retry-After": "86400"}, b""), "load later"),
    ],
)
def test_a_harvest_that_fails_midway_changes_nothing_and_is_repeated(local, repository, mishap, message):
    local.table["limits"] = {"reply_bytes": 10_000}
    repository.mishaps[2] = mishap
    assert message in str(harvest(local, repository).failure)
    assert counts(harvest(local, repository)) == {"added": 5}


@pytest.mark.parametrize(
    ("text", "is_failure"),
    [
        (FOLIO_EMPTY, False),
        (
            "The combination of the values of the from, until and set arguments results in an empty list.",
            False,
        ),
        ("No matches for the query", False),
        ("java.lang.NullPointerException", True),
        ("Timeout", True),
        ("ERROR: no result for query: canceling statement", True),
    ],
)
def test_no_records_match_is_believed_only_if_it_says_so_and_keeps_the_bookmark(
    local, repository, text, is_failure
):
    harvest(local, repository)
    before = local.state("north")
    repository.mishaps[len(repository.asked) + 2] = 200, {}, no_records(text)
    assert bool(harvest(local, repository).failure) == is_failure
    after = local.state("north")
    assert (after.records, after.bookmark, bool(after.failed)) == (5, before.bookmark, is_failure)


def test_a_list_that_has_reached_its_stated_size_may_end_with_no_records_match(local, repository):
    first = repository.page(repository.answer({"verb": "ListRecords", "metadataPrefix": "marc21"}))
    first = first.replace(b"<resumptionToken>", b'<resumptionToken completeListSize="2">')
    repository.mishaps = {1: (200, {}, first), 2: (200, {}, no_records(""))}
    assert counts(harvest(local, repository)) == {"added": 2}


@pytest.mark.parametrize(("dialect", "settings"), [("marc21", {"full_harvest_days": 7}), ("evergreen", {})])
def test_a_regular_full_harvest_finds_what_the_datestamps_hide(local, repository, dialect, settings):
    local.table["members"]["north"]["dialect"] = dialect
    harvest(local, repository, **settings)
    del repository.items["oai:x:b4/0"]
    for days, deleted in ((6, 0), (7, 1)):
        with local.db() as db:
            tables.save_load(db, replace(local.state("north"), replaced=int(time.time()) - days * DAY + 600))
        assert harvest(local, repository, **settings).deleted == deleted


def test_a_harvest_goes_through_the_proxy_unless_it_is_on_loopback(local, repository, monkeypatch):
    with HttpProxy(repository.server_port) as proxy:
        monkeypatch.setenv("http_proxy", f"http://{proxy.address}")
        monkeypatch.setenv("no_proxy", "")
        assert harvest(local, repository).added == 5 and not proxy.asked
        assert harvest(local, repository, url="http://oai.test/oai").unchanged == 5
        assert proxy.asked[0].startswith("GET http://oai.test/oai?verb=ListRecords")


@ensureDeferred
async def test_an_ill_formed_record_costs_only_itself(local, repository):
    harvest(local, repository)
    repository.put("oai:x:b0/0", raw=marcxml.write(book("b0", "Reefs")).replace("</subfield>", "", 1))
    repository.put("oai:x:b1/0", raw=marcxml.write(book("b1", "Tides")).replace("Tides", "Tides & BYTE"))
    repository.put("oai:x:b2/0")
    repository.put("oai:x:b3/0", raw=marcxml.write(book("b3", "Dunes")).replace("Dunes", "Dunes & BYTE"))
    page = repository.page
    repository.page = lambda content: page(content).replace(b"BYTE", b"caf\xe9 s")
    summary = harvest(local, repository)
    assert counts(summary) == {"changed": 2, "deleted": 1, "rejected": 1} and "b0" in summary.rejects.first[0]
    assert sorted(await local.ids()) == ["b0", "b1", "b3", "b4"]
    assert (await local.title("b1")).record.value("245", "a") == "Tides & café s /"


def test_an_endless_list_is_given_up(local, repository):
    endless = repository.page("<ListRecords><resumptionToken>0&amp;</resumptionToken></ListRecords>")
    repository.mishaps = dict.fromkeys((1, 2), (200, {}, endless))
    assert "never end" in str(harvest(local, repository).failure)


@ensureDeferred
async def test_a_bad_record_keeps_its_last_version_and_a_control_character_costs_nothing(local, repository):
    harvest(local, repository)
    repository.put("oai:x:b0/0", raw="<dc><title>Not MARC</title></dc>")
    repository.put(
        "oai:x:b1/0", raw=marcxml.write(book("b1", "Tides")).replace("Tides", "Tides\x1b&#x1F;&#10;")
    )
    summary = harvest(local, repository)
    assert counts(summary) == {"changed": 1, "rejected": 1} and "oai:x:b0/0" in summary.rejects.first[0]
    assert len(await local.ids()) == 5


@ensureDeferred
async def test_a_start_harvests_only_the_first_time_and_survives_a_failure(local, repository):
    url = f"http://127.0.0.1:{repository.server_port}/oai"
    local.table["members"]["north"]["catalog"] = {"type": "oai", "url": url}
    repository.mishaps[1] = 500, {}, b""
    assert local.start() == ["north was not loaded: it answered HTTP 500"]
    local.start()
    asked = len(repository.asked)
    local.start()
    assert len(repository.asked) == asked and len(await local.ids()) == 5


def test_the_probe_names_the_formats_on_offer(local, repository):
    assert "cannotDisseminateFormat" in str(harvest(local, repository, metadata_prefix="marcxml").failure)
    with pytest.raises(MemberFailure, match="one of: marc21"):
        feeds_of(local.settings)["north"].probe()


@ensureDeferred
async def test_reads_a_reply_recorded_from_folio(local, repository):
    recorded = shared("data/services/folio-oai/example-oai-response.xml").read_bytes()
    repository.mishaps = {1: (200, {}, recorded), 2: (200, {}, repository.page("<ListRecords/>"))}
    repository.answer = lambda query: ""
    local.table["members"]["north"]["dialect"] = "folio"
    assert harvest(local, repository).added == recorded.count(b"<marc:record")
    assert "autotest" in locations(await local.title("in00000000005"))[0]
