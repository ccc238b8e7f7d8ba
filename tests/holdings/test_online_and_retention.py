"""Online coverage, retention commitments, missing volumes, and records without holdings data."""

import msgspec
import pytest

from onshelf.holdings.reader import HoldingsReader
from onshelf.holdings.serials.coverage import answer
from onshelf.model import Commitment, Coverage, WantedPart
from onshelf.settings.member import Member
from tests.support.holdings import bib, everything, holding, item, mfhd, read, read_shared, texts
from tests.support.records import record


def serial(fields):
    return record(f"001 b1\n{fields}", "00000nas a2200000 a 4500")


def test_each_link_of_a_serial_has_its_own_coverage():
    links = """856 40 $3 v.1(1950)-v.20(1969) $u https://example.org/old
    856 40 $3 1990- $u https://example.org/new
    856 40 $3 PDF version $u https://example.org/pdf"""
    holdings = read(serial(links)).holdings
    assert [(held.links[0].url[20:], texts(held)) for held in holdings] == [
        ("old", ["v.1(1950)-v.20(1969)"]),
        ("new", ["1990-"]),
        ("pdf", []),
    ]
    answers = [answer(held, WantedPart(year="1955")).answer for held in holdings]
    assert answers == [Coverage.HELD, Coverage.NOT_HELD, Coverage.POSSIBLY]


def test_a_year_in_a_books_link_is_not_coverage():
    assert texts(holding("856 40 $3 Rev. 1957 $u https://example.org/1")) == []


@pytest.mark.parametrize(
    ("label", "location"),
    [
        ("$3 Inhaltsverzeichnis", ""),
        ("$z Inhaltstext", ""),
        ("$y Table des matières", ""),
        ("$3 Índice", ""),
        ("$z Cover image", ""),
        ("$3 目次", ""),
        ("$3 Volltext", "Online"),
        ("$3 Discover Books", "Online"),
        ("$z Table of contents and full text", "Online"),
    ],
)
def test_a_link_about_the_title_is_not_an_online_holding(label, location):
    held = holding(f"856 4# {label} $u https://example.org/1")
    assert (held.location, len(held.links)) == (location, 1)


def test_commitments_and_missing_volumes_belong_to_the_holding():
    own = mfhd("""
        583 1# $3 v.1-20 $a committed to retain $c 20150101 $d 20351231 $f WEST $k SECRET $5 AAA
        583 1# $a completeness reviewed $l missing volumes $z missing v.7 $x SECRET
        583 1# $a condition reviewed $l acidic paper $z SECRET
        583 0# $a committed to retain $f SECRET
        852 0# $b Main
        866 41 $8 0 $a v.1(1950)-v.20(1969)
    """)
    entry = read("583 ## $a Committed to retain. $f EAST", own)
    (held,) = entry.holdings
    assert held.commitments == (
        Commitment(program="WEST", institution="AAA", extent="v.1-20", until="20351231"),
        Commitment(program="EAST"),
    )
    assert [answer(held, WantedPart(volume=v)).answer for v in "67"] == [Coverage.HELD, Coverage.NOT_HELD]
    assert "SECRET" not in everything(entry)
    assert "583" not in entry.record.tags


@pytest.mark.parametrize(
    ("review", "notes"),
    [
        ("1# $a completeness reviewed $l missing volumes $z v.7", ("missing volumes v.7",)),
        ("1# $a completeness reviewed $l missing issues", ("missing issues",)),
        ("0# $a completeness reviewed $l missing volumes $z SECRET v.7", ("Some parts are missing",)),
        ("1# $a completeness reviewed $z No volumes missing", ()),
    ],
)
def test_a_completeness_review(review, notes):
    assert holding("", mfhd(f"583 {review}\n852 0# $b Main")).notes == notes


@pytest.mark.parametrize(
    ("owner", "members"), [("$5 BIR", ["birch"]), ("$5 US-ASH", ["ashby"]), ("$5 X", []), ("", [])]
)
def test_a_commitment_in_a_shared_record_goes_only_to_the_member_that_it_names(owner, members):
    fields = f"583 1# $a committed to retain {owner}\n852 ## $b ASH\n852 ## $b BIR"
    holdings = read_shared(fields, ashby="ASH", birch="BIR").holdings
    assert [held.member for held in holdings if held.commitments] == members


@pytest.mark.parametrize(
    "action",
    [
        "1# $a completeness reviewed $z v.7 not held",
        "1# $a completeness reviewed $z Bd. 7 perdu",
        "1# $a completeness reviewed $l incomplete",
        "1# $a completeness reviewed $l gaps $z v.7",
        "1# $a completeness reviewed $z v.7 no 3 missing",
        "1# $a completeness reviewed $z Missing v.7; no issues missing elsewhere",
        "1# $a completeness reviewed $l missing volumes $z missing v.9 $z v.7",
        "1# $a committed to retain $z Lacks v.7",
        "1# $a condition reviewed $l missing pages $z v.7",
        "1# $a withdrawn $3 v.1-10",
        "## $a condition reviewed $z SECRET, missing v.7",
    ],
)
def test_an_action_note_that_casts_doubt_never_leaves_a_volume_held(action):
    held = holding("", mfhd(f"583 {action}\n852 0# $b Main\n866 41 $8 0 $a v.1-20"))
    assert answer(held, WantedPart(volume="7")).answer is not Coverage.HELD
    assert "SECRET" not in repr(held)


def test_a_member_can_declare_that_its_summaries_state_every_gap():
    assert holding("852 ## $b Main\n866 30 $a v.1-9", summaries_state_gaps=True).summaries_state_gaps


@pytest.mark.parametrize(
    ("fields", "count"),
    [
        ("", 0),
        ("856 42 $u https://example.org/toc", 0),
        ("856 40 $u https://example.org/1", 1),
        ("773 0# $w h1", 1),
    ],
)
def test_bare_records_can_mean_not_held(fields, count):
    assert len(read(fields, bare_records="not_held").holdings) == count


def test_entities_and_non_sorting_marks_are_cleaned_but_addresses_are_not():
    fields = "852 ## $b Arts &amp; Music $z \x98The\x9c annex\n876 ## $p 31 $3 v.1 &amp; 2"
    assert (holding(fields).location, holding(fields).notes) == ("Arts & Music", ("The annex",))
    assert item(fields).volume == "v.1 & 2"
    (link,) = holding("856 40 $u https://example.org/?a&copy;=1&amp;b $z Q&amp;A").links
    assert (link.url, link.note) == ("https://example.org/?a&copy;=1&b", "Q&A")


@pytest.mark.parametrize(
    "settings", [{}, {"bare_records": "not_held"}, {"rules": [{"locations": ["Online"], "hidden": True}]}]
)
@pytest.mark.parametrize("fields", ["", "856 40 $u https://example.org/1", "852 ## $b Office $x hidden"])
def test_a_record_that_is_surely_held_has_a_holding(fields, settings):
    reader = HoldingsReader(msgspec.convert({"code": "north", **settings}, Member))
    assert reader.is_surely_held(bib(fields)) == (not settings and not fields.startswith("852"))
    assert read(fields, **settings).holdings or not reader.is_surely_held(bib(fields))
