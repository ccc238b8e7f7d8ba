"""The front end on a fake clock and transport, before a search service that the test steers."""

import io
import json

import pytest
from msgspec.structs import replace
from twisted.internet.defer import Deferred
from twisted.internet.task import Clock
from twisted.internet.testing import StringTransport

from onshelf.app.context import Application
from onshelf.app.log import RequestLog
from onshelf.errors import MEMBERS_FAILED, Refusal
from onshelf.formats import marc
from onshelf.frontends.z3950 import Z3950Protocol
from onshelf.marc import iso2709
from onshelf.marc.record import Field
from onshelf.model import Holding, MemberReport, Outcome, Report, Source, State, Title
from onshelf.query.rpn import SetOperand
from onshelf.settings.limits import Limits
from onshelf.settings.member import Member
from onshelf.settings.output import OutputSettings
from onshelf.settings.root import Settings
from onshelf.settings.server import ServerSettings
from onshelf.z3950 import apdus, codec, negotiation, oids
from onshelf.z3950.apdus import Close, CloseReason, Diagnostic, PresentStatus, SetStatus, Version
from tests.support.records import record
from tests.support.z3950 import apdus_in, indefinite, operand

SEARCH = apdus.SearchRequest(query=operand("1=4", "emma"), databases=("all",))
NORTH = MemberReport(code="north", name="North")
SOUTH_DOWN = MemberReport(
    code="south", name="South", catalog=Outcome(state=State.TIMEOUT, message="no answer")
)


def title(number, padding=0):
    bib = record(f"001 b{number}\n245 10 $a Café {number}")
    return Title(
        id=f"t{number}",
        record=bib.extended([Field.of("500", "  ", [("a", "x" * padding)])]) if padding else bib,
        sources=(Source(member="north", id=bib.id),),
        holdings=(Holding(member="north"),),
    )


class Results:
    def __init__(self, search, service):
        self.search, self.titles, self.members = search, service.titles, service.members
        self.total = service.estimate or len(self.titles)
        self.total_is_exact = not service.estimate

    async def page(self, start, count, deadline):
        if start + count > len(self.titles):
            self.total, self.total_is_exact = len(self.titles), True
        titles = tuple(self.titles[start - 1 : start - 1 + count])
        return Report(
            total=self.total,
            total_is_exact=self.total_is_exact,
            start=start,
            titles=titles,
            members=self.members,
        )


class Service:
    def __init__(self):
        self.titles = [title(number) for number in range(1, 6)]
        self.members, self.estimate, self.delay, self.searches = (NORTH,), 0, None, []

    async def search(self, search, deadline, prefetch=0):
        self.searches.append(search)
        if self.delay is not None:
            await self.delay
        return Results(search, self)


class Line:
    def __init__(self, init=True, server=ServerSettings(), **limits):  # noqa: B008
        self.clock, self.service, self.log = Clock(), Service(), io.StringIO()
        members = {code: Member(code=code) for code in ("north", "south")}
        settings = Settings(members=members, limits=Limits(**limits), server=server)
        self.app = Application(settings, self.service, self.clock, RequestLog(self.log.write))
        self.transport = StringTransport(lenient=True)
        self.protocol = Z3950Protocol(self.app, self.clock, "127.0.0.1")
        self.protocol.makeConnection(self.transport)
        if init:
            self.init = self.ask(apdus.InitRequest() if init is True else init)

    def send(self, *requests):
        self.protocol.dataReceived(b"".join(map(codec.encode, requests)))

    def replies(self):
        found = apdus_in(self.transport.value())
        self.transport.clear()
        return found

    def ask(self, request=SEARCH, **changes):
        self.send(replace(request, **changes))
        (reply,) = self.replies()
        return reply

    def present(self, start=1, count=1, **more):
        return self.ask(apdus.PresentRequest(start=start, count=count, **more))

    def closed_for(self):
        (close,) = self.replies()
        assert self.transport.disconnecting
        return close.reason


def contents(response):
    """Each record's 001, or its surrogate diagnostic's number."""
    assert response.returned == len(response.records)
    return [
        each.record.code if isinstance(each.record, Diagnostic) else iso2709.parse(each.record.content).id
        for each in response.records
    ]


def test_init_agrees_to_no_more_than_was_asked():
    asked = apdus.InitRequest(
        reference=b"r", versions=Version.V1 | Version.V2, options=apdus.Option.SEARCH, message_size=9000
    )
    init = Line(asked).init
    assert (init.reference, init.versions, init.options) == (b"r", asked.versions, asked.options)
    assert (init.message_size, init.record_size) == (9000, 1 << 20)


@pytest.mark.parametrize(
    ("small", "large", "medium", "expected"),
    [(5, 6, 0, 5), (4, 6, 2, 2), (4, 6, 9, 5), (4, 5, 2, 0), (0, 1, 0, 0), (0, 9, -1, 0)],
)
def test_small_medium_and_large_sets(small, large, medium, expected):
    response = Line().ask(small_set=small, large_set=large, medium_count=medium)
    assert contents(response) == ["b1", "b2", "b3", "b4", "b5"][:expected]
    assert (response.total, response.next_position) == (5, (expected + 1) % 6)


def test_a_bad_syntax_fails_the_piggybacked_records_but_not_the_search():
    line = Line()
    response = line.ask(small_set=9, syntax="1.2.840.10003.5.1")
    assert (response.succeeded, response.present_status, response.failure[0].code) == (True, 5, 239)
    assert contents(line.present()) == ["b1"]


@pytest.mark.parametrize(
    ("asked", "code"),
    [
        ({"start": 0}, 13),
        ({"start": 6}, 13),
        ({"count": -1}, 13),
        ({"elements": "Z"}, 25),
        ({"elements": (("north", "B"), ("south", "F"))}, 26),
        ({"result_set": "other"}, 30),
        ({"ranges": (apdus.Range(3, 1),)}, 243),
    ],
)
def test_a_refused_present(asked, code):
    line = Line()
    line.ask()
    response = line.present(reference=b"r", **asked)
    assert (response.reference, response.present_status, response.failure[0].code) == (b"r", 5, code)


def test_a_present_stops_at_the_end_and_at_the_page_size():
    line = Line(page_size=3)
    line.ask()
    first, rest = line.present(1, 10**9), line.present(4, 10**9)
    assert (contents(first), first.present_status, first.next_position) == (["b1", "b2", "b3"], 4, 4)
    assert (contents(rest), rest.present_status, rest.next_position) == (["b4", "b5"], 0, 0)


def test_message_sizes():
    line = Line(apdus.InitRequest(message_size=1000, record_size=3000))
    line.service.titles = [title(1, 600), title(2, 2000), title(3, 5000), title(4, 600)]
    line.ask()
    response = line.present(1, 4)
    assert contents(response) == ["b1", 16, 17]
    assert (response.present_status, response.next_position) == (PresentStatus.MESSAGE_FULL, 4)
    assert contents(line.present(2, 1)) == ["b2"]
    assert contents(line.present(3, 1)) == [17]


def test_a_record_that_cannot_be_written_costs_only_itself():
    line = Line()
    line.service.titles[1] = replace(title(2), holdings=(None,))
    assert contents(line.ask(small_set=9)) == ["b1", 14, "b3", "b4", "b5"]


def test_an_inexact_count_tightens_while_paging():
    line = Line()
    line.service.estimate = 8
    response = line.ask()
    assert (response.total, response.set_status) == (8, SetStatus.ESTIMATE)
    assert b"total: at most 8" in response.search_report[0].content
    assert line.present(1, 2).information == ("total: at most 8",)
    last = line.present(4, 10)
    assert contents(last) == ["b4", "b5", "", "", ""]  # placeholders, which have no 001
    assert (last.next_position, last.information) == (0, ("total: exactly 5",))


def test_a_count_tightened_by_piggybacked_records_is_the_one_given():
    line = Line()
    line.service.estimate = 8
    response = line.ask(small_set=10)
    assert (response.total, response.set_status, len(contents(response))) == (5, None, 5)
    assert line.present(6).failure[0].code == 13


def test_failed_members_are_named_in_every_response():
    line = Line()
    lagging = replace(NORTH, availability=Outcome(state=State.ERROR, message="bad login"))
    line.service.members = lagging, SOUTH_DOWN
    response = line.ask()
    assert (response.succeeded, response.set_status) == (True, SetStatus.SUBSET)
    assert b"south: catalog timeout: no answer" in response.search_report[0].content
    assert line.present().information == (
        "north: availability error: bad login",
        "south: catalog timeout: no answer",
    )


def test_version_2_gets_nothing_that_only_version_3_has():
    line = Line(apdus.InitRequest(versions=Version.V1 | Version.V2), idle_seconds=5)
    line.service.members = NORTH, SOUTH_DOWN
    response = line.ask()
    assert (response.set_status, response.search_report, line.present().information) == (1, (), ())
    assert line.ask(databases=("nowhere",)).failure == (Diagnostic(235, "nowhere", version2=True),)
    line.clock.advance(5)
    assert line.transport.disconnecting and not line.replies()


def test_a_failed_search_leaves_no_old_records_behind():
    line = Line()
    line.ask()
    line.service.delay = Deferred()
    line.service.delay.errback(Refusal(MEMBERS_FAILED, "south: down"))
    response = line.ask()
    assert (response.succeeded, response.failure) == (False, (Diagnostic(109, "south: down"),))
    assert line.present().failure[0].code == 30


def test_named_sets():
    line = Line(result_sets=2)
    for name in "abc":
        line.ask(result_set=name)
    assert line.present(result_set="a").failure[0].code == 27
    assert line.ask(result_set="b", replace=False).failure[0].code == 21
    assert line.ask(result_set="b" * 200).failure[0].code == 128
    assert line.ask(result_set="b", query=SetOperand("b"), databases=("north",)).succeeded
    assert line.service.searches[-1].query == line.service.searches[0].query
    assert line.ask(query=SetOperand("b")).failure[0].code == 23
    deleted = line.ask(apdus.DeleteRequest(result_sets=("a", "b", "z")))
    assert (deleted.status, [each.status for each in deleted.deletions]) == (9, [2, 0, 1])
    assert line.ask(apdus.DeleteRequest(function=1)).status == 0
    assert line.present(result_set="c").failure[0].code == 30


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"criteria": (apdus.SortCriterion("subject"),)}, 207),
        ({"criteria": ()}, 207),
        ({"inputs": ()}, 208),
        ({"criteria": (apdus.SortCriterion("title"),) * 2}, 212),
        ({"criteria": (apdus.SortCriterion("title", missing="abort"),)}, 213),
        ({"criteria": (apdus.SortCriterion("title", relation=3),)}, 214),
        ({"criteria": (apdus.SortCriterion("title", case=0),)}, 215),
        ({"inputs": ("default", "default")}, 230),
    ],
)
def test_a_refused_sort_leaves_the_set(changes, code):
    line = Line()
    line.ask()
    sort = apdus.SortRequest(
        inputs=("default",), result_set="default", criteria=(apdus.SortCriterion("date"),)
    )
    assert line.ask(sort, **changes).diagnostics[0].code == code
    assert contents(line.present()) == ["b1"]


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"attribute_set": "1.2.840.10003.3.5"}, 121),
        ({"step": 2}, 205),
        ({"count": -1}, 228),
        ({"position": 12}, 233),
        ({"databases": ()}, 235),
        ({"count": 201}, 1029),
    ],
)
def test_a_refused_scan(changes, code):
    scan = apdus.ScanRequest(operand=SEARCH.query, databases=("all",), count=10)
    assert Line().ask(scan, **changes).listing.diagnostics[0].code == code


@pytest.mark.parametrize(
    ("proposed", "chosen", "term", "coding"),
    [
        (None, None, b"caf\xe9", b"a"),
        (None, None, "cafe\u0301".encode(), b"a"),
        (("KOI8-R", "UTF-8"), ("UTF-8",), "café".encode(), b"a"),
        (("marc8",), ("marc8",), b"caf\xe2e", b" "),
        (("ISO-8859-1",), ("ISO-8859-1",), b"caf\xe9", b"a"),
        (("KOI8-R",), (), b"caf\xe9", b"a"),
    ],
)
def test_character_sets(proposed, chosen, term, coding):
    information = (negotiation.propose(negotiation.Charsets(proposed)),) if proposed else ()
    line = Line(apdus.InitRequest(information=information))
    answer = negotiation.read(line.init.information)
    assert (answer and answer.names) == chosen
    raw = line.ask(query=operand("1=4", term), small_set=9).records[0].record.content
    assert line.service.searches[0].query.text == "café"
    assert raw[9:10] == coding and ("Café".encode() if coding == b"a" else b"Caf\xe2e") in raw


def test_a_marc8_database_takes_marc8_terms_too():
    line = Line()
    line.app.settings = replace(line.app.settings, output=OutputSettings(marc8_databases=("north",)))
    for term in (b"caf\xe2e", b"caf\xe9", "café".encode()):
        response = line.ask(query=operand("1=4", term), databases=("NORTH",), small_set=9, syntax=oids.SUTRS)
        assert line.service.searches[-1].query.text == "café"
        assert b"Caf\xe2e 1" in response.records[0].record.content


def test_a_byte_at_a_time_with_indefinite_lengths():
    line = Line(init=False)
    for byte in indefinite(codec.encode(apdus.InitRequest()) + codec.encode(SEARCH)):
        line.protocol.dataReceived(bytes([byte]))
    assert line.replies()[1].total == 5


def test_pipelined_requests_are_answered_in_order():
    line = Line()
    line.service.delay = Deferred()
    line.send(replace(SEARCH, reference=b"1"), apdus.TriggerRequest())
    line.send(apdus.PresentRequest(start=1, count=1, reference=b"2"), Close(reference=b"3"), SEARCH)
    assert not line.replies()
    line.service.delay.callback(None)
    line.clock.advance(0)
    assert [reply.reference for reply in line.replies()] == [b"1", b"2", b"3"]
    assert line.transport.disconnecting


def test_a_flood_takes_turns_and_stops_for_a_client_that_does_not_read():
    line = Line(apdu_bytes=1000)
    line.send(*[SEARCH] * 100)
    assert len(line.replies()) == 1
    assert line.transport.producerState == "paused"
    line.protocol.pauseProducing()
    line.clock.advance(1)
    assert not line.replies()
    line.protocol.resumeProducing()
    line.clock.advance(0)
    assert len(line.replies()) == 99
    assert line.transport.producerState == "producing"


def test_a_page_that_is_slow_to_write_lets_others_in(monkeypatch):
    line, write = Line(), marc.iso2709

    def slowly(*arguments, **options):
        line.clock.rightNow += 1
        return write(*arguments, **options)

    monkeypatch.setattr(marc, "iso2709", slowly)
    line.send(replace(SEARCH, small_set=9))
    assert not line.replies()
    line.clock.advance(0)
    assert line.replies()[0].returned == 5


def test_a_client_that_never_reads_is_dropped():
    line = Line(idle_seconds=60, slow_request_seconds=5)
    line.protocol.pauseProducing()
    line.send(SEARCH)
    line.clock.pump([60, 5])
    assert line.transport.disconnected and not line.service.searches


def test_work_is_cancelled_when_the_client_leaves():
    line, cancelled = Line(), []
    line.service.delay = Deferred(cancelled.append)
    line.send(SEARCH)
    line.protocol.connectionLost()
    assert cancelled and not line.app.open_requests and not line.clock.getDelayedCalls()
    assert json.loads(line.log.getvalue().splitlines()[-1])["outcome"] == "cancelled"


def test_the_idle_time_counts_from_the_last_answer():
    line = Line(idle_seconds=60)
    line.service.delay = Deferred()
    line.send(SEARCH)
    line.clock.advance(100)
    line.service.delay.callback(None)
    line.clock.advance(59)
    assert line.replies()[0].total == 5
    line.clock.advance(1)
    assert line.closed_for() == CloseReason.LACK_OF_ACTIVITY


def test_trickling_does_not_extend_a_requests_time():
    line = Line(slow_request_seconds=10)
    for byte in codec.encode(SEARCH)[:10]:
        assert not line.transport.disconnecting
        line.protocol.dataReceived(bytes([byte]))
        line.clock.advance(1)
    assert line.closed_for() == CloseReason.LACK_OF_ACTIVITY


def test_shutting_down_waits_for_the_answer():
    line = Line()
    line.service.delay = Deferred()
    line.send(SEARCH, SEARCH)
    line.protocol.shut_down()
    line.service.delay.callback(None)
    line.clock.advance(0)
    answer, close = line.replies()
    assert (answer.total, close.reason) == (5, CloseReason.SHUTDOWN)


@pytest.mark.parametrize(
    ("init", "data", "reason"),
    [
        (False, codec.encode(SEARCH), "before Init"),
        (True, codec.encode(apdus.SearchResponse()), "from a client"),
        (True, b"\xb6\x84\x7f\xff\xff\xff", "larger than"),
        (True, b"\xb6\x80" + b"\xa1\x80" * 300, "deeper than"),
        (True, b"\xb6\x00", "malformed"),
        (True, b"\xbf\x31\x00", "malformed"),
    ],
    ids=range(6),
)
def test_a_protocol_error_is_a_close_that_says_why(init, data, reason):
    line = Line(init)
    line.protocol.dataReceived(data)
    assert reason.encode() in line.transport.value() and reason in line.log.getvalue()
    assert line.closed_for() == CloseReason.PROTOCOL_ERROR


def test_a_blocked_address_is_refused_at_init():
    line = Line(server=ServerSettings(allow=("192.0.2.0/24",)))
    assert (line.init.accepted, line.init.objections[0].code) == (False, 1016)
    assert line.transport.disconnecting


def test_too_many_requests_are_refused_and_the_session_goes_on():
    line = Line(requests_per_second=1)
    assert line.ask().failure[0].code == 2
    line.clock.advance(1)
    assert line.ask().succeeded


def test_extended_services_are_declined():
    assert Line().ask(apdus.ExtendedRequest(function=1, package=oids.CQL)).diagnostics[0].code == 221
