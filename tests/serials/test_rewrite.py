import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onshelf.holdings.serials.rewrite import compress, expand
from tests.support.records import record
from tests.support.serials import B2, C1, C1_SUMMARY, C2, MONTHLY, lines, mfhd

TWO_ISSUES = "863 41 $8 1.1 $a 1 $b 1 $i 1990 $j 01\n863 41 $8 1.2 $a 1 $b 2 $i 1990 $j 02"
TWO_AS_ONE = "863 40 $8 1.1 $a 1 $b 1-2 $i 1990 $j 01-02"


def test_compression_stops_at_an_inferred_gap():
    assert lines(compress(mfhd(C1))) == [
        "863 40 $8 1.1 $a 113-115 $b 1-2 $i 1923-1924 $j 01-02 $w g",
        "863 40 $8 1.2 $a 115 $b 5-6 $i 1924 $j 05-06",
    ]


@pytest.mark.parametrize(("fields", "count"), [(C1, 16), (C1_SUMMARY, 18), (C2, 11), (B2, 40)])
def test_worked_examples_expand_to_their_issues(fields, count):
    assert len(lines(expand(mfhd(fields)))) == count


def test_issues_expanded_from_a_summary_are_still_a_summary():
    issues = lines(expand(mfhd(C2)))
    assert issues[0] == "863 31 $8 1.1 $a 6 $b 1 $i 1976 $j 21"
    assert issues[-1] == "863 41 $8 1.11 $a 8 $b 3 $i 1978 $j 23"


def test_a_stated_break_survives():
    assert compress(expand(mfhd(B2))) == mfhd(B2)


@pytest.mark.parametrize(
    ("permission", "level", "compresses", "expands"),
    [
        ("2", "4", True, True),
        ("2", "5", True, True),
        ("2", "m", True, True),
        ("2", "3", False, True),
        ("2", "2", False, False),
        ("1", "4", True, False),
        ("0", "4", False, False),
        ("3", "4", False, False),
    ],
)
def test_indicators_and_level_give_permission(permission, level, compresses, expands):
    pattern = MONTHLY.replace("853 2", f"853 {permission}")
    assert len(lines(compress(mfhd(f"{pattern}\n{TWO_ISSUES}", level)))) == (1 if compresses else 2)
    assert len(lines(expand(mfhd(f"{pattern}\n{TWO_AS_ONE}", level)))) == (2 if expands else 1)


@pytest.mark.parametrize("pattern", [MONTHLY.replace("$u 12", "$u var"), MONTHLY.replace(" $v r", "")])
def test_lower_levels_need_a_pattern_to_compress(pattern):
    held = mfhd(f"{pattern}\n{TWO_ISSUES}")
    assert compress(held) == held


@pytest.mark.parametrize(
    "fields",
    [
        f"{MONTHLY.replace(' $w m', '')}\n{TWO_AS_ONE}",
        f"{MONTHLY}\n863 40 $8 1.1 $a 1 $b 1-2 $i 1990 $j 01-07",
        f"{MONTHLY}\n863 40 $8 1.1 $a 1- $b 1- $i 1990- $j 01-",
        f"{MONTHLY}\n{TWO_AS_ONE} $p 31234",
        f"{MONTHLY}\n{TWO_AS_ONE}\n876 ## $8 1.1 $a i1",
        "853 20 $8 1 $a v.\n863 40 $8 1.1 $a 1-9999999",
        "855 20 $8 1 $a v.\n865 4# $8 1.1 $a 1-5\n865 4# $8 1.2 $a 6",
    ],
)
def test_what_cannot_be_rewritten_is_left_alone(fields):
    held = mfhd(fields)
    assert expand(held) == held
    assert compress(held) == held


def test_many_long_ranges_share_one_limit():
    ranges = "\n".join(f"863 40 $8 1.{n} $a 1-9000" for n in range(1, 101))
    assert len(expand(mfhd(f"853 20 $8 1 $a v.\n{ranges}")).find("863")) == 5 * 9000 + 95


def test_items_follow_their_renumbered_fields():
    held = compress(
        mfhd(f"{MONTHLY}\n{TWO_ISSUES}\n863 41 $8 1.3 $a 1 $b 3 $i 1990 $j 03\n876 ## $8 1.3 $a i1")
    )
    assert lines(held, "863", "876") == [
        TWO_AS_ONE,
        "863 41 $8 1.2 $a 1 $b 3 $i 1990 $j 03",
        "876    $8 1.2 $a i1",
    ]


def test_supplements_and_embedded_holdings_are_rewritten():
    held = record("854 20 $8 1 $a v.\n864 41 $8 1.1 $a 1\n864 41 $8 1.2 $a 2")
    assert lines(compress(held), "864") == ["864 40 $8 1.1 $a 1-2"]


WHOLE_RUNS = [
    f"{MONTHLY}\n863 40 $8 1.1 $a 1-3 $b 1-12 $i 1990-1992 $j 01-12",
    f"{MONTHLY} $y cm07/08 $y ce27/8\n863 40 $8 1.1 $a 1-3 $b 1-12 $i 1990-1992 $j 01-12",
    f"{MONTHLY.replace('$v r', '$v c')}\n863 40 $8 1.1 $a 1-3 $b 1-36 $i 1990-1992 $j 01-12",
    "853 20 $8 1 $a v. $b no. $u 4 $v r $g no. $i (year) $w q\n"
    "863 40 $8 1.1 $a 1-5 $b 1-4 $g 1-20 $i 1990-1994",
    "853 20 $8 1 $a (year) $b (season) $w q\n863 40 $8 1.1 $a 1990-1995 $b 22-23",
    "853 20 $8 1 $a no. $i (year) $j (month) $k (day) $w w\n"
    "863 40 $8 1.1 $a 1-21 $i 1999-2000 $j 12-04 $k 04-22",
    "853 20 $8 1 $a v. $b no. $u 3 $v r $c pt. $u 2 $v r $w x\n863 40 $8 1.1 $a 1-4 $b 1-3 $c 1-2",
    "853 20 $8 1 $a v. $i (year)\n863 40 $8 1.1 $a 1-20 $i 1980/1981-1999/2000",
]


def issues(held):
    return [[pair for pair in field.subfields if pair[0] not in "8w"] for field in held.find("863")]


@settings(max_examples=200)
@given(run=st.sampled_from(WHOLE_RUNS), lacking=st.sets(st.integers(0, 35), max_size=10))
def test_compressing_then_expanding_keeps_the_same_issues(run, lacking):
    whole = lines(expand(mfhd(run)))
    assert len(whole) >= 20
    kept = [at for at in range(len(whole)) if at not in lacking]
    held = mfhd("\n".join([run.splitlines()[0], *(whole[at] for at in kept)]))
    compressed = compress(held)
    assert len(lines(compressed)) == sum(at - 1 not in kept for at in kept)
    assert issues(expand(compressed)) == issues(held)


@pytest.mark.parametrize(
    ("regularity", "days"),
    [
        ("$y pdsa $y cd1221/1228", ["14", "21/28", "04", "11"]),
        ("$y pdsa $y cw1203/1204", ["14", "21/28", "04", "11"]),
        ("$y cd1228/0104", ["14", "21", "28/04", "11"]),
    ],
)
def test_combined_days_and_weeks(regularity, days):
    held = mfhd(
        f"853 20 $8 1 $a no. $i (year) $j (month) $k (day) $w w {regularity}\n"
        "863 40 $8 1.1 $a 1-4 $i 2024-2025 $j 12-01 $k 14-11"
    )
    assert [field.get("k") for field in expand(held).find("863")] == days
    assert lines(compress(expand(held))) == lines(held)
