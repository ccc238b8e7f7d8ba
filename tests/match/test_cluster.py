"""Grouping, all at once and one record at a time."""

import random
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onshelf.match import cluster as clustering
from onshelf.match import conflicts
from onshelf.match.cluster import cluster
from onshelf.match.compare import compare
from onshelf.match.groups import Groups, standard_numbers
from onshelf.match.profile import profile
from onshelf.query.tree import Index
from onshelf.settings.matching import MatchingSettings
from tests.support.editions import book, named, only

NO_OVERRIDES = MatchingSettings()
HARDBACK, PAPERBACK = "020 ## $a 0306406152", "020 ## $a 9780131103627"
SEAWEED = book("245 10 $a Cooking with seaweed")


def at_once(profiles, overrides=NO_OVERRIDES):
    return sorted("".join(sorted(member for member, _ in group)) for group in cluster(profiles, overrides))


def one_by_one(profiles, overrides=NO_OVERRIDES):
    groups, members = Groups(overrides), {}
    for name, each in profiles.items():
        number = groups.add({name: each}, groups.find({name: each}))
        members.setdefault(number, []).append(name[0])
    return sorted("".join(sorted(group)) for group in members.values())


both_ways = pytest.mark.parametrize("grouped", [at_once, one_by_one])


@both_ways
def test_a_chain_of_near_matches_never_joins_two_books(grouped):
    profiles = named(a=book(), b=book(without="300"), c=book("300 ## $a 96 p."))
    assert compare(profiles["a", "1"], profiles["b", "1"]).same
    assert compare(profiles["b", "1"], profiles["c", "1"]).same
    for order in permutations(profiles.items()):
        assert not any("a" in group and "c" in group for group in grouped(dict(order)))


@both_ways
def test_a_record_that_fits_two_books_equally_joins_neither(grouped):
    assert grouped(named(a=book(), b=book("300 ## $a 96 p."), c=book(without="300"))) == ["a", "b", "c"]


@both_ways
def test_only_a_record_with_both_isbns_joins_two_bindings(grouped):
    assert grouped(named(a=book(HARDBACK, PAPERBACK), b=book(HARDBACK), c=book(PAPERBACK))) == ["abc"]
    assert len(grouped(named(a=book(), b=book(HARDBACK), c=book(PAPERBACK)))) == 2


@both_ways
def test_copies_merge_unless_they_say_almost_nothing(grouped):
    bare = only("245 00 $a Annual report")
    assert grouped(named(a=book(), b=book("500 ## $a Gift."), c=bare, d=bare)) == ["ab", "c", "d"]


@both_ways
def test_force_joins_titles_and_their_other_records_follow(grouped):
    overrides = MatchingSettings(force=(("a:1", "b:1"), ("b:1", "absent:9")))
    assert grouped(named(a=book(), b=SEAWEED, c=book(), d=SEAWEED), overrides) == ["abcd"]


@both_ways
def test_forbid_holds_even_through_a_third_copy(grouped):
    overrides = MatchingSettings(forbid=(("a:1", "b:1"),))
    assert grouped(named(a=book(), b=book(), c=book()), overrides) in (["ac", "b"], ["a", "bc"])


def test_forbid_holds_through_a_forced_merge():
    overrides = MatchingSettings(force=(("a:1", "b:1"),), forbid=(("a:1", "c:1"),))
    assert at_once(named(a=book(), b=SEAWEED, c=SEAWEED), overrides) == ["ab", "c"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"force": (("north", "south:1"),)}, 'force names "north"; write MEMBER:ID'),
        ({"forbid": (("a:1", "a:1"),)}, "each list in forbid needs two records"),
        ({"force": (("a:1", "b:1"), ("b:1", "c:1")), "forbid": (("a:1", "c:1"),)}, "force joins a:1 and c:1"),
    ],
)
def test_overrides_that_cannot_be_obeyed_are_refused(overrides, message):
    with pytest.raises(ValueError, match=message):
        MatchingSettings(**overrides)


def test_an_id_may_hold_a_colon():
    assert MatchingSettings(force=(("a:oai:x:1", "b:2"),)).forced() == [{("a", "oai:x:1"), ("b", "2")}]


def test_the_fullest_record_comes_first():
    profiles = named(a=book(without="300"), b=book("650 #0 $a Tides."), c=book())
    assert cluster(profiles, NO_OVERRIDES) == [[("b", "1"), ("c", "1"), ("a", "1")]]


def test_a_record_presented_again_finds_its_group():
    groups, bare = Groups(NO_OVERRIDES), named(a=only("245 00 $a Poems"))
    groups.add(named(b=book()))
    assert groups.add(bare) == 1
    assert groups.find(bare) == 1


def test_a_title_is_looked_up_by_each_of_its_numbers_once():
    profiles = named(a=book(HARDBACK, "035 ## $a (OCoLC)ocm04321"), b=book("020 ## $a 978-0-306-40615-7"))
    assert standard_numbers(profiles.values()) == [(Index.ISBN, "9780306406157"), (Index.OCLC, "4321")]


def _variant(lines, without):
    return profile(book(*filter(None, lines), without=" ".join(without)))


_VARIANTS = st.builds(
    _variant,
    st.tuples(
        st.sampled_from(["", HARDBACK, PAPERBACK]),
        st.sampled_from(["", "245 10 $a Tides", "245 10 $a Tides : $b a history", "245 10 $a Seaweed"]),
        st.sampled_from(["", "250 ## $a 1st ed.", "250 ## $a 2nd ed."]),
        st.sampled_from(
            ["", "260 ## $b Avon, $c 1998", "260 ## $b Severn, $c 1999, c1998", "260 ## $c 1950"]
        ),
        st.sampled_from(["", "300 ## $a 310 p.", "300 ## $a 96 p."]),
    ),
    st.sets(st.sampled_from(["100", "300"])),
)


def connected_sets(profiles):
    sets = []
    for name, each in profiles.items():
        touching = [some for some in sets if any(each.shares_key(other) for other in some.values())]
        sets = [some for some in sets if some not in touching]
        sets.append({name: each} | {key: value for some in touching for key, value in some.items()})
    return sets


def contents(groups, profiles):
    return sorted(sorted(repr(profiles[name]) for name in group) for group in groups)


@settings(max_examples=60, deadline=None)
@given(st.lists(_VARIANTS, min_size=2, max_size=20), st.randoms(use_true_random=False))
def test_groups_hold_no_conflict_and_depend_on_neither_order_nor_bystanders(variants, chance):
    profiles = {("m", str(at)): each for at, each in enumerate(variants)}
    groups = cluster(profiles, NO_OVERRIDES)
    assert sorted(name for group in groups for name in group) == sorted(profiles)
    for group in groups:
        assert not any(compare(profiles[one], profiles[other]).different for one in group for other in group)
    assert cluster(dict(chance.sample(list(profiles.items()), len(profiles))), NO_OVERRIDES) == groups
    renamed = {("m", str(at)): each for at, each in enumerate(chance.sample(variants, len(variants)))}
    assert contents(cluster(renamed, NO_OVERRIDES), renamed) == contents(groups, profiles)
    assert (
        sorted(group for some in connected_sets(profiles) for group in cluster(some, NO_OVERRIDES)) == groups
    )


@pytest.fixture
def comparisons(monkeypatch):
    made = []

    def counted(one, other):
        made.append(None)
        return compare(one, other)

    monkeypatch.setattr(clustering, "compare", counted)
    monkeypatch.setattr(conflicts, "compare", counted)
    return made


def test_a_crowd_of_look_alikes_costs_few_comparisons_each(comparisons):
    bodies = [f"110 2# $a Parish {number}." for number in range(400)]
    records = {
        (member, body): book(body, "245 10 $a Annual report", extra, without="100")
        for body in bodies
        for member, extra in (("a", "500 ## $a Gift."), ("b", "250 ## $a 1st ed."))
    }
    shuffled = random.Random(1).sample(sorted(records), len(records))
    groups = cluster({name: profile(records[name]) for name in shuffled}, NO_OVERRIDES)
    assert sorted(map(sorted, groups)) == [[("a", body), ("b", body)] for body in sorted(bodies)]
    assert len(comparisons) < 15 * len(records)


def test_many_descriptions_of_one_book_cost_few_comparisons_each(comparisons):
    records = {f"m{number}": book(f"035 ## $a (OCoLC){number + 1}") for number in range(300)}
    assert len(cluster(named(**records), NO_OVERRIDES)) == 1
    assert len(comparisons) < 80 * len(records)


def test_copies_are_not_compared(comparisons):
    assert len(cluster(named(**{f"m{number}": book(HARDBACK) for number in range(100)}), NO_OVERRIDES)) == 1
    assert not comparisons
