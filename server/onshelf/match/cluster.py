"""Groups records into titles, with the same result in whatever order they come."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain

from msgspec.structs import astuple

from onshelf.match.compare import Verdict, compare, matches_its_copies
from onshelf.match.conflicts import conflicting_pair, representatives
from onshelf.match.overrides import Overrides, overrides_of
from onshelf.match.profile import Profile, without_quality
from onshelf.settings.matching import MatchingSettings, Name

__all__ = ["Name", "cluster"]

# Among records with one key, each is compared with this many neighbours in order of description.
NEIGHBOURS = 12

Link = tuple[int, int, Verdict]


def cluster(profiles: Mapping[Name, Profile], overrides: MatchingSettings) -> list[list[Name]]:
    """Return groups that have every record exactly once, each with its best record first.

    Records affect each other only through shared keys and `force`, so any set that is closed under
    those two can be clustered alone.
    """
    if len(profiles) == 1:
        return [list(profiles)]
    rules = overrides_of(overrides)
    # Most records share no key, and need not be sorted or compared.
    uses = Counter(chain.from_iterable([profile.keys for profile in profiles.values()]))
    shared = {key for key, count in uses.items() if count > 1}
    groups, candidates = [], {}
    for name, profile in profiles.items():
        if shared.isdisjoint(profile.keys) and name not in rules.named:
            groups.append([name])
        else:
            candidates[name] = profile
    copies = _copies(candidates, rules)
    distinct = [profiles[names[0]] for names in copies]
    titles = _Titles(copies, distinct, rules)
    for one, other, verdict in _unambiguous(_links(distinct), distinct):
        titles.link(one, other, verdict)
    groups += [sorted(names, key=lambda name: (-profiles[name].quality, name)) for names in titles.groups()]
    return sorted(groups)


def _copies(profiles: Mapping[Name, Profile], rules: Overrides) -> list[list[Name]]:
    """Group the names of records that are copies of one another, in order of description."""
    alike: dict[Profile, list[Name]] = defaultdict(list)
    for name in sorted(profiles):
        alike[without_quality(profiles[name])].append(name)
    copies = []
    for profile, names in alike.items():
        if len(names) > 1 and matches_its_copies(profile):
            copies += [[name] for name in names if name in rules.named]
            if ordinary := [name for name in names if name not in rules.named]:
                copies.append(ordinary)
        else:
            copies += [[name] for name in names]
    return sorted(copies, key=lambda names: _order(profiles[names[0]]))


def _order(p: Profile) -> tuple[object, ...]:
    """A sort key that puts likely matches side by side. Only copies tie, so ids never decide a merge."""
    return (
        p.carrier,
        p.title,
        p.part,
        p.pages[:1],
        p.author,
        p.subtitle,
        p.years,
        p.publisher,
        p.edition,
        astuple(without_quality(p)),
    )


def _links(profiles: list[Profile]) -> list[Link]:
    """Return the pairs that match, the strongest first."""
    blocks = defaultdict(list)
    for at, profile in enumerate(profiles):
        for key in profile.keys:
            blocks[key].append(at)
    later: dict[int, set[int]] = defaultdict(set)
    for block in blocks.values():
        for place, one in enumerate(block[:-1], start=1):
            later[one].update(block[place : place + NEIGHBOURS])
    links = [
        (one, other, verdict)
        for one, others in later.items()
        for other in others
        if (verdict := compare(profiles[one], profiles[other])).same
    ]
    return sorted(links, key=lambda link: (-link[2].points, link[0], link[1]))


def _unambiguous(links: list[Link], profiles: list[Profile]) -> Iterator[Link]:
    """Drop the links of any record that matches two different books equally well."""
    best: dict[int, tuple[int, int]] = {}
    ambiguous = set()
    for one, other, verdict in links:
        for this, that in ((one, other), (other, one)):
            points, best_match = best.setdefault(this, (verdict.points, that))
            if (
                points == verdict.points
                and best_match != that
                and compare(profiles[best_match], profiles[that]).different
            ):
                ambiguous.add(this)
    return (link for link in links if link[0] not in ambiguous and link[1] not in ambiguous)


class _DisjointSets:
    """Disjoint sets of the numbers below `size`."""

    def __init__(self, size: int) -> None:
        self._parents = list(range(size))

    def find(self, at: int) -> int:
        parents = self._parents
        while parents[at] != at:
            parents[at] = parents[parents[at]]
            at = parents[at]
        return at

    def join(self, one: int, other: int) -> None:
        self._parents[self.find(other)] = self.find(one)


class _Titles:
    """Joins matching records into editions. A title is one edition, or several that `force` has joined."""

    def __init__(self, copies: list[list[Name]], profiles: list[Profile], rules: Overrides) -> None:
        self._copies = copies
        self._rules = rules
        self._editions = _DisjointSets(len(copies))
        self._titles = _DisjointSets(len(copies))
        self._representatives = [[profile] for profile in profiles]
        self._refused: set[tuple[int, int, bool]] = set()
        places = {names[0]: at for at, names in enumerate(copies) if names[0] in rules.named}
        self._named = {at: {name} for name, at in places.items()}
        for name, at in places.items():
            for other in rules.together.get(name, ()):
                if other in places:
                    self._join_titles(at, places[other])

    def link(self, one: int, other: int, verdict: Verdict) -> None:
        one, other = self._editions.find(one), self._editions.find(other)
        attempt = min(one, other), max(one, other), verdict.shares_number
        if one == other or attempt in self._refused:
            return
        these, those = self._representatives[one], self._representatives[other]
        if self._is_forbidden(one, other) or (
            len(these) + len(those) > 2 and conflicting_pair(these, those, verdict)
        ):
            self._refused.add(attempt)
            return
        self._editions.join(one, other)
        self._join_titles(one, other)
        self._representatives[one] = representatives(these + those)

    def groups(self) -> list[list[Name]]:
        groups: dict[int, list[Name]] = defaultdict(list)
        for at, names in enumerate(self._copies):
            groups[self._titles.find(at)] += names
        return list(groups.values())

    def _is_forbidden(self, one: int, other: int) -> bool:
        these, those = (self._named.get(self._titles.find(at), set()) for at in (one, other))
        return self._rules.forbids(these, those)

    def _join_titles(self, one: int, other: int) -> None:
        one, other = self._titles.find(one), self._titles.find(other)
        if one != other:
            self._titles.join(one, other)
            if other in self._named:
                self._named.setdefault(one, set()).update(self._named.pop(other))
