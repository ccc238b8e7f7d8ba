"""The text, JSON, ISO 20775, Dublin Core and DAIA forms of one title."""

import json
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from msgspec.structs import replace

from onshelf.formats import daia, dublin_core, isohold, labels, text
from onshelf.formats import json as json_report
from onshelf.formats.elements import web_address
from onshelf.model import (
    Coverage,
    Holding,
    Item,
    Kind,
    Link,
    MemberReport,
    Origin,
    Outcome,
    Report,
    Source,
    State,
    Statement,
    Status,
    Title,
    WantedPart,
)
from tests.support.consortium import TIDES
from tests.support.records import record
from tests.support.schemas import assert_valid_daia

NOW = datetime(2027, 1, 10, 12, tzinfo=timezone(timedelta(hours=-5)))
LIVE = {"source": Origin.LIVE, "as_of": NOW - timedelta(minutes=2)}
COPIES = Holding(
    member="north",
    location="Stacks",
    call_number="GC301 .M3",
    items=(
        Item(barcode="3001", copy="1", status=Status.AVAILABLE, holds=0, **LIVE),
        Item(barcode="3002", copy="2", status=Status.ON_LOAN, due=date(2027, 1, 15), holds=2, **LIVE),
        Item(barcode="3003", status_text="At the binder's", location="Reserve desk", unanswered=True),
    ),
)
ONLINE = Holding(member="river", links=(Link(url="https://example.org/tides", note="Members only"),))
TITLE = Title(
    id="t1", record=record(TIDES), sources=(Source(member="north", id="n1"),), holdings=(COPIES, ONLINE)
)
MEMBERS = (
    MemberReport(code="north", name="North College", availability=Outcome(state=State.TIMEOUT)),
    MemberReport(code="river", name="Riverside Library"),
    MemberReport(code="hill", name="Hill", catalog=Outcome(state=State.UNREACHABLE, message="refused")),
)
REPORT = Report(total=40, total_is_exact=False, start=11, titles=(TITLE,), members=MEMBERS)


def holding_only(*holdings):
    return replace(TITLE, holdings=holdings)


def test_the_text_report():
    assert text.report(REPORT, text.Style(now=NOW)).splitlines() == [
        "At most 40 titles found; showing 11.",
        "! North College: the circulation system did not answer in time. Statuses may be old or unknown.",
        "! Hill: the catalog could not be reached (refused). Its holdings may be missing.",
        "",
        "11. Tides and shores : a field guide",
        "    Marsh, Edith",
        "    Book | Harbourton: Lantern Press, 2014 | ISBN 9780306406157",
        "    1 of 3 copies available at 1 library; 1 of unknown status; 2 holds; also held by 1 more library",
        "",
        "    North College",
        "      Stacks | GC301 .M3",
        "        c.1  3001  Available",
        "        c.2  3002  On loan, due 2027-01-15, 2 holds",
        '             3003  Status unknown, the library says "At the binder\'s", no live answer',
        "            Shelved at Reserve desk",
        "        Status from the circulation system, 2 minutes ago",
        "",
        "    Riverside Library",
        "      Link:        https://example.org/tides (Members only)",
    ]


def test_text_answers_about_a_volume_with_its_pieces():
    pieces = [Item(volume=f"v.{n}", answer=Coverage.HELD if n == 3 else Coverage.NOT_HELD) for n in (1, 2, 3)]
    one = holding_only(Holding(member="north", items=tuple(pieces), answer=Coverage.HELD))
    written = text.title(one, wanted=WantedPart(volume="3"))
    assert "Volume 3: Held" in written and "v.3  Status unknown" in written and "2 other pieces" in written


def test_text_says_which_issues_of_a_volume_are_held():
    held = Holding(member="north", statements=(Statement(text="v.1-v.5:no.3"),), answer=Coverage.POSSIBLY)
    written = text.title(holding_only(held), wanted=WantedPart(volume="5"))
    assert "Volume 5: Possibly held; has no.1-3\n" in written


def test_text_gives_the_combined_run_and_its_gaps():
    runs = {"north": "v.1-v.3", "river": "v.6-v.9"}
    one = holding_only(
        *(Holding(member=code, statements=(Statement(text=run),)) for code, run in runs.items())
    )
    assert "Together:    v.1-v.3,v.6-v.9\nGaps:        v.4-v.5\n" in text.title(one)


def test_colour_goes_on_the_status_words_alone():
    style = text.Style(paint=lambda meaning, words: f"<{words}>" if meaning is Status.ON_LOAN else words)
    assert "3002  <On loan>, due" in text.title(TITLE, style=style)


def test_every_status_and_state_has_words():
    assert (set(labels.STATUSES), set(labels.STATES)) == (set(Status), set(State))


def test_json_keeps_nought_apart_from_unknown_and_the_two_systems_apart():
    report = json.loads(json.dumps(json_report.report(REPORT)))
    items = report["titles"][0]["holdings"][0]["items"]
    assert [item["holds"] for item in items] == [0, 2, None]
    assert [item["as_of"] for item in items] == ["2027-01-10T16:58:00Z", "2027-01-10T16:58:00Z", None]
    north = report["members"][0]
    assert (north["state"], north["availability"]["state"]) == ("ok", "timeout")


def test_iso_20775_copies():
    north, river, resource = etree.fromstring(isohold.xml(TITLE, {"north": "North College"}))
    assert [child.tag for child in north] == ["institutionIdentifier", "physicalLocation", "holdingSimple"]
    assert (north.findtext(".//copiesCount"), north.findtext(".//availableCount")) == ("3", "1")
    assert north.xpath(".//availabilityStatus/text()") == ["1", "2", "0"]
    assert north.xpath(".//sublocation/text()") == ["Stacks", "Stacks", "Reserve desk"]
    assert north.findtext(".//dateTimeAvailable") == "2027-01-15T00:00:00"
    assert river.findtext("holdingStructured/set/electronicLocator/pointer") == "https://example.org/tides"
    assert "9780306406157" in resource.xpath(".//value/text()")


def test_iso_20775_sets_and_bare_holdings():
    statements = (Statement(text="v.1-v.9"), Statement(text="1990-1999", kind=Kind.INDEX))
    run = Holding(
        member="north", statements=statements, items=(Item(volume="v.1", status=Status.LIBRARY_USE),)
    )
    first, bare, _ = etree.fromstring(isohold.xml(holding_only(run, Holding(member="river"))))
    assert first.xpath(".//set/enumerationAndChronology/@unitType") == ["1", "3"]
    assert first.findtext(".//component/availabilityInformation/status/availableFor") == "5"
    assert bare.find("holdingStructured/set") is not None


def test_iso_20775_does_not_count_unknown_copies_as_out():
    assert "availableCount" not in isohold.xml(holding_only(Holding(member="north", items=(Item(),))))


def test_dublin_core():
    elements = [(etree.QName(one).localname, one.text) for one in etree.fromstring(dublin_core.xml(TITLE))]
    assert {("subject", "Tides--Maine"), ("date", "2014"), ("identifier", "urn:isbn:9780306406157")} < set(
        elements
    )


@pytest.mark.parametrize("status", Status)
@pytest.mark.parametrize("lendable", [None, False])
def test_daia_offers_a_loan_only_of_a_free_lendable_copy(status, lendable):
    one = holding_only(Holding(member="north", items=(Item(status=status, lendable=lendable, holds=0),)))
    (item,) = (document := daia.document("urn:x:1", "1", [one], {}, []))["item"]
    assert_valid_daia({"document": [document]})
    offered = [service["service"] for service in item.get("available", ())]
    assert ("loan" in offered) == (status is Status.AVAILABLE and lendable is None)
    assert ("presentation" in offered) == (status in (Status.AVAILABLE, Status.LIBRARY_USE))


@pytest.mark.parametrize(
    ("url", "address"),
    [
        (" HTTP://example.org/a b?q=é&p=100%#x#y", "http://example.org/a%20b?q=%C3%A9&p=100%25#x%23y"),
        ("javascript:alert(1)", ""),
        ("www.example.org", ""),
    ],
)
def test_links_become_web_addresses_or_nothing(url, address):
    assert web_address(url) == address


def test_a_long_serial_loses_no_holding_or_item():
    holdings = [
        Holding(member="north", items=tuple(Item(barcode=f"B{h}x{i}", volume=f"v.{i}") for i in range(8)))
        for h in range(150)
    ]
    one = holding_only(*holdings)
    assert text.title(one).count("Status unknown") == isohold.xml(one).count("<component>") == 1200
    assert len(daia.document("urn:x:1", "1", [one], {}, [])["item"]) == 1200
    assert sum(len(holding["items"]) for holding in json_report.title(one)["holdings"]) == 1200


@given(st.text(st.sampled_from('a <>&"]\x00\x1b\x9b\r\n\u202e\uffff%é'), max_size=8))
def test_catalog_text_stays_text(words):
    item = Item(barcode=words, volume=words, status_text=words, notes=(words,), restrictions=(words,))
    one = holding_only(
        Holding(
            member="north",
            location=words,
            statements=(Statement(text=words, notes=(words,)),),
            links=(Link(url="http://example.org/" + words, note=words),),
            items=(item, replace(item, barcode="2", status=Status.AVAILABLE)),
        )
    )
    written = text.title(one, {"north": words})
    assert not set(written) & set("\x00\x1b\x9b\r\u202e")
    assert all(line.startswith(" ") for line in written.split("\n\n")[1].splitlines()[1:])
    response = {
        "timestamp": json_report.timestamp(datetime.now(UTC)),
        "institution": {"content": words},
        "document": [daia.document("urn:x:1", words, [one], {"north": words}, [words])],
    }
    assert len(etree.fromstring(daia.xml(response)).findall(".//{*}item")) == 3
    assert len(etree.fromstring(isohold.xml(one)).findall(".//component")) == 2


def test_text_gives_an_items_call_number_only_when_it_adds_something():
    pieces = (
        Item(volume="v.1", call_number="AP2.O3 v.1"),
        Item(volume="v.2", call_number="Folio AP2.O3 v.2"),
    )
    written = text.title(holding_only(Holding(member="north", call_number="AP2 .O3", items=pieces)))
    assert "AP2.O3 v.1" not in written and "Folio AP2.O3 v.2" in written
