"""Matching one record at a time, for titles that were already served and can only grow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import islice

from onshelf.match.chains import fullest, objection
from onshelf.match.compare import Verdict, compare
from onshelf.match.overrides import overrides_of
from onshelf.match.profile import Profile
from onshelf.query.tree import Index
from onshelf.settings.matching import MatchingSettings, Name

_MOST_CANDIDATES = 50  # groups tried for one key


class Groups:
    """Groups of records, numbered from 0 as they are added. They never split or join."""

    def __init__(self, overrides: MatchingSettings) -> None:
        self._rules = overrides_of(overrides)
        self._witnesses: list[list[Profile]] = []
        self._names: list[set[Name]] = []
        self._by_name: dict[Name, int] = {}
        self._by_key: dict[str, dict[int, None]] = defaultdict(dict)
        self._by_description: dict[tuple[object, ...], dict[int, None]] = defaultdict(dict)

    def add(self, profiles: Mapping[Name, Profile], to: int | None = None) -> int:
        """Put records into a group, by default a new one, and return its number."""
        if to is None:
            to = len(self._names)
            self._names.append(set())
            self._witnesses.append([])
        for name, profile in profiles.items():
            self._names[to].add(name)
            self._by_name.setdefault(name, to)
            self._by_description[profile.description][to] = None
            for key in profile.keys:
                self._by_key[key][to] = None
            if profile not in self._witnesses[to]:
                self._witnesses[to] = fullest([*self._witnesses[to], profile])
        return to

    def find(self, profiles: Mapping[Name, Profile]) -> int | None:
        """The group that these records, which are one title, belong to."""
        for name in profiles:
            for known in (name, *sorted(self._rules.together.get(name, ()))):
                if known in self._by_name and not self._is_forbidden(profiles, self._by_name[known]):
                    return self._by_name[known]
        newcomers = fullest(list(dict.fromkeys(profiles.values())))
        matches = [
            (link.points, -group)
            for group in self._candidates(newcomers)
            if not self._is_forbidden(profiles, group) and (link := _link(newcomers, self._witnesses[group]))
        ]
        if not matches:
            return None
        points, best = max(matches)
        for rival_points, rival in matches:
            if (
                rival != best
                and rival_points == points
                and _conflict(self._witnesses[-best], self._witnesses[-rival])
            ):
                return None
        return -best

    def _candidates(self, profiles: list[Profile]) -> set[int]:
        found: set[int] = set()
        for profile in profiles:
            blocks = [self._by_key.get(key, {}) for key in profile.keys]
            if any(len(block) > _MOST_CANDIDATES for block in blocks):
                blocks.append(self._by_description.get(profile.description, {}))
            for block in blocks:
                found.update(islice(reversed(block), _MOST_CANDIDATES))
        return found

    def _is_forbidden(self, names: Iterable[Name], group: int) -> bool:
        return self._rules.forbids(names, self._names[group])


def _link(these: list[Profile], those: list[Profile]) -> Verdict | None:
    """The strongest match between two groups, unless a pair of their records objects."""
    verdicts = (
        compare(one, other) for one in these for other in those if not set(one.keys).isdisjoint(other.keys)
    )
    best = max((verdict for verdict in verdicts if verdict.same), key=lambda v: v.points, default=None)
    if best and len(these) + len(those) > 2 and objection(these, those, best):
        return None
    return best


def _conflict(these: list[Profile], those: list[Profile]) -> bool:
    return any(compare(one, other).different for one in these for other in those)


def standard_numbers(profiles: Iterable[Profile]) -> list[tuple[Index, str]]:
    """The numbers by which to look a title up in another catalog, the most widely indexed first."""
    listed = list(profiles)
    numbers = [(Index.ISBN, number) for profile in listed for number in profile.isbn]
    numbers += [(Index.ISSN, number) for profile in listed for number in profile.issn]
    numbers += [(Index.OCLC, number) for profile in listed for number in profile.oclc]
    numbers += [(Index.LCCN, number) for profile in listed for number in profile.lccn]
    return list(dict.fromkeys(numbers))
