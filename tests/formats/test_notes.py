"""Facts that must reach the client in every format, whether or not the format has a field for them."""

import json

import pytest
from msgspec.structs import replace

from onshelf.formats import daia, marc
from onshelf.formats.schemas import SCHEMAS
from onshelf.model import Commitment, Holding, Item, Link, Relationship, Source, Title
from onshelf.settings.output import OutputSettings
from onshelf.settings.root import Settings
from tests.support.records import field, record

KEPT = Holding(
    member="north",
    items=(Item(barcode="1"),),
    commitments=(Commitment(program="EAST", extent="v.1-v.6", until="20350630"),),
)
ONLINE = Holding(member="south", links=(Link(url="https://example.org/", materials="1997 to 2010"),))
TITLE = Title(
    id="t1",
    record=record("001 b1\n245 00 $a Tides\n856 40 $u https://example.org/"),
    sources=(Source(member="north", id="b1"),),
    holdings=(KEPT, ONLINE),
)
WRITERS = {one.name: lambda title, one=one: one.write(title, Settings(), None) for one in SCHEMAS}
WRITERS["daia"] = lambda title: json.dumps(daia.document("urn:x:1", "1", [title], {}, []))


@pytest.mark.parametrize("name", WRITERS)
def test_online_coverage_is_stated(name):
    assert "1997 to 2010" in WRITERS[name](TITLE)


@pytest.mark.parametrize("name", WRITERS)
def test_a_related_title_is_labelled(name):
    warning = "Later title: not the title that was searched for."
    assert warning in WRITERS[name](replace(TITLE, found_as=Relationship.SUCCEEDING))
    assert warning not in WRITERS[name](TITLE)


@pytest.mark.parametrize("name", ["opacxml", "isohold"])
def test_a_commitment_is_a_note_where_there_is_no_583(name):
    assert "Committed to retain v.1-v.6 (EAST), until 2035-06-30" in WRITERS[name](TITLE)


def test_a_link_to_the_contents_is_no_online_copy():
    shelf = Holding(member="north", links=(Link(url="https://example.org/", materials="Table of contents"),))
    (item,) = daia.document("urn:x:1", "1", [replace(TITLE, holdings=(shelf,))], {}, [])["item"]
    assert "available" not in item


def test_a_commitment_is_a_583_linked_to_its_852():
    kept = "$3 v.1-v.6 $a committed to retain $d 20350630 $f EAST $5 north"
    assert marc.fields(TITLE, OutputSettings())[:2] == [
        field("852 ## $8 1 $3 north #1 $a north"),
        field(f"583 1# $8 1 {kept}"),
    ]
    separate = marc.holdings_records(TITLE, OutputSettings())
    assert [each.find("583") for each in separate] == [[field(f"583 1# {kept}")], []]
