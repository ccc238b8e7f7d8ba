"""Clusters a set of entries into titles, and decides which keep their ids. This runs in worker processes."""

from __future__ import annotations

from collections import Counter, defaultdict
from operator import attrgetter

from msgspec import Struct, msgpack

from onshelf.match.cluster import cluster
from onshelf.match.merge import title_id
from onshelf.match.profile import Profile
from onshelf.settings.matching import MatchingSettings, Name

_ORIGIN_WEIGHT = 1_000_000  # the vote of the record that a title id was made from; any other record has 1

_decode_profile = msgpack.Decoder(Profile).decode


class TiedEntry(Struct, array_like=True, gc=False):
    """An entry, with the title that it has been in."""

    number: int
    system: str
    name: str
    id: str
    profile: bytes
    holders: str
    work: str
    title: int | None
    title_id: str | None
    former_ids: str | None
    is_title_retired: int | None
    is_changed: bool


class TitlePlan(Struct, array_like=True, gc=False):
    inherited_id: str  # empty for a new title
    former_ids: str  # of the titles that were merged into it
    first: tuple[str, str, str]  # the system, name and id of the entry that a new title is named after
    entries: list[int]  # the best record first
    holders: str
    work: str


class Regrouping(Struct):
    plans: list[TitlePlan]
    merged: Counter[str]  # by system: changed entries that share their title


def cluster_name(system: str, name: str, id: str) -> Name:
    """Return a name that sorts by the 001, and is unique although 001s repeat."""
    return system, f"{name}\x01{id}"


def regroup(overrides: MatchingSettings, entries: list[TiedEntry]) -> Regrouping:
    """Return the titles to write, which are those whose entries or whose grouping changed."""
    named = {cluster_name(each.system, each.name, each.id): each for each in entries}
    profiles = {name: _decode_profile(entry.profile) for name, entry in named.items()}
    quality = {entry.number: profiles[name].quality for name, entry in named.items()}
    groups = [[named[name] for name in sorted(names)] for names in cluster(profiles, overrides)]
    inherited = _inherited_ids(groups)
    sizes = Counter(map(attrgetter("title"), entries))
    result = Regrouping([], Counter())
    for at, group in enumerate(groups):
        first = group[0]
        is_same = sizes[first.title] == len(group) and all(each.title == first.title for each in group)
        if is_same and first.title and not first.is_title_retired:
            continue
        if len(group) > 1:
            result.merged.update(each.system for each in group if each.is_changed)
            group.sort(key=lambda each: -quality[each.number])
        holders = " ".join(sorted({member for each in group for member in each.holders.split()}))
        numbers = [each.number for each in group]
        names = first.system, first.name, first.id
        id, *former_ids = inherited.get(at) or [""]
        result.plans.append(TitlePlan(id, " ".join(former_ids), names, numbers, holders, group[0].work))
    return result


def _inherited_ids(groups: list[list[TiedEntry]]) -> dict[int, list[str]]:
    """Return the ids that come to each group: first its own, and then those that will lead to it.

    An id goes with the record that it was named after, or else with most of its title's records. Of several
    ids, a group keeps that of its first record, as a first load would.
    """
    claims: dict[str, Counter[int]] = defaultdict(Counter)
    former_claims: dict[str, Counter[int]] = defaultdict(Counter)
    for at, group in enumerate(groups):
        for each in group:
            if each.title_id:
                own = title_id((each.system, each.name))
                claims[each.title_id][at] += _ORIGIN_WEIGHT if each.title_id == own else 1
                for id in (each.former_ids or "").split():
                    former_claims[id][at] += _ORIGIN_WEIGHT if id == own else 1
    heirs = {id: counts.most_common(1)[0][0] for id, counts in (former_claims | claims).items()}
    inherited = {}
    for at, group in enumerate(groups):
        if ids := [each.title_id for each in group if each.title_id and heirs[each.title_id] == at]:
            former = [id for each in group for id in (each.former_ids or "").split() if heirs[id] == at]
            inherited[at] = list(dict.fromkeys(ids + former))
    return inherited
