"""Keeps the store's titles in step with its entries, by matching again wherever an entry changed.

A title's row is never altered. A new version gets a new number and the old one is retired, so that an
open result set goes on reading what it found, and an index can tell what it has missed.
"""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, count

from msgspec import Raw, Struct, msgpack

from onshelf.match.cluster import cluster
from onshelf.match.merge import merge, title_id
from onshelf.match.profile import Profile
from onshelf.settings.matching import MatchingSettings, Name
from onshelf.union.process_pool import ProcessPool
from onshelf.union.store import tables
from onshelf.union.store.database import Database
from onshelf.union.store.rows import encode, pack_title, unpack_entry

# What each entry still needs, in one byte, since there may be tens of millions.
_SETTLED, _NEAR_A_CHANGE, _CHANGED, _TAKEN = range(4)

_PARTS = """
SELECT entries.number, member, entries.id, match_keys, profile, titles.number, titles.id, change FROM entries
LEFT JOIN title_entries AS tie ON entry = entries.number
LEFT JOIN titles ON titles.number = tie.title
LEFT JOIN retired ON retired.title = tie.title
WHERE entries.number IN ?
"""
_LIVE_TITLES = """
SELECT DISTINCT title FROM title_entries AS tie
WHERE entry IN ? AND NOT EXISTS (SELECT 1 FROM retired WHERE retired.title = tie.title)
"""
_CROWDED_KEYS = "SELECT match_key FROM match_keys WHERE match_key IN ? GROUP BY 1 HAVING count(*) > ?"
# Not EXISTS, which PostgreSQL turns into a join that reads every tie for each batch.
_IDS_IN_USE = """
SELECT id FROM titles WHERE id IN ? AND (SELECT 1 FROM title_entries WHERE title = number LIMIT 1) = 1
"""

_decode_profile = msgpack.Decoder(Profile).decode


class _Part(Struct, array_like=True, gc=False):
    """An entry, with the title that it has been in."""

    number: int
    name: Name
    profile: bytes
    is_changed: bool
    title: int | None
    title_id: str | None
    is_retired: bool


class _Plan(Struct, array_like=True, gc=False):
    id: str
    is_inherited: bool
    entries: list[int]
    first: Name
    profiles: bytes


class _Regrouping(Struct):
    plans: list[_Plan]
    merged: Counter[str]


class TitleUpdater:
    def __init__(self, db: Database, pool: ProcessPool, overrides: MatchingSettings) -> None:
        self.merged: Counter[str] = Counter()  # by member: changed entries that share their title
        self._db = db
        self._pool = pool
        self._overrides = overrides
        self._needs = bytearray()
        self._crowded_keys: set[int] = set()  # followed already, and too costly to follow for each batch
        last = tables.last_change(db)
        self._change = last.number + 1
        # From the clock, so that no number comes back with another meaning after a backup is restored.
        self._numbers = count(max(last.last_title + 1, time.time_ns() // 1000))

    def release(self, entries: list[int], lost_keys: set[int], gone: list[int]) -> None:
        """Before entries change or go: their titles end, and what they may have affected is matched again."""
        keys = lost_keys - self._crowded_keys
        neighbours = self._neighbours(keys, self._retire(entries))
        if len(neighbours) > tables.BATCH:
            self._crowded_keys.update(self._db.column(_CROWDED_KEYS, list(keys), tables.BATCH))
        self._mark(neighbours, _NEAR_A_CHANGE)
        self._db.run("DELETE FROM title_entries WHERE entry IN ?", gone)

    def expect(self, entries: list[int]) -> None:
        self._mark(entries, _CHANGED)

    def reconsider(self, names: Iterable[Name]) -> None:
        self._mark(self.numbers_of(names).values(), _NEAR_A_CHANGE)

    def numbers_of(self, names: Iterable[Name]) -> dict[Name, int]:
        sql = "SELECT number FROM entries WHERE member = ? AND family IN ? AND id = ?"
        found = {(code, id): self._db.value(sql, code, [id, id.rpartition("~")[0]], id) for code, id in names}
        return {name: number for name, number in found.items() if number}

    def match(self, progress: Callable[[int, int], None]) -> None:
        regroupings = self._pool.map(partial(_regroup, self._overrides), self._closed_sets(progress))
        plans = chain.from_iterable(map(self._accept, regroupings))
        for batch in tables.batches(plans):
            self._write(batch)

    def _write(self, plans: list[_Plan]) -> None:
        """Merging costs less than sending the records to a worker would."""
        numbers = [entry for plan in plans for entry in plan.entries]
        self._retire(numbers)
        self._db.run("DELETE FROM title_entries WHERE entry IN ?", numbers)
        stored = self._db.run("SELECT number, holdings, record FROM entries WHERE number IN ?", numbers)
        entries = {number: unpack_entry(holdings, record) for number, holdings, record in stored}
        rows, ties = [], []
        for plan, number in zip(plans, self._numbers, strict=False):
            title = merge([entries[entry] for entry in plan.entries], plan.id)
            rows.append((number, plan.id, *pack_title(title), plan.profiles))
            ties += [(entry, number) for entry in plan.entries]
        self._db.insert("titles", rows)
        self._db.insert("title_entries", ties)

    def _mark(self, entries: Iterable[int], need: int) -> None:
        needs = self._needs
        for entry in entries:
            if entry >= len(needs):
                needs.extend(bytes(entry + 4096 - len(needs)))
            needs[entry] = max(needs[entry], need)

    def _retire(self, entries: list[int]) -> list[int]:
        """Returns those of their titles that were not retired already."""
        titles = self._db.column(_LIVE_TITLES, entries)
        self._db.insert("retired", [(title, self._change) for title in titles])
        return titles

    def _neighbours(self, keys: Iterable[int], titles: list[int]) -> list[int]:
        by_key = self._db.column("SELECT entry FROM match_keys WHERE match_key IN ?", sorted(keys))
        return by_key + self._db.column("SELECT entry FROM title_entries WHERE title IN ?", titles)

    def _closed_sets(self, progress: Callable[[int, int], None]) -> Iterator[list[_Part]]:
        """Entries to match, in sets that no key, forced merge or present title leads out of."""
        forced: dict[int, list[int]] = {}
        for names in self._overrides.forced():
            together = list(self.numbers_of(names).values())
            forced.update(dict.fromkeys(together, together))
        needs = self._needs
        total, done = len(needs) - needs.count(_SETTLED), 0
        for seeds in tables.batches(entry for entry, need in enumerate(needs) if _SETTLED < need < _TAKEN):
            parts = self._closure(set(seeds), forced)
            self._mark((part.number for part in parts), _TAKEN)
            done += len(parts)
            progress(min(done, total), total)
            yield parts

    def _closure(self, frontier: set[int], forced: dict[int, list[int]]) -> list[_Part]:
        parts: list[_Part] = []
        seen: set[int] = set()
        seen_keys: set[int] = set()
        while frontier:
            seen |= frontier
            keys, titles = set(), set()
            reached: set[int] = set()
            rows = self._db.run(_PARTS, sorted(frontier))
            for number, member, id, packed_keys, profile, title, old_id, retired in rows:
                is_changed = number < len(self._needs) and self._needs[number] == _CHANGED
                parts.append(_Part(number, (member, id), profile, is_changed, title, old_id, bool(retired)))
                keys.update(msgpack.decode(packed_keys))
                titles.add(title)
                reached.update(forced.get(number, ()))
            reached.update(self._neighbours(keys - seen_keys, list(titles - {None})))
            seen_keys |= keys
            frontier = reached - seen
        return parts

    def _accept(self, regrouping: _Regrouping) -> list[_Plan]:
        """A record may come back as another book, while its old title still has the id named after it."""
        self.merged += regrouping.merged
        new_ids = [plan.id for plan in regrouping.plans if not plan.is_inherited]
        taken = set(self._db.column(_IDS_IN_USE, new_ids))
        for plan in regrouping.plans:
            if not plan.is_inherited and plan.id in taken:
                plan.id = title_id((plan.first[0], f"{plan.first[1]}\x1f{self._change}"))
        return regrouping.plans


def _regroup(overrides: MatchingSettings, parts: list[_Part]) -> _Regrouping:
    """The titles to write: those whose entries, or whose grouping, changed."""
    named = {part.name: part for part in parts}
    profiles = {name: _decode_profile(part.profile) for name, part in named.items()}
    groups = [[named[name] for name in sorted(names)] for names in cluster(profiles, overrides)]
    inherited = _inherited_ids(groups)
    sizes = Counter(part.title for part in parts)
    result = _Regrouping([], Counter())
    for at, group in enumerate(groups):
        first = group[0]
        is_same = sizes[first.title] == len(group) and all(part.title == first.title for part in group)
        if is_same and first.title and not first.is_retired:
            continue
        if len(group) > 1:
            result.merged.update(part.name[0] for part in group if part.is_changed)
        id = inherited.get(at) or title_id(first.name)
        packed = encode([(part.name, Raw(part.profile)) for part in group])
        result.plans.append(_Plan(id, at in inherited, [part.number for part in group], first.name, packed))
    return result


def _inherited_ids(groups: list[list[_Part]]) -> dict[int, str]:
    """An id goes with the record it was named after, or else with most of its title's records.

    Of several ids that come to one group, it keeps that of its first record, as a first load would.
    """
    claims: dict[str, Counter[int]] = defaultdict(Counter)
    for at, group in enumerate(groups):
        for part in group:
            if part.title_id:
                claims[part.title_id][at] += 1_000_000 if part.title_id == title_id(part.name) else 1
    heirs = {id: counts.most_common(1)[0][0] for id, counts in claims.items()}
    inherited: dict[int, str] = {}
    for at, group in enumerate(groups):
        for part in group:
            if part.title_id and heirs[part.title_id] == at:
                inherited.setdefault(at, part.title_id)
    return inherited
