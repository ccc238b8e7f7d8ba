"""Which holding a field belongs to, and which record a holdings record belongs to."""

import pytest

from onshelf.holdings.parents import families
from onshelf.marc.record import Field
from tests.support.holdings import bib, items, mfhd, read, real_entries, real_records, texts
from tests.support.records import record


def layout(entry):
    return {
        held.location: [*texts(held), *(piece.barcode for piece in held.items)] for held in entry.holdings
    }


@pytest.mark.parametrize(("in_852", "in_866", "in_876"), ["000", "880", "555"])
def test_embedded_fields_are_tied_by_holding_id(in_852, in_866, in_876):
    entry = read(
        f"""
        852 ## $b A ${in_852} 2210001
        852 ## $b B ${in_852} 2210002
        866 ## $a v.2 ${in_866} 2210002
        866 ## $a v.1 ${in_866} 2210001
        876 ## $p 31 ${in_876} 2210001
        """
    )
    assert (layout(entry), entry.warnings) == ({"A": ["v.1", "31"], "B": ["v.2"]}, ())


def test_a_field_with_an_unknown_holding_id_lands_on_no_other_holding():
    assert layout(read("852 ## $b A $0 1\n876 ## $p 31 $0 2")) == {"A": [], "": ["31"]}


def test_embedded_fields_follow_their_852_and_captions_may_lead_it():
    entry = read(
        """
        853 20 $8 1 $a v.
        852 ## $b A
        863 40 $8 1.1 $a 1
        853 20 $8 1 $a no.
        852 ## $b B
        863 40 $8 1.1 $a 2
        876 ## $8 1.1 $p 31
        """
    )
    assert layout(entry) == {"A": ["v.1"], "B": ["no.2", "31"]}


def test_fields_sorted_by_tag_are_not_guessed_onto_a_location():
    entry = read("852 ## $b A\n852 ## $b B\n876 ## $p 31")
    assert layout(entry) == {"A": [], "B": [], "": ["31"]}
    assert "field 876: nothing ties it to one 852" in entry.warnings[0]


def test_a_repeated_id_loses_nothing_but_what_is_deleted():
    versions = [
        mfhd("852 ## $b Old"),
        mfhd("852 ## $b New"),
        mfhd("852 ## $b Gone", number="h2"),
        mfhd("852 ## $b Gone", number="h2", status="d"),
        mfhd("852 ## $b Gone too", number="h3"),
        mfhd("", number="h3", status="d"),
    ]
    assert list(layout(read("", *versions))) == ["New", "Old"]


def test_holdings_records_that_carry_their_parents_number_are_all_kept():
    first, second = mfhd("852 ## $b A", number="b1"), mfhd("852 ## $b B", number="b1")
    assert [held.location for held in read("", first, second, first).holdings] == ["A", "B"]


def test_an_852_in_both_records_is_one_holding():
    entry = read("852 0# $b Main $h QA1.B2", mfhd("852 0# $b Main $h QA1 $i .B2\n866 ## $a v.1"))
    assert [texts(held) for held in entry.holdings] == [["v.1"]]


def test_item_numbers_that_only_count_copies_are_not_one_piece():
    entry = read("", mfhd("852 ## $b A\n876 ## $a 1"), mfhd("852 ## $b B\n876 ## $a 1", number="h2"))
    assert len(items(entry)) == 2


def test_150_holdings_and_1200_items_all_come_back():
    separate = [
        mfhd("\n".join([f"852 ## $b L{n}", *(f"876 ## $p {n}-{copy}" for copy in range(8))]), number=f"h{n}")
        for n in range(150)
    ]
    entry = read("", *separate)
    assert (len(entry.holdings), len({piece.barcode for piece in items(entry)})) == (150, 1200)


def test_holdings_records_join_from_before_after_or_not_at_all():
    before, after = mfhd("852 ## $b A"), mfhd("852 ## $b B", number="h2")
    orphan = record("001 b1\n004 b9\n852 ## $b C", before.leader)
    parent, other = bib(), record("001 b2")
    assert families([before, parent, orphan, other, after]) == [
        (parent, [before, after]),
        (orphan, []),
        (other, []),
    ]


@pytest.mark.parametrize(
    ("alias", "name"),
    [
        ("035 ## $a OLD7", "004 OLD7"),
        ("901 ## $a a7", "001 a7"),
        ("", "001 b1"),
        ("", "LKR ## $b b1"),
        ("", "014 1# $a b1"),
    ],
)
def test_a_parent_is_found_by_the_names_that_systems_use(alias, name):
    child = mfhd("852 ## $b A").without({"001", "004"}).extended(record(name).fields)
    assert families([child, bib(alias)]) == [(bib(alias), [child])]


def test_a_name_that_two_records_share_joins_neither():
    child = mfhd("852 ## $b A").without({"004"}).extended([Field("004", "OLD7")])
    assert families([child, bib("035 ## $a OLD7"), record("001 b2\n035 ## $a OLD7")])[0] == (child, [])


@pytest.mark.parametrize(
    "pattern",
    [
        "holdings/penn-state/*",
        "holdings/evergreen-serials/*",
        "holdings/reservoir/mfhd.marc",
        "holdings/marc4j/sample1.mrc",
        "services/sru/sru-bibsys.xml",
    ],
)
def test_real_holdings_records_find_their_parents(pattern):
    found = families(real_records(pattern))
    assert not any(parent.is_holdings for parent, _ in found)
    held = [held for entry in real_entries(pattern) for held in entry.holdings if held.leader]
    assert len(held) == sum(len({child.pack() for child in children}) for _, children in found) > 0


def test_recap_items_are_each_under_their_own_holding():
    pattern = "holdings/princeton-voyager-recap/scsb_nypl_journal.mrx"
    (source,), (entry,) = real_records(pattern), real_entries(pattern)
    found = [(held.id, piece.barcode) for held in entry.holdings for piece in held.items]
    assert sorted(found) == sorted((field.get("0"), field.get("p")) for field in source.find("876"))
