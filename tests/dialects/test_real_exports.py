"""On real files, each dialect is recognised, and no item or holding is lost or doubled."""

from collections import Counter

import pytest

from onshelf.holdings import detection
from onshelf.settings.member import Member
from tests.support.holdings import items, real_entries, real_records

# The files, their dialect, and the tag and subfield of their barcodes.
EXPORTS = [
    ("holdings/koha/datos*", "koha", "952p"),
    ("bibs/marc4j-charsets/datos-20161010-slice.mrc", "koha", "952p"),
    ("holdings/penn-state/*", "symphony", "949i"),
    ("holdings/virginia/*", "symphony", "999i"),
    ("bibs/evergreen/jazz_1k.mrc.gz", "symphony", "949i"),
    ("holdings/princeton-alma/*", "alma", "876p"),
    ("holdings/duke-alma/*", "alma", "940p"),
    ("bibs/pymarc/regression106.dat", "sierra", "945i"),
    ("bibs/folio-samples/61PRINT160129.mrc", "sierra", "945i"),
    ("bibs/evergreen/map_data.mrc", "evergreen", "852p"),
    ("holdings/reservoir/mfhd.marc", "marc21", "876p"),
]


def fields(pattern, tag):
    return [field for record in real_records(pattern) for field in record.find(tag)]


@pytest.mark.parametrize(("pattern", "dialect", "place"), EXPORTS)
def test_every_item_comes_back_once(pattern, dialect, place):
    found = Counter(piece.barcode for piece in items(*real_entries(pattern, dialect)))
    physical = (
        field
        for field in fields(pattern, place[:3])
        if field.get("l") == "ON-ORDER" or {"ONLINE", "INTERNET"}.isdisjoint(field.all("lm"))
    )
    assert found == Counter(field.get(place[3]) for field in physical)


@pytest.mark.parametrize(
    ("pattern", "dialect"),
    [
        *(export[:2] for export in EXPORTS),
        ("holdings/koha/*", "koha"),
        ("holdings/unc-sierra/*", "sierra"),
        ("services/sru/sru-alma.xml", "alma"),
        ("services/folio-oai/*", "folio"),
        ("bibs/traject/*", "marc21"),
        ("bibs/match-swissbib/unique.xml.gz", "marc21"),
        ("holdings/princeton-voyager-recap/s*", "marc21"),
    ],
)
def test_the_dialect_is_recognised(pattern, dialect):
    counts = detection.evidence(real_records(pattern))
    assert detection.likely(counts) == dialect
    assert detection.advice(Member(code="north", dialect=dialect), counts) == ""
    assert bool(detection.advice(Member(code="north", dialect="innreach"), counts)) == (dialect != "marc21")


def test_koha_hides_only_suppressed_records():
    pattern = "holdings/koha/koha-sample-952.xml.gz"
    shown = [r for r in real_records(pattern) if not any(field.get("n") == "1" for field in r.find("942"))]
    assert len(shown) < len(real_records(pattern))
    found = Counter(piece.id for piece in items(*real_entries(pattern, "koha")))
    assert found == Counter(field.get("9") for record in shown for field in record.find("952"))


def test_princeton_holdings_keep_their_items_and_statements():
    pattern = "holdings/princeton-alma/*"
    holdings = [held for entry in real_entries(pattern, "alma") for held in entry.holdings]
    assert {(h.id, p.id) for h in holdings for p in h.items} == {
        (f.get("0"), f.get("a")) for f in fields(pattern, "876")
    }
    stated = {(held.id, statement.text) for held in holdings for statement in held.statements}
    assert stated >= {(f.get("8"), f.get("a")) for f in fields(pattern, "866") if f.get("a")}
    portfolios = [field for field in fields(pattern, "951") if field.get("a") == "Available"]
    current = [field for field in fields(pattern, "852") if field.get("8")]  # the others are from Voyager
    assert len([held for held in holdings if held.id]) == len(current) + len(portfolios)
    assert "f" not in {held.location for held in holdings}


def test_princeton_suppressed_holdings_are_left_out():
    pattern = "holdings/princeton-voyager-recap/998574693506421.mrx.gz"
    hidden = {field.get("8") for field in fields(pattern, "952") if field.get("e") == "true"}
    expected = [field.get("a") for field in fields(pattern, "876") if field.get("0") not in hidden]
    assert len(hidden) == 4
    assert sorted(piece.id for piece in items(*real_entries(pattern, "alma"))) == sorted(expected)


def test_unc_items_and_checkins_all_come_back():
    pattern = "holdings/unc-sierra/*"
    entries, packed = real_entries(pattern, "sierra"), fields(pattern, "999")
    assert Counter(p.id for p in items(*entries) if p.id) == Counter(
        f.get("i") for f in packed if f.ind2 == "1"
    )
    checkins = Counter(held.id for entry in entries for held in entry.holdings if held.id)
    assert checkins == Counter(field.get("a") for field in packed if field.ind2 == "2")


def test_alma_sru_counts():
    pattern = "services/sru/sru-alma.xml"
    assert len(items(*real_entries(pattern, "alma"))) == sum(int(f.get("f")) for f in fields(pattern, "AVA"))
