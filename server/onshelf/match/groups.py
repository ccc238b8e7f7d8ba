"""Matches records one at a time, for federated searches, where a title already served must not split."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import islice

from onshelf.match.compare import Verdict, compare, matches_its_copies
from onshelf.match.conflicts import conflicting_pair, representatives
from onshelf.match.overrides import overrides_of
from onshelf.match.profile import Profile, without_quality
from onshelf.query.tree import Index
from onshelf.settings.matching import MatchingSettings, Name

_MOST_CANDIDATES = 25  # the latest groups with one key


class Groups:
    """Groups of records, numbered from 0 as they are added. They never split or join."""

    def __init__(self, overrides: MatchingSettings) -> None:
        self._rules = overrides_of(overrides)
        self._representatives: list[list[Profile]] = []
        self._names: list[set[Name]] = []
        self._by_name: dict[Name, int] = {}
        self._by_description: dict[Profile, list[int]] = defaultdict(list)
        self._by_key: dict[str, dict[int, None]] = defaultdict(dict)

    def add(self, profiles: Mapping[Name, Profile], to: int | None = None) -> int:
        """Put records into a group, by default a new one, and return its number."""
        if to is None:
            to = len(self._names)
            self._names.append(set())
            self._representatives.append([])
        for name, profile in profiles.items():
            self._names[to].add(name)
            self._by_name.setdefault(name, to)
            groups = self._by_description[without_quality(profile)]
            if to not in groups[-_MOST_CANDIDATES:]:
                groups.append(to)
                self._representatives[to] = representatives([*self._representatives[to], profile])
                for key in profile.keys:
                    self._by_key[key][to] = None
        return to

    def find(self, profiles: Mapping[Name, Profile]) -> int | None:
        """Return the group that these records, which are already one title, belong to."""
        for group in self._certain(profiles):
            if not self._is_forbidden(profiles, group):
                return group
        incoming = representatives(list(dict.fromkeys(profiles.values())))
        matches = {
            group: link.points
            for group in self._candidates(incoming)
            if not self._is_forbidden(profiles, group)
            and (link := _link(incoming, self._representatives[group]))
        }
        if not matches:
            return None
        best, *rivals = (group for group, points in matches.items() if points == max(matches.values()))
        is_ambiguous = any(
            _conflict(self._representatives[best], self._representatives[rival]) for rival in rivals
        )
        return None if is_ambiguous else best

    def _certain(self, profiles: Mapping[Name, Profile]) -> list[int]:
        """Return the groups that have one of these records, a record forced to join them, or a copy."""
        known = [*profiles]
        if self._rules.together:
            known += sorted(other for name in profiles for other in self._rules.together.get(name, ()))
        groups = [self._by_name[name] for name in known if name in self._by_name]
        if len(profiles) == 1:
            copy = without_quality(*profiles.values())
            if copy in self._by_description and matches_its_copies(copy):
                groups += self._by_description[copy]
        return groups

    def _candidates(self, profiles: list[Profile]) -> list[int]:
        blocks = (self._by_key[key] for profile in profiles for key in profile.keys if key in self._by_key)
        return sorted({group for block in blocks for group in islice(reversed(block), _MOST_CANDIDATES)})

    def _is_forbidden(self, names: Iterable[Name], group: int) -> bool:
        return self._rules.forbids(names, self._names[group])


def _link(these: list[Profile], those: list[Profile]) -> Verdict | None:
    """Return the strongest match between two groups, unless a pair of their records conflicts."""
    verdicts = [compare(one, other) for one in these for other in those if one.shares_key(other)]
    best = max((verdict for verdict in verdicts if verdict.same), key=lambda v: v.points, default=None)
    all_match = sum(verdict.same for verdict in verdicts) == len(these) * len(those)
    return None if best and not all_match and conflicting_pair(these, those, best) else best


def _conflict(these: list[Profile], those: list[Profile]) -> bool:
    return any(compare(one, other).different for one in these for other in those)


def standard_numbers(profiles: Iterable[Profile]) -> list[tuple[Index, str]]:
    """Return the numbers by which to look a title up in another catalog, the most widely indexed first."""
    listed = list(profiles)
    numbers = [(Index.ISBN, number) for profile in listed for number in profile.isbn]
    numbers += [(Index.ISSN, number) for profile in listed for number in profile.issn]
    numbers += [(Index.OCLC, number) for profile in listed for number in profile.oclc]
    numbers += [(Index.LCCN, number) for profile in listed for number in profile.lccn]
    return list(dict.fromkeys(numbers))
