"""OPAC records as real servers fill them."""

from datetime import date

import pytest

from onshelf.holdings.opac import OpacCirculation, OpacHolding, Volume, from_xml
from onshelf.holdings.serials.coverage import answer
from onshelf.marc import xml
from onshelf.marc.record import BadRecord
from onshelf.model import Coverage, Origin, Status, WantedPart
from tests.support.holdings import holding, item, items, read, texts
from tests.support.needs import shared

DUE = date(2027, 3, 5)


def listed(*circulations, **keys):
    return OpacHolding(local_location="Main\x00", call_number="QA1 .B2", circulations=circulations, **keys)


@pytest.mark.parametrize(
    ("keys", "status", "due"),
    [
        ({"available_now": True}, Status.AVAILABLE, None),
        ({"available_now": True, "availability_date": "20130129"}, Status.AVAILABLE, None),
        ({"available_now": True, "restrictions": "Library use only"}, Status.LIBRARY_USE, None),
        ({"available_now": True, "restrictions": "Missing"}, Status.MISSING, None),
        ({"available_now": False}, Status.UNAVAILABLE, None),
        ({"available_now": False, "availability_date": "2027-03-05 23:59:00\x00"}, Status.ON_LOAN, DUE),
        ({"available_now": False, "availability_date": "2382-12-31"}, Status.UNAVAILABLE, None),
        ({"available_now": False, "restrictions": "Awaiting pickup"}, Status.ON_HOLD_SHELF, None),
        ({"available_now": False, "restrictions": "unknown"}, Status.UNKNOWN, None),
        ({}, Status.UNKNOWN, None),
    ],
)
def test_circulation_entries(keys, status, due):
    piece = item(opac=[listed(OpacCirculation(item_id="31", **keys))], origin=Origin.RECORD)
    assert (piece.status, piece.due) == (status, due)
    assert piece.source is (Origin.RECORD if keys else Origin.NONE)


def test_volumes_pair_with_circulation_entries():
    volumes = Volume(enumeration="v.2", chronology="1991"), Volume(enum_and_chron="v.1")
    held = holding(
        opac=[listed(OpacCirculation(item_id="32"), OpacCirculation(item_id="31"), volumes=volumes)]
    )
    assert (held.location, [(p.barcode, p.volume) for p in held.items]) == (
        "Main",
        [("31", "v.1"), ("32", "v.2(1991)")],
    )


def test_a_holding_without_circulation_has_no_items_and_keeps_its_note():
    held = holding(opac=[listed(type_of_record="y", public_note="ASK AT DESK", general_retention="8")])
    assert (held.items, held.notes, held.policies) == ((), ("ASK AT DESK",), ("Permanently retained",))
    assert texts(holding(opac=[listed(volumes=(Volume(enum_and_chron="v.1-9"),))])) == ["v.1-9"]


def test_innovative_sends_each_items_status_as_a_note():
    notes = (
        "AVAILABLE",
        "AVAILABLE",
        "DUE 03-05-27 +2 HOLDS",
        "LIB USE ONLY",
        "ON DISPLAY",
        "LIB HAS: v.1-9",
    )
    held = holding(opac=[listed(public_note=note) for note in notes])
    assert [(p.status, p.due, p.holds) for p in held.items] == [
        (Status.AVAILABLE, None, None),
        (Status.AVAILABLE, None, None),
        (Status.ON_LOAN, DUE, 2),
        (Status.LIBRARY_USE, None, None),
        (Status.UNKNOWN, None, None),
    ]
    assert (held.items[-1].status_text, texts(held), held.notes) == ("ON DISPLAY", ["v.1-9"], ())


@pytest.mark.parametrize("sent", ["7001", "31"])
def test_holdings_that_the_marc_fields_repeat_are_not_doubled(sent):
    fields = "852 0# $b mn $h QA1.B2\n866 ## $a v.1\n876 ## $a 7001 $p 31 $j Lost"
    held = holding(
        fields, opac=[listed(OpacCirculation(item_id=sent, available_now=True))], origin=Origin.RECORD
    )
    assert (held.location, texts(held)) == ("Main", ["v.1"])
    assert [(p.id, p.barcode, p.status) for p in held.items] == [("7001", "31", Status.AVAILABLE)]


def test_items_that_only_the_marc_fields_have_are_kept():
    fields = "852 0# $b mn $h QA1.B2\n876 ## $p 31\n876 ## $p 32"
    assert [p.barcode for p in holding(fields, opac=[listed(OpacCirculation(item_id="31"))]).items] == [
        "31",
        "32",
    ]


@pytest.mark.parametrize("name", ["availabilityDate", "availablityDate"])
def test_xml_with_either_spelling_of_the_date(name):
    document = f"""<opacRecord><bibliographicRecord><record>
    <leader>00000nam a2200000 a 4500</leader>
    <controlfield tag="001">b1</controlfield></record></bibliographicRecord>
    <holdings><!-- one --><holding>
    <circulations><circulation><availableNow value="0"/>
    <{name}>2027-03-05</{name}></circulation></circulations>
    </holding></holdings></opacRecord>"""
    source, separate, opac = from_xml(xml.parse(document.encode()))
    assert item(source, *separate, opac=opac).due == DUE


def test_xml_without_a_record_is_refused():
    with pytest.raises(BadRecord, match="no MARCXML"):
        from_xml(xml.parse(b"<opacRecord><bibliographicRecord>text</bibliographicRecord></opacRecord>"))


def real(path):
    root = xml.parse(shared(f"data/services/{path}").read_bytes())
    source, separate, opac = from_xml(next(root.iter("{*}opacRecord")))
    return read(source, *separate, opac=opac), opac


def test_voyager():
    entry, _ = real("opac-voyager/yale-sru-opac-1.xml")
    (held,) = entry.holdings
    assert (held.location, held.call_number) == ("LSF- BEINECKE", "Leclair iPL 4")
    assert [(p.id, p.status) for p in held.items] == [("11528093", Status.AVAILABLE)]


@pytest.mark.parametrize(
    "name", ["expectedOutput1", "expectedOutput2", "expectedOutput3", "expectedOutput4", "marc1.opac"]
)
def test_folio(name):
    entry, opac = real(f"folio-z3950/{name}.xml")
    assert sorted(p.barcode for p in items(entry)) == sorted(c.item_id for h in opac for c in h.circulations)
    assert all((p.status is Status.MISSING) == (p.status_text == "Missing") for p in items(entry))
    assert not any("Retained" in policy for held in entry.holdings for policy in held.policies)


def folio(note, circulations=()):
    entry = OpacHolding(
        type_of_record="c",
        nuc_code="University",
        local_location="Main",
        shelving_location="Stacks",
        public_note=note,
        circulations=circulations,
    )
    return holding(opac=[entry])


@pytest.mark.parametrize(
    ("note", "statements", "notes"),
    [
        ("v.1-20", [("basic", "v.1-20", ())], ()),
        ("Ask at the desk", [], ("Ask at the desk",)),
        ("1: Ask at the desk\n2: Fragile", [], ("Ask at the desk", "Fragile")),
        ("v.1-20 [STAFF NOTE: SECRET [sic]\nSECRET]\nFragile", [("basic", "v.1-20", ())], ("Fragile",)),
        (
            "1: v.1-9 [NOTE: Bound] [STAFF NOTE: SECRET]\n2: v.11-20\nSUPPLEMENT: 1990\n"
            "INDEX 1: v.1/10 [STAFF NOTE: SECRET]\nINDEX 2: v.11/20\n1: Fragile\n2: Heavy",
            [
                ("basic", "v.1-9", ("Bound",)),
                ("basic", "v.11-20", ()),
                ("supplement", "1990", ()),
                ("index", "v.1/10", ()),
                ("index", "v.11/20", ()),
            ],
            ("Fragile", "Heavy"),
        ),
    ],
)
def test_folio_packs_its_statements_into_the_public_note(note, statements, notes):
    held = folio(note)
    assert [(each.kind, each.text, each.notes) for each in held.statements] == statements
    assert held.notes == notes
    assert "SECRET" not in repr(held)


def test_a_folio_holding_that_may_be_cut_short_does_not_deny_a_later_volume():
    sent = tuple(OpacCirculation(item_id=f"3100{n}", enum_and_chron=f"v.{n}") for n in range(1, 101))
    assert answer(folio("", sent), WantedPart(volume="120")).answer is Coverage.POSSIBLY
    assert answer(folio("", sent[:99]), WantedPart(volume="120")).answer is Coverage.NOT_HELD


def test_folios_recorded_reply_has_its_statements_and_no_staff_note():
    reply = (shared("data") / "services/folio-z3950/expectedOutput2.xml").read_bytes()
    source, _, listed = from_xml(xml.parse(reply))
    held = holding(source, opac=listed)
    assert [each.kind for each in held.statements] == ["basic"] * 4 + ["supplement"] * 2 + ["index"]
    assert "STAFF" not in repr(held)
    assert "Z39.50 testing" not in repr(held)


def test_marc_items_join_their_own_librarys_opac_holding():
    opac = [
        OpacHolding(local_location=code, shelving_location="st", call_number="Q1") for code in ("ASH", "BIR")
    ]
    entry = read(
        "952 ## $a ASH $c st $o Q1 $p 31\n952 ## $a BIR $c st $o Q1 $p 32", opac=opac, dialect="koha"
    )
    assert {held.library_code: [p.barcode for p in held.items] for held in entry.holdings} == {
        "ASH": ["31"],
        "BIR": ["32"],
    }
