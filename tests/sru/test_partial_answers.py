"""Failures that a healthy server does not produce on demand, so the request context is a stand-in."""

from types import SimpleNamespace

from lxml import etree
from twisted.internet.defer import ensureDeferred
from twisted.internet.task import Clock

from onshelf.frontends import sru
from onshelf.frontends.messages import Request
from onshelf.model import Holding, MemberReport, Outcome, RelatedTitle, Relationship, Report, State, Title
from onshelf.net.deadline import Deadline
from onshelf.settings.database import DatabaseSettings
from onshelf.settings.root import Settings
from tests.support.records import record
from tests.support.schemas import assert_valid_xml

TITLE = Title(id="t1", record=record("245 10 $a Tides."), sources=(), holdings=(Holding(member="north"),))


def answer(page, diagnostics="all"):
    async def report(*_):
        return page

    deadline = Deadline(Clock(), 1)
    context = SimpleNamespace(
        settings=Settings(client_databases={"all": DatabaseSettings(diagnostics=diagnostics)}),
        database=str,
        members=lambda _: ("north",),
        report=report,
        deadline=deadline,
    )
    done = ensureDeferred(sru.respond(Request(path="/all", params={"query": "a", "version": "1.2"}), context))
    assert_valid_xml(done.result.body, "sru-1/srw-types.xsd")
    return etree.fromstring(done.result.body)


def test_a_record_that_cannot_be_written_costs_only_itself():
    broken = Title(id="t0", record=None, sources=(), holdings=())
    first, second = answer(Report(total=2, titles=(broken, TITLE))).iterfind(".//{*}recordData")
    assert first.findtext(".//{*}uri") == "info:srw/diagnostic/1/63"
    assert second.findtext(".//{*}subfield") == "Tides."


def test_a_database_with_only_fatal_diagnostics_has_no_surrogate_either():
    broken = Title(id="t0", record=None, sources=(), holdings=())
    response = answer(Report(total=1, titles=(broken,)), "fatal")
    assert response.find(".//{*}uri") is None
    assert response.findtext(".//{*}datafield[@tag='500']/*") == "The title t0 could not be written."


def test_another_format_is_offered_without_being_a_hit():
    other = RelatedTitle(relation=Relationship.OTHER_FORMAT, id="t1", title="Tides & shores")
    response = answer(Report(total=0, related=(other,)))
    offered = response.find("{*}extraResponseData/{*}related")
    assert (offered.get("relation"), offered.get("id"), offered.text) == (
        "other_format",
        "t1",
        "Tides & shores",
    )


def test_a_failed_circulation_system_and_an_inexact_count_are_stated_without_a_diagnostic():
    north = MemberReport(code="north", name="North", availability=Outcome(state=State.TIMEOUT))
    response = answer(Report(total=90, total_is_exact=False, titles=(TITLE,), members=(north,)))
    assert response.find("{*}diagnostics") is None
    assert response.find(".//{*}report").get("totalIsExact") == "false"
    assert [state.get("state") for state in response.find(".//{*}member")] == ["ok", "timeout"]
