from datetime import date

import pytest
from lxml import etree

from onshelf.formats import opac
from onshelf.holdings.opac import OpacCirculation, from_xml
from onshelf.holdings.reader import HoldingsReader
from onshelf.model import Holding, Item, Kind, Link, Origin, Statement, Status, Title
from onshelf.settings.member import Member
from tests.support.needs import shared
from tests.support.records import field, record

SERIAL = Holding(
    member="north",
    location="Stacks <East> & \x07",
    call_number="Q1 .N2",
    leader="00000ny  a22000004i 4500",
    marc=(field("008 2601014p    8   1001aaeng0261201"),),
    statements=(Statement(text="v.1-v.3", notes=("Lacks v.2",)), Statement(text="v.1/3", kind=Kind.INDEX)),
    notes=("Ask at the desk",),
    links=(Link(url="http://example.org/", note="On campus"),),
    items=(
        Item(
            id="i1",
            barcode="301",
            volume="v.1",
            location="Reserve",
            status=Status.ON_LOAN,
            due=date(2027, 1, 15),
            holds=2,
            lendable=False,
            restrictions=("Room use",),
        ),
    ),
)


def title(*holdings):
    return Title(id="t1", record=record("001 b1\n245 00 $a Tides"), sources=(), holdings=holdings)


def test_a_holding_in_the_opac_records_terms():
    (holding,) = opac.holdings(title(SERIAL))
    assert (holding.nuc_code, holding.call_number) == ("north", "Q1 .N2")
    assert (holding.type_of_record, holding.encoding_level, holding.date_of_report) == ("y", "4", "261201")
    assert (holding.receipt_acq_status, holding.general_retention, holding.completeness) == ("4", "8", "1")
    assert holding.enum_and_chron == "v.1-v.3 <Lacks v.2>; Indexes: v.1/3"
    assert holding.public_note == "Ask at the desk; http://example.org/ On campus"
    assert holding.circulations == (
        OpacCirculation(
            available_now=False,
            availability_date="2027-01-15",
            restrictions="on_loan; not lendable; Room use",
            item_id="301",
            on_hold=True,
            enum_and_chron="v.1",
            temporary_location="Reserve",
        ),
    )


@pytest.mark.parametrize("status", Status)
def test_only_an_available_item_is_available_now_and_every_status_reads_back(status):
    written = opac.xml(title(Holding(member="north", items=(Item(barcode="1", status=status),))))
    bib, mfhd, holdings = from_xml(etree.fromstring(written))
    (circulation,) = holdings[0].circulations
    assert (circulation.available_now, circulation.restrictions) == (status is Status.AVAILABLE, status.value)
    entry = HoldingsReader(Member(code="peer")).read(bib, mfhd, holdings, origin=Origin.RECORD, as_of=None)
    assert entry.holdings[0].items[0].status is status


def test_a_copy_that_is_not_lendable_is_not_available_now():
    reserve = Item(status=Status.AVAILABLE, lendable=False, item_type="BOOK", loan_type="2 hours")
    usual = Item(status=Status.AVAILABLE, item_type="BOOK")
    shelf = Holding(member="north", library_code="Main", location="Main Stacks", items=(reserve, usual))
    (holding,) = opac.holdings(title(shelf))
    assert (holding.local_location, holding.shelving_location) == ("Main Stacks", "Stacks")
    assert [
        (each.available_now, each.available_thru, each.restrictions) for each in holding.circulations
    ] == [
        (False, "2 hours", "available; not lendable"),
        (True, "BOOK", "available"),
    ]


def test_the_xml_is_valid_and_carries_everything():
    schema = etree.XMLSchema(file=str(shared("data/schemas/opacxml/opacxml.xsd")))
    many = [Holding(member="south", items=(Item(),) * 8)] * 150
    document = etree.fromstring(opac.xml(title(SERIAL, Holding(member="bare"), *many)))
    schema.assertValid(document)
    assert document.findtext(".//localLocation") == "Stacks <East> & "
    assert (len(document.findall(".//holding")), len(document.findall(".//circulation"))) == (152, 1201)
