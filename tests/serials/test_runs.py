from datetime import date

import pytest

from onshelf.holdings.serials.cache import WeightedCache
from onshelf.holdings.serials.runs import issues_held, runs
from onshelf.model import Status, WantedPart
from tests.support.serials import B2, C1, holding, piece


def of(*texts):
    return runs([holding(text, member=f"m{at}") for at, text in enumerate(texts)])


def drawn(stretches):
    return [(one.start, one.end, one.certain) for one in stretches]


def test_members_fill_one_anothers_gaps():
    found = of("v.1-3(1990-1992), v.9-10(1998-1999)", "v.3(1992)-v.5(1994)")
    assert (found.axis, found.start, found.end) == ("year", 1990, 2000)
    assert found.combined.text == "v.1(1990)-v.5(1994),v.9(1998)-v.10(1999)"
    assert [gap.text for gap in found.combined.gaps] == ["v.6(1995)-v.8(1997)"]
    assert drawn(found.combined.gaps) == [(1995, 1998, True)]
    assert drawn(found.members["m0"].spans) == [(1990, 1993, True), (1998, 2000, True)]


@pytest.mark.parametrize(
    ("texts", "axis", "run", "gaps"),
    [
        (["v.1-3", "v.4,6"], "volume", "v.1-v.4,v.6", ["v.5"]),
        (["no.1-30", "no.41-50"], "issue", "no.1-no.30,no.41-no.50", ["no.31-no.40"]),
        (["1950-1959", "v.13-20(1962-1969)"], "year", "1950-1959,1962-1969", ["1960-1961"]),
        (["v.1(1950)", "v.2(1955)"], "year", "v.1(1950)-v.2(1955)", []),
        (["v.1-9(1950-1958); n.s. v.1-5(1960-1964)"], "year", "1950-1958,1960-1964", ["1959"]),
        (["v.1-9(1950-1958)", "v.1-5(1960-1964)"], "year", "1950-1958,1960-1964", ["1959"]),
        (["v.1-10 $z lacks v.4"], "volume", "v.1-v.3,v.5-v.10", ["v.4"]),
        (["v.1:no.1-12", "v.2:no.1-12"], "volume", "v.1-v.2:no.12", []),
        (
            ["v.1(1950)-v.2:no.3(1951), v.3(1952)"],
            "year",
            "v.1(1950)-v.2:no.3(1951),v.3(1952)",
            ["v.2(1951) after no.3"],
        ),
        (["no.40(1976)-", "no.158"], "issue", "no.40(1976)-", []),
        (["v.1-v.17:no.4, v.21"], "volume", "v.1-v.17:no.4,v.21", ["v.18-v.20"]),
        (
            ["Bd.1-3", "Bd. 5, Heft 1-2", "v.7"],
            "volume",
            "Bd.1-Bd.3,Bd.5:Heft 1-Bd.5:Heft 2,Bd.7",
            ["Bd.4", "Bd.6"],
        ),
        (["Nos. 1-3, 5"], "issue", "No.1-No.3,No.5", ["No.4"]),
        (
            ["866 31 $a v.55-56 $z lack v.55:no.4, 56:no.1,4"],
            "volume",
            "v.55:no.1-v.55:no.3,v.56:no.2-v.56:no.3",
            ["v.55:no.4-v.56:no.1"],
        ),
        ([B2], "year", "1900-1915;1917-1940", []),
        (
            [C1],
            "year",
            "v.113(1923)-v.115:no.2(1924),v.115:no.5(1924)-v.115:no.6(1924)",
            ["v.115:no.3(1924)-v.115:no.4(1924)"],
        ),
    ],
)
def test_combined_run_and_gaps(texts, axis, run, gaps):
    found = of(*texts)
    assert (found.axis, found.combined.text, [gap.text for gap in found.combined.gaps]) == (axis, run, gaps)


def test_a_summary_is_drawn_as_possible():
    found = of("866 31 $a v.1-10", "v.4-5")
    assert drawn(found.combined.spans) == [(1, 4, False), (4, 6, True), (6, 11, False)]


def test_an_open_run_reaches_this_year():
    (span,) = of("v.1(1990)-").combined.spans
    assert (span.text, span.start, span.end, span.is_open) == (
        "v.1(1990)-",
        1990,
        date.today().year + 1,
        True,
    )


def test_a_member_that_cannot_be_placed_may_fill_a_gap():
    found = of("v.1,3", "Ask at the desk")
    assert found.unplaced == ("m1",)
    assert drawn(found.combined.gaps) == [(2, 3, False)]


def test_pieces_add_to_a_run_and_lost_ones_leave_it():
    found = runs([holding("v.1-3", items=(piece("v.2", Status.LOST), piece("v.4")))])
    assert found.combined.text == "v.1,v.3-v.4"


def test_nothing_to_place():
    assert runs([holding(), holding("Current issues only")]) is None


def test_a_lack_within_an_open_run():
    found = of("v.1- $z lacks v.50")
    assert found.combined.text == "v.1-v.49,v.51-"
    assert all(span.start < span.end for span in found.combined.spans)


def test_the_dates_of_a_sets_volumes_make_no_gaps():
    items = (piece("v.1 2015"), piece("v.2 2003"), piece("v.3 2010"))
    found = runs([holding(items=items)], is_set=True)
    assert (found.combined.text, found.combined.gaps) == ("v.1-v.3", ())


def test_a_remembered_run_follows_the_statuses():
    def text(status):
        return runs([holding("v.1-3", items=(piece("v.2", status),))]).combined.text

    assert [text(status) for status in (Status.ON_LOAN, Status.LOST, Status.AVAILABLE)] == [
        "v.1-v.3",
        "v.1,v.3",
        "v.1-v.3",
    ]


def test_the_cache_forgets_the_oldest_past_its_weight():
    cache, made = WeightedCache(10), []
    for key in "abacadeab":
        cache.get(key, 4, lambda key=key: made.append(key))
    assert "".join(made) == "abcdeb"


@pytest.mark.parametrize(
    ("text", "volume", "issues"),
    [
        (C1, "115", "no.1-2,no.5-6"),
        ("v.1-v.5:no.3", "5", "no.1-3"),
        ("Bd.1-Bd.5:Heft 3", "4-6", "Bd.4-Bd.5:Heft 3"),
        ("v.1-9 $z lacks v.5:no.2", "5", "no.1,no.3 onward"),
        ("866 31 $a v.1-9", "5", ""),
        ("n.s. v.1-9", "5", ""),
        ("1950-1959", "5", ""),
    ],
)
def test_the_issues_of_a_volume_held_in_part(text, volume, issues):
    assert issues_held(holding(text), WantedPart(volume=volume)) == issues
