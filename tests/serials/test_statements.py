import pytest

from onshelf.holdings.serials.statements import statements
from onshelf.model import Kind, Statement
from tests.support.serials import B1, B2, C1, C1_SUMMARY, C2, MONTHLY, mfhd


def shown(text, level="4"):
    held = mfhd(text, level)
    return statements(held.fields, held.leader)


def texts(text):
    return [statement.text for statement in shown(text)]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (B1, "Bd.1(1911)-Bd.19(1920/1921),Bd.22(1924/1925)"),
        (B2, "1900-1915;1917-1940"),
        (C1, "v.113:no.1(1923:Jan.)-v.115:no.2(1924:Feb.),v.115:no.5(1924:May)-v.115:no.6(1924:June)"),
        (C1_SUMMARY, "v.113(1923:Jan.)-v.115(1924:June)"),
        (C2, "v.6:no.1(1976:Spring)-v.8:no.3(1978:Autumn)"),
        ("863 41 $8 1.2 $a 1993/1994", "1993/1994"),
        ("863 20 $8 1.56 $a 2001", "2001"),
        ("863 41 $8 1.5 $a 109 $b 1-6 $i 1990 $j 01-06", "109:1(1990:Jan.)-109:6(1990:June)"),
        ("863 40 $8 1.3 $a 109 $b 1-6 $i 1990 $j 1-6", "109:1(1990:Jan.)-109:6(1990:June)"),
        ("866 ## $8 0 $a v.1-4", "v.1-4"),
    ],
)
def test_worked_examples(fields, expected):
    assert texts(fields) == [expected]


@pytest.mark.parametrize(
    ("captions", "parts", "expected"),
    [
        (
            "$a v. $b no. $c pt. $d sect. $e a. $f b.",
            "$a 1 $b 2 $c 3 $d 4 $e 5 $f 6",
            "v.1:no.2:pt.3:sect.4:a.5:b.6",
        ),
        ("$a v. $b no. $g fasc.", "$a 2 $b 5 $g 15", "v.2:no.5=fasc.15"),
        ("$a v. $i (year) $m (year)", "$a 2 $i 1990 $m 5750", "v.2(1990=5750)"),
        ("$a (year) $b +qtr.", "$a 1990 $b 2-3", "1990:2nd qtr.-1990:3rd qtr."),
        ("$a + $i (year)", "$a 11-21 $i 1990-2000", "11th(1990)-21st(2000)"),
        ("$a Bd. $b Heft", "$a 3 $b 7/8", "Bd.3:Heft 7/8"),
        ("$a (year) $b (month) $c (day)", "$a 1992 $b 06 $c 15", "1992:June:15"),
        ("$a (year) $b (season)", "$a 1992 $b 22/23", "1992:Summer/Autumn"),
        ("$a v. $i (year)", "$a 1- $i 1990-", "v.1(1990)-"),
        ("$a v. $b no.", "$a 8-69 $b -1", "v.8-v.69:no.1"),
        ("$a v. $b no.", "$a 8-69 $b 3-", "v.8:no.3-v.69"),
        ("$a v. $i (year)", "$a v.1-2 $i 1980-1981", "v.1(1980)-v.2(1981)"),
        ("$a v. $i (year) $j (quarter)", "$a 1 $i 1980 $j 2", "v.1(1980:2)"),
        ("$a v. $i (year)", "$a [3] $i 197?", "v.[3](197?)"),
    ],
)
def test_levels(captions, parts, expected):
    assert texts(f"853 20 $8 1 {captions}\n863 40 $8 1.1 {parts}") == [expected]


def test_supplement_with_a_title():
    fields = """854 10 $8 1 $a v. $b suppl. $i (year)
        864 41 $8 1.1 $a 10 $b 1 $o EU Alumni register $i 1997"""
    assert shown(fields) == (Statement(text='v.10:suppl.1(1997) "EU Alumni register"', kind=Kind.SUPPLEMENT),)


def test_a_repeated_level_is_shown_with_a_warning():
    warnings = []
    (only,) = statements(mfhd("853 20 $8 1 $a v.\n863 40 $8 1.1 $a 1-3 $a 5-9").fields, warn=warnings.append)
    assert (only.text, warnings) == ("v.1-v.3,5-9", ["863 $8 1.1: $a is repeated or holds a list"])


def test_summaries_are_marked():
    assert shown("866 31 $8 1 $a v.55-56 $z lack v.55:no.4") == (
        Statement(text="v.55-56", notes=("lack v.55:no.4",), is_summary=True),
    )
    assert shown("866 #0 $a v.1-4", level="3")[0].is_summary
    assert shown(C2)[0].is_summary
    assert not shown(C1)[0].is_summary


def test_sequence_numbers_are_whole_numbers():
    assert texts("853 00 $8 1 $a v.\n863 41 $8 1.10 $a 7\n863 41 $8 1.9 $a 5\n863 41 $8 1.1 $a 1") == [
        "v.1,v.5,v.7"
    ]


@pytest.mark.parametrize(
    ("second", "expected"),
    [("$a 2 $b 1", "v.1:no.12 v.2:no.1"), ("$a 2 $b 2", "v.1:no.12,v.2:no.2"), ("$a 3", "v.1:no.12,v.3")],
)
def test_itemized_issues_show_only_real_gaps(second, expected):
    assert texts(f"{MONTHLY}\n863 41 $8 1.1 $a 1 $b 12\n863 41 $8 1.2 {second}") == [expected]


def test_whole_volumes_that_follow_one_another_make_a_run():
    assert texts(f"{MONTHLY}\n863 41 $8 1.1 $a 9 $i 1998\n863 41 $8 1.2 $a 10 $i 1999") == [
        "v.9(1998)-v.10(1999)"
    ]


def test_no_gap_is_claimed_without_a_pattern():
    fields = "853 20 $8 1 $a v. $b no.\n863 40 $8 1.1 $a 1 $b 1-4\n863 40 $8 1.2 $a 2 $b 1-4"
    assert texts(fields) == ["v.1:no.1-v.1:no.4", "v.2:no.1-v.2:no.4"]


def test_a_note_stays_with_its_parts():
    fields = "853 20 $8 1 $a v.\n863 40 $8 1.1 $a 1-6\n863 40 $8 1.2 $a 7 $z Damaged $x Rebind"
    assert shown(fields) == (Statement(text="v.1-v.6"), Statement(text="v.7", notes=("Damaged",)))


def test_unpublished_parts_are_not_shown_as_held():
    fields = "853 20 $8 1 $a v.\n863 40 $8 1.1 $a 1-2\n863 44 $8 1.2 $a 3\n863 40 $8 1.3 $a 4-5"
    assert texts(fields) == ["v.1-v.2;", "Not published: v.3", "v.4-v.5"]


def test_indexes_are_not_joined():
    assert texts("855 20 $8 1 $a v.\n865 4# $8 1.1 $a 1/5\n865 4# $8 1.2 $a 6/10") == ["v.1/5 v.6/10"]


@pytest.mark.parametrize(
    ("links", "expected"),
    [
        ("$8 0", ["text"]),
        ("$8 1", ["text", "no.9"]),
        ("$8 1 $8 3", ["text"]),
        ("$8 2", ["v.1", "text", "no.9"]),
        ("", ["v.1", "no.9", "text"]),
    ],
)
def test_text_replaces_or_supplements_by_link(links, expected):
    coded = "853 20 $8 1 $a v.\n853 20 $8 3 $a no.\n863 41 $8 1.1 $a 1\n863 41 $8 3.1 $a 9"
    assert texts(f"{coded}\n866 40 {links} $a text".replace("  ", " ")) == expected


def test_text_replaces_only_its_own_row():
    fields = """863 41 $8 1.1 $a 5
        868 #0 $8 0 $a Chronological Index
        868 #0 $8 0 $a Alphabetic Index"""
    assert [(one.kind, one.text) for one in shown(fields)] == [
        (Kind.BASIC, "5"),
        (Kind.INDEX, "Chronological Index"),
        (Kind.INDEX, "Alphabetic Index"),
    ]


def test_a_field_with_only_a_staff_note_shows_and_hides_nothing():
    assert shown("863 41 $8 1.1 $a 5\n866 #0 $8 0 $x Claim") == (Statement(text="5"),)


@pytest.mark.parametrize(
    ("parts", "text", "warning"),
    [
        ("$a 1-3", "v.1-v.3", "863: $8 is missing"),
        ("$8 2.1 $a 1-3", "v.1-v.3", "863 $8 2.1: no 853 has its link number"),
        ("$8 1.1 $a 9-3", "v.9-v.3", "863 $8 1.1: the range in $a runs backwards"),
        ("$8 1.1 $a 1 $c 2", "v.1:2", "863 $8 1.1: $c has no caption"),
        ("$8 1.1 $a 1 $i 1990 $j 13", "v.1(1990:13)", "863 $8 1.1: $j is not a month"),
        ("$8 1.1 $z Ask at the desk", "Ask at the desk", "863 $8 1.1: it has no enumeration"),
    ],
)
def test_malformed_fields_are_shown_with_a_warning(parts, text, warning):
    warnings = []
    assert statements(mfhd(f"{MONTHLY}\n863 40 {parts}").fields, "", warnings.append)[0].text == text
    assert len(warnings) == 1
    assert warnings[0].startswith(warning)
