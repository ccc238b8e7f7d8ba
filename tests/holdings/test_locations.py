"""852, 856 and 008."""

import pytest

from onshelf.model import Link
from tests.support.holdings import bib, holding, items, mfhd, read, texts

OREGON = {"StDoc": "Oregon State Documents"}


def test_example_l1_shelved_by_call_number():
    field = (
        "852 01 $b StDoc $c Reference Area $h HE5614.3.07 $i O743 $z Latest issue in Display Area $x Bind 6mo"
    )
    held = holding("", mfhd(field, fixed={12: "811y"}), locations=OREGON)
    assert held.location == "Oregon State Documents Reference Area"
    assert (held.call_number, held.scheme) == ("HE5614.3.07 O743", "lc")
    assert held.notes == ("Latest issue in Display Area",)
    assert held.policies == ("Permanently retained",)


@pytest.mark.parametrize(("code", "retention"), [("l", "l1i"), ("I", "11i")])
def test_example_l2_shelved_by_title(code, retention):
    field = f"852 51 $b StDoc $c Display Area ${code} Oregon Highway Safety Statistics $z See also"
    held = holding("", mfhd(field, fixed={12: "6" + retention}), locations=OREGON)
    assert held.location == "Oregon State Documents Display Area"
    assert (held.shelving_title, held.call_number) == ("Oregon Highway Safety Statistics", "")
    assert held.policies == ("Latest issue retained",)


@pytest.mark.parametrize(
    ("field", "call_number", "scheme"),
    [
        ("852 0# $b Main $h HF5531.A1 $i N42 $i Suppl.", "HF5531.A1 N42 Suppl.", "lc"),
        ("852 1# $b Main $m Folio $i S6 $h 823.9 $k Ref", "Ref 823.9 S6 Folio", "dewey"),
        ("852 4# $b Main $j Film 4411", "Film 4411", "shelving control number"),
        ("852 7# $b Main $h 53.1 $2 udc", "53.1", "udc"),
        ("852 9# $b Main $h QA1 $h .B2", "QA1 .B2", ""),
    ],
)
def test_call_numbers_come_from_all_their_parts(field, call_number, scheme):
    held = holding(field)
    assert (held.call_number, held.scheme) == (call_number, scheme)


def test_qualifiers_are_put_in_words():
    entry = read("852 ## $b Ref $f l2y $f le $f p3m $f 2ly $g unbound issues")
    assert entry.holdings[0].notes == (
        "Latest 2 years",
        "Latest edition",
        "Previous 3 months",
        "2ly",
        "unbound issues",
    )
    assert entry.warnings == ('record b1, field 852: "2ly" in $f is not a qualifier such as l2y',)


def test_008_is_put_in_words():
    held = holding("", mfhd("852 ## $b Main", fixed={6: "4", 12: "6l3y", 16: "2", 20: "bb"}))
    assert held.policies == (
        "Currently received",
        "Latest 3 years retained",
        "Incomplete",
        "Will not lend",
        "Will not reproduce",
    )
    assert held.lendable is False


def test_841_carries_the_008_of_an_embedded_holding():
    first, second = read(
        """
        841 ## $a y $b 1211214u    8   1001au   0901128 $e 4
        852 ## $b A
        866 ## $a v.1
        841 ## $a y $b 1211215u    7   1001bu   0901128 $e 3
        852 ## $b B
        """
    ).holdings
    assert (first.lendable, second.lendable) == (True, False)
    assert "Not retained" in second.policies


def test_an_order_is_a_holding():
    assert [order.text for order in holding("", mfhd("852 ## $b Main", fixed={6: "3"})).orders] == [
        "On order"
    ]


def test_a_short_008_and_a_missing_852_cost_nothing_but_a_warning():
    entry = read("", mfhd("008 9901014\n866 ## $a v.1-4"))
    assert texts(entry.holdings[0]) == ["v.1-4"]
    assert entry.warnings == (
        "record h1, field 008: it has 7 characters, not 32",
        "record h1, field 852: it is missing",
    )


def test_the_institution_is_shown_only_where_it_tells_something():
    def places(text):
        return [held.location for held in read(text).holdings]

    assert places("852 ## $a DLC $b MRR") == ["MRR"]
    assert places("852 ## $a Town Library") == ["Town Library"]
    assert places("852 ## $a DLC $b Main\n852 ## $a NN $b Main") == ["DLC Main", "NN Main"]


def test_a_repeated_852_of_notes_adds_no_holding():
    assert holding("", mfhd("852 ## $b Main $z One\n852 ## $z Two")).notes == ("One", "Two")


@pytest.mark.parametrize("code", "3b")
def test_a_link_has_its_relation_materials_and_note(code):
    field = f"856 41 ${code} Electronic version $u http://example.org/1 $z Campus users only $x vendor 7"
    assert holding("", mfhd(f"852 ## $b Main\n{field}")).links == (
        Link(
            url="http://example.org/1",
            relation="version",
            materials="Electronic version",
            note="Campus users only",
        ),
    )


def test_a_records_own_link_is_an_online_holding():
    entry = read("852 0# $b Main $h QA1\n856 40 $u http://example.org/a $u http://example.org/b")
    assert [(held.location, len(held.links)) for held in entry.holdings] == [("Main", 0), ("Online", 2)]
    assert holding("856 40 $u http://example.org/a").location == "Online"


@pytest.mark.parametrize(
    "field", ["856 42 $u http://example.org", "856 41 $3 Table of contents $u http://example.org"]
)
def test_a_link_about_the_title_does_not_make_it_held_online(field):
    held = holding(f"852 ## $b Main\n{field}")
    assert (held.location, len(held.links)) == ("Main", 1)
    assert holding(field).location == ""


def test_a_link_in_both_records_is_shown_once():
    link = "856 40 $u http://example.org/a"
    assert len(holding(link, mfhd(f"852 ## $b Web\n{link}")).links) == 1


def test_a_record_without_holdings_has_a_bare_one():
    held = holding()
    assert (held.member, held.record_id, held.location, held.items) == ("north", "b1", "", ())


@pytest.mark.parametrize("location", ["852 ## $x universal pattern\n", ""])
def test_a_publication_pattern_is_not_a_holding(location):
    assert (
        holding(f"{location}853 33 $8 1 $a v. $i (year)\n863 40 $8 1.1 $a <1>- $i <1915>-").statements == ()
    )


def test_a_holdings_record_can_be_read_without_its_parent():
    entry = read(mfhd("852 ## $b Main $x secret\n866 ## $a v.1"))
    assert (entry.source.id, entry.holdings[0].location, entry.record.tags) == ("h1", "Main", ["001", "004"])


def test_a_record_without_001_is_read():
    entry = read(bib("852 ## $b Main $p 31").without({"001"}))
    assert (entry.source.id, [piece.barcode for piece in items(entry)]) == ("", ["31"])


def test_copies_reported_beyond_those_itemized():
    held = holding("", mfhd("852 01 $a DLC $b MRR\n876 ## $a 80006537 $j Lost $t 2", fixed={17: "002"}))
    assert held.policies == ("2 copies reported",)
