"""One Onshelf server can be a member of another."""

from datetime import UTC, date, datetime

import pytest
from msgspec.structs import replace

from onshelf.formats import marc, opac
from onshelf.formats.sharing import Sharing
from onshelf.holdings.opac import from_xml
from onshelf.marc import iso2709, xml
from onshelf.model import Commitment, Holding, Item, Kind, Link, Origin, Source, Statement, Status, Title
from onshelf.settings.member import Member
from onshelf.settings.output import OutputSettings
from tests.support.holdings import bib, items, read

LONG_AGO = datetime(2020, 1, 1, tzinfo=UTC)
NORTH = Holding(
    member="north",
    location="Stacks",
    call_number="QA1",
    statements=(Statement(text="v.1-v.3"), Statement(text="v.1/3", kind=Kind.INDEX)),
    items=(
        Item(
            id="i100", barcode="31", volume="v.1", status=Status.AVAILABLE, source=Origin.FILE, as_of=LONG_AGO
        ),
        Item(barcode="32", volume="v.2", status=Status.ON_LOAN, due=date(2027, 3, 5), location="Desk"),
        Item(volume="v.3", lendable=False),
    ),
)
SOUTH = replace(
    NORTH,
    member="south",
    statements=(),
    links=(Link(url="http://example.org"),),
    items=(Item(barcode="31", status=Status.LIBRARY_USE), Item(volume="v.9", status=Status.MISSING)),
)


def by_marc(title):
    return read(iso2709.parse(marc.iso2709(title, OutputSettings())), origin=Origin.RECORD)


def by_opac(title):
    source, separate, listed = from_xml(xml.parse(opac.xml(title).encode()))
    return read(source, *separate, opac=listed, origin=Origin.RECORD)


def title(*holdings):
    return Title(id="t1", record=bib(), sources=(Source(member="north", id="b1"),), holdings=holdings)


def facts(held):
    pieces = [(p.barcode, p.volume, p.status, p.due, p.lendable, p.location) for p in held.items]
    return held.call_number, [(statement.kind, statement.text) for statement in held.statements], pieces


@pytest.mark.parametrize("served", [by_marc, by_opac])
@pytest.mark.parametrize(
    ("holdings", "locations"),
    [
        ((NORTH,), ["Stacks"]),
        ((NORTH, replace(NORTH, location="Store", items=())), ["Stacks", "Store"]),
        ((NORTH, SOUTH), ["north Stacks", "south Stacks"]),
    ],
)
def test_holdings_read_back(served, holdings, locations):
    entry = served(title(*holdings))
    assert [held.location for held in entry.holdings] == locations
    assert list(map(facts, entry.holdings)) == list(map(facts, holdings))
    assert entry.warnings == ()


@pytest.mark.parametrize("served", [by_marc, by_opac])
def test_a_copy_that_is_not_lent_is_still_on_the_shelf_of_its_library(served):
    kept_in = Item(barcode="31", status=Status.AVAILABLE, lendable=False)
    held = replace(NORTH, location="LAW Stacks", library_code="LAW", location_code="Stacks", items=(kept_in,))
    (back,) = served(title(held)).holdings
    assert (back.location, back.items[0].status, back.items[0].lendable) == (
        "LAW Stacks",
        Status.AVAILABLE,
        False,
    )


def test_commitments_come_back_to_their_holdings():
    promised = (Commitment(program="EAST", institution="AAA", extent="v.1-3", until="20351231"),)
    entry = by_marc(title(NORTH, replace(SOUTH, commitments=promised)))
    assert [held.commitments for held in entry.holdings] == [(), promised]


@pytest.mark.parametrize(("is_924", "barcodes"), [(True, []), (False, ["31", "32", "", "31", ""])])
def test_the_shapes_for_resource_sharing_read_back(is_924, barcodes):
    members = {code: Member(code=code, symbol=f"ISIL:US-{code}") for code in ("north", "south")}
    sent = marc.iso2709(title(NORTH, SOUTH), OutputSettings(), Sharing(is_924, members))
    entry = read(iso2709.parse(sent), origin=Origin.RECORD)
    assert {held.owner_code.removeprefix("ISIL:") for held in entry.holdings} == {"US-north", "US-south"}
    assert sorted(piece.barcode for piece in items(entry)) == sorted(barcodes)


def test_a_status_keeps_its_age():
    piece = items(by_marc(title(NORTH)))[0]
    assert (piece.source, piece.as_of) == (Origin.FILE, LONG_AGO)
