"""Staff data never leaves, whichever dialect is chosen."""

import pytest

from onshelf.holdings.reader import HoldingsReader
from onshelf.holdings.standard import public_holdings_record
from onshelf.settings.member import Member
from tests.support.holdings import DIALECTS, bib, everything, items, mfhd, read
from tests.support.records import record

STANDARD = """
541 0# $a SECRET donor
541 ## $a SECRET donor
561 ## $a SECRET owner
541 1# $a Bought at auction $h SECRET price
561 0# $6 880-01 $a SECRET owner
583 0# $a SECRET action
583 ## $a SECRET appraisal
583 1# $a committed to retain $f EAST $k SECRET $x SECRET
583 1# $a Rebound $k SECRET $x SECRET
852 0# $b Main $h QA1 $x SECRET $9 SECRET
853 20 $8 1 $a v. $x 01
856 40 $u http://example.org $x SECRET $k SECRET
863 41 $8 1.1 $a 1 $x SECRET
866 ## $8 2 $a v.2 $x SECRET
876 ## $8 1.1 $p 31 $c SECRET $e SECRET $x SECRET $9 SECRET
876 ## $p SECRET $x Suppressed
880 ## $6 561-01 $a SECRET
880 ## $6 852-02 $b Main $x SECRET
880 ## $6 949-03 $a SECRET
880 40 $6 856-04 $u http://example.org $x SECRET
"""
LOCAL = """
049 ## $a MAIN $l SECRET
590 0# $a SECRET
590 ## $a SECRET
599 ## $a SECRET
363 01 $x SECRET
583 ## $a completeness reviewed $z v.7 missing; SECRET
839 ## $a SECRET
886 2# $a 980 $b SECRET
890 ## $a SECRET
899 ## $a SECRET
856 4# $a |uhttp://example.org/2|xSECRET|zPublic
852 4# $b BR1 $c Stacks $p 41 $y SECRET $x circulating $x SECRET
852 4# $b BR1 $c Stacks $p SECRET $x circulating $x hidden
876 ## $0 22100001 $j 1 $p 32 $x SECRET
945 ## $l main $i 33 $p SECRET $m SECRET $n SECRET
945 ## $l main $i SECRET $o n
947 ## $a c1 $c main $g SECRET $s N
949 ## $a i1 $c main $n SECRET $s N
949 ## $a i2 $c SECRET $s Y
952 ## $a A $b A $p 34 $x SECRET $g SECRET $v SECRET $e SECRET
952 ff $c Main $m SECRET $t 1
999 ## $a QA1 $i 35 $l STACKS $m MAIN $o .STAFF. SECRET $o .CIRCNOTE. SECRET $p SECRET
CAT ## $a SECRET
"""


@pytest.mark.parametrize("dialect", DIALECTS)
def test_notes_costs_and_suppressed_items_appear_nowhere(dialect):
    entry = read(STANDARD.strip() + LOCAL, mfhd(STANDARD), dialect=dialect)
    assert "31" in [piece.barcode for piece in items(entry)]
    assert "SECRET" not in everything(entry)
    assert set(entry.record.tags) == {"001", "245", "541", "583", "856", "880"}


def test_a_rewritten_holdings_record_keeps_only_what_is_public():
    fields = public_holdings_record(mfhd(STANDARD)).fields
    assert "SECRET" not in repr(fields)
    assert [field.tag for field in fields] == ["001", "004", "583", "852", "853", "856", "863", "866", "876"]
    assert fields[4].get("x") == "01"


def test_the_description_is_kept_whole():
    source = bib(
        "020 ## $a 0306406152 $c $9.95\n590 1# $a Signed\n650 #0 $a Cats $x Food\n880 10 $6 245-01 $a 猫"
    )
    assert read(source).record == source


def test_a_site_can_publish_its_local_notes_but_for_those_marked_private():
    notes = "590 ## $a Signed\n590 0# $a SECRET\n595 ## $a Foxed\n599 ## $a SECRET"
    record = read(notes, public_notes=["590", "595"]).record
    assert [field.get("a") for field in record.find("590", "595", "599")] == ["Signed", "Foxed"]


@pytest.mark.parametrize("tag", ["095", "590"])
def test_a_mapped_item_field_is_removed_whatever_its_tag(tag):
    assert read(f"{tag} ## $p 31 $x SECRET", fields={"tag": tag, "barcode": "p"}).record == bib()


def test_a_hidden_holdings_record_or_piece_leaves_no_trace():
    assert "SECRET" not in everything(read("", mfhd("852 ## $b SECRET $x suppressed\n866 ## $a SECRET")))
    assert "SECRET" not in everything(read("863 41 $8 1.1 $a 1 $p SECRET\n876 ## $8 1.1 $x suppressed"))


@pytest.mark.parametrize(
    ("dialect", "fields"),
    [
        ("marc21", "852 ## $b Office $x suppressed"),
        ("marc21", "876 ## $p 31 $x suppressed"),
        ("alma", "852 ## $b Office $8 22100001\n952 ## $8 22100001 $e true"),
        ("alma", "AVE ## $e Not Available $m A package"),
        ("innreach", "949 ## $a i1000001 $c main $f - $s Y"),
        ("sierra", "945 ## $i 31 $l main $o n"),
        ("symphony", "999 ## $i 31 $l SHADOW $m MAIN"),
        ("folio", "952 ff $d Office $m 31 $t 1"),
        ("evergreen", "852 4# $b BR1 $p 31 $x circulating $x hidden"),
    ],
)
def test_a_record_whose_holdings_are_all_suppressed_is_not_offered(dialect, fields):
    assert read(f"{fields}\n856 42 $u http://example.org/contents", dialect=dialect).holdings == ()


def test_a_record_whose_holdings_records_are_all_deleted_is_not_offered():
    assert read("", mfhd("852 ## $b Main", status="d")).holdings == ()


def test_a_deleted_record_is_not_read():
    assert read(record("001 b1", "00000dam a2200000 a 4500")) is None


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(
    "marks",
    ["942 ## $n 1\n952 ## $a A $p 31", "999 ff $i 7 $t 1", "950 ## $a true\n876 ## $j 1 $p 31"],
)
def test_a_suppressed_record_is_hidden_in_any_dialect(dialect, marks):
    assert read(marks, dialect=dialect) is None
    assert HoldingsReader(Member(code="north", dialect=dialect)).is_hidden(bib(marks))


def test_another_systems_use_of_those_tags_hides_nothing():
    assert read("942 ## $n 1\n950 ## $a true") is not None


@pytest.mark.parametrize("dialect", ["alma", "marc21"])
def test_a_suppressed_embedded_holding_takes_its_fields_along(dialect):
    entry = read(
        """
        852 ## $b SECRET $8 22100001
        852 ## $b Main $8 22100002
        856 40 $u http://example.org/SECRET $8 22100001
        866 ## $a SECRET $8 22100001
        876 ## $0 22100001 $j 1 $p SECRET
        952 ## $8 22100001 $e true
        """,
        dialect=dialect,
    )
    assert [held.location for held in entry.holdings] == ["Main"]
    assert "SECRET" not in everything(entry)
