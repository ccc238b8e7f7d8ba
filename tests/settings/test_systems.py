"""Shared systems and databases in the configuration."""

from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path

import pytest

from onshelf.errors import OperatorError
from onshelf.settings.library_codes import overlap
from onshelf.settings.reading import build_settings

FILES = {"type": "marc"}


def county(ashby=None, system=None, **more):
    members = {
        "ashby": {"system": "county", "libraries": ["ASH", "ASH-*"], **(ashby or {})},
        "birch": {"system": "county", "libraries": ["BIR"]},
        "north": {"catalog": FILES},
    }
    return build_settings(
        {"systems": {"county": {"catalog": FILES, **(system or {})}}, "members": members, **more}, Path()
    )


@pytest.mark.parametrize(
    ("library", "member"),
    [("ASH", "ashby"), ("ash-mobile ", "ashby"), ("BIR", "birch"), ("ASHTON", None), ("", None)],
)
def test_a_library_belongs_to_the_member_that_claims_it(library, member):
    owner = county().systems["county"].owner(library)
    assert (owner and owner.code) == member


def test_a_member_adds_its_own_settings_to_the_systems():
    settings = county(
        {"locations": {"A": "Ours"}, "rules": [{"locations": ["A"], "hidden": True}]},
        {"dialect": "koha", "locations": {"A": "Theirs", "B": "Both"}, "rules": [{"lendable": False}]},
    )
    ashby = settings.members["ashby"]
    assert (ashby.dialect, ashby.symbol, ashby.locations) == ("koha", "ashby", {"A": "Ours", "B": "Both"})
    assert [rule.hidden for rule in ashby.rules] == [False, True]
    assert list(settings.systems) == ["county", "north"]
    assert list(settings.databases) == ["all", "ashby", "birch", "north"]


def test_status_comes_from_a_members_own_system_before_the_shared_one():
    def sip2(port):
        return {"availability": {"type": "sip2", "address": f"127.0.0.1:{port}"}}

    settings = county(sip2(1), sip2(2))
    assert [each and each.code for each in map(settings.circulation_of, settings.members)] == [
        "ashby",
        "county",
        None,
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"ashby": {"libraries": ["B*"]}},
            'members.birch.libraries: "BIR" claims a library that members.ashby claims',
        ),
        ({"ashby": {"libraries": ["bir"]}}, "a library belongs to one member"),
        ({"ashby": {"libraries": []}}, "members.ashby.libraries: list the codes"),
        ({"ashby": {"system": "conty"}}, 'did you mean "county"'),
        ({"ashby": {"dialect": "koha"}}, r"members.ashby.dialect: .* put it under \[systems.county\]"),
        ({"ashby": {"catalog": FILES}}, "members.ashby.catalog: its system decides this"),
        ({"system": {"members": ["ashby"]}}, "each member names its system"),
        ({"system": {"tier": 2}}, r"systems.county.tier: no such key here; put it under \[members.CODE\]"),
        ({"databases": {"ashby": {}}}, "databases.ashby: .* is taken"),
        ({"databases": {"ill": {"members": ["county"]}}}, 'there is no member "county"'),
        ({"databases": {"ill": {"holdings": "925"}}}, "databases.ill.holdings"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(OperatorError, match=message):
        county(**changes)


def test_a_database_has_all_members_unless_it_lists_some():
    settings = county(databases={"ill": {"holdings": "924"}, "two": {"members": ["north", "birch"]}})
    assert (settings.databases["ill"], settings.databases["two"]) == (
        ("ashby", "birch", "north"),
        ("north", "birch"),
    )
    assert [settings.database(name).holdings for name in ("ill", "two", "all")] == [
        "924",
        "onshelf",
        "onshelf",
    ]


def test_two_patterns_overlap_exactly_when_some_code_matches_both():
    def words(letters, longest):
        return ["".join(each) for size in range(1, longest + 1) for each in product(letters, repeat=size)]

    matches = {
        claim: {code for code in words("ab", 6) if fnmatchcase(code, claim)} for claim in words("ab*", 3)
    }
    for first, second in product(matches, repeat=2):
        assert overlap(first, second) == bool(matches[first] & matches[second]), (first, second)
