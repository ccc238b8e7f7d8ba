"""Keeps the store's titles in step with its entries, by matching again wherever an entry changed.

A title's list of entries is never altered. A new version gets a new row and the old one is retired, so that
an open result set goes on reading what it found, and an index or a harvester can tell what it has missed.
"""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, count

from onshelf.match.merge import title_id
from onshelf.union.load.overrides import StoredOverrides
from onshelf.union.load.regroup import TiedEntry, TitlePlan, regroup
from onshelf.union.process_pool import ProcessPool
from onshelf.union.store import tables
from onshelf.union.store.database import Database
from onshelf.union.store.rows import pack_numbers, unpack_numbers

_TIED_ENTRIES = """
SELECT match_keys, entries.number, member, name, entries.id, profile, entries.holders, entries.work,
    titles.number, titles.id, former_ids, titles.retired FROM entries
LEFT JOIN title_entries AS tie ON entry = entries.number
LEFT JOIN titles ON titles.number = tie.title
WHERE entries.number IN ? AND +entries.retired = 0
"""
_LIVE_TITLES = """
SELECT number FROM titles WHERE number IN (SELECT title FROM title_entries WHERE entry IN ?) AND retired = 0
"""
_CROWDED_KEYS = "SELECT match_key FROM match_keys WHERE match_key IN ? GROUP BY 1 HAVING count(*) > ?"
# Not EXISTS, which PostgreSQL turns into a join that reads every tie for each batch.
_IDS_IN_USE = """
SELECT id FROM titles WHERE id IN ? AND (SELECT 1 FROM title_entries WHERE title = number LIMIT 1) = 1
"""
_LAST_VERSIONS = "SELECT number, id, holders, former_holders FROM titles WHERE id IN ? AND +retired IN (0, ?)"
_ENDED = """
SELECT id FROM titles AS old WHERE retired > 0 AND retired = ?
AND (SELECT 1 FROM titles WHERE id = old.id AND retired = 0 LIMIT 1) IS NULL
"""


class TitleUpdater:
    """Is told of each entry that changes during a transaction, and matches them all at its end."""

    def __init__(self, db: Database, pool: ProcessPool) -> None:
        last = tables.last_change(db)
        self.change = last.number + 1
        self.first_new_entry = tables.next_number(db, "entries")
        self.merged: Counter[str] = Counter()  # by system: changed entries that share their title
        self._first_loaded = self.first_new_entry
        self._db = db
        self._pool = pool
        self._new_pending = bytearray()  # one byte for each new entry, since there may be tens of millions
        self._old_pending: set[int] = set()
        self._handed_on: dict[int, list[str]] = defaultdict(list)
        self._crowded_keys: set[int] = set()  # followed already, and too costly to follow for each batch
        # Numbers come from the clock, so that none gets another meaning after a backup is restored.
        self._numbers = count(max(last.last_title + 1, time.time_ns() // 1000))

    def release(self, entries: list[int], lost_keys: set[int], successors: dict[int, int]) -> None:
        """Retire the titles of entries that are about to end, and note what they may have affected.

        A successor is tied to its predecessor's title, whose id it may inherit.
        """
        keys = lost_keys - self._crowded_keys
        neighbours = self._neighbours(keys, self._retire(entries))
        if len(neighbours) > tables.BATCH:
            self._crowded_keys.update(self._db.column(_CROWDED_KEYS, list(keys), tables.BATCH))
        self.reconsider(neighbours)
        ties = self._db.run("SELECT entry, title FROM title_entries WHERE entry IN ?", list(successors))
        self._db.run("DELETE FROM title_entries WHERE entry IN ?", entries)
        self._db.insert("title_entries", [(successors[entry], title) for entry, title in ties])

    def hand_on_ids(self, heirs: dict[int, int]) -> None:
        """Redirect the ids of these entries' titles to the titles of the entries that replace them."""
        sql = "SELECT entry, id FROM title_entries JOIN titles ON number = title WHERE entry IN ?"
        for entry, id in self._db.run(sql, list(heirs)) if heirs else ():
            self._handed_on[heirs[entry]].append(id)

    def expect(self, new_entries: list[int]) -> None:
        """Note new entries, whose numbers count up from `first_new_entry`."""
        self._new_pending += b"\1" * len(new_entries)

    def reconsider(self, entries: Iterable[int]) -> None:
        self._old_pending.update(entry for entry in entries if entry < self.first_new_entry)

    def begin_loads(self) -> None:
        """Count as merged only the entries from here on, and not those that were just derived again."""
        self._first_loaded = self.first_new_entry + len(self._new_pending)

    def rolled_back(self) -> None:
        """Forget what was followed during a system's load that has been undone."""
        self._crowded_keys.clear()

    def match(self, overrides: StoredOverrides, progress: Callable[[int, int], None]) -> None:
        closed_sets = self._closed_sets(overrides.forced_together(), progress)
        for regrouping in self._pool.map(partial(regroup, overrides.for_clustering()), closed_sets):
            self.merged += regrouping.merged
            for plans in tables.batches(regrouping.plans):
                self._write(plans)
        for ids in tables.batches(sorted(set(self._db.column(_ENDED, self.change)))):
            self._write_deletions(ids)

    def _write(self, plans: list[TitlePlan]) -> None:
        ids = self._ids(plans)
        entries = [entry for plan in plans for entry in plan.entries]
        self._retire(entries)
        self._db.run("DELETE FROM title_entries WHERE entry IN ?", entries)
        ever_held = self._succeed(ids)
        rows, ties = [], []
        for plan, id, number in zip(plans, ids, self._numbers, strict=False):
            former = (
                " ".join(sorted(ever_held[id].difference(plan.holders.split()))) if id in ever_held else ""
            )
            packed = plan.entries[0], pack_numbers(plan.entries[1:]), plan.former_ids
            rows.append((number, id, self.change, 0, plan.work, plan.holders, former, *packed))
            ties += [(entry, number) for entry in plan.entries]
        self._db.insert("titles", rows)
        self._db.insert("title_entries", ties)

    def _write_deletions(self, ids: list[str]) -> None:
        """An id that no title has any longer keeps a row without entries, for harvesters."""
        former = {id: " ".join(sorted(holders)) for id, holders in self._succeed(ids).items()}
        rows = [(next(self._numbers), id, self.change, 0, "", "", former[id], None, None, "") for id in ids]
        self._db.insert("titles", rows)

    def _succeed(self, ids: list[str]) -> dict[str, set[str]]:
        """Retire the rows that have these ids, and return the members that ever held each."""
        ever_held: dict[str, set[str]] = defaultdict(set)
        if rows := self._db.run(_LAST_VERSIONS, ids, self.change):
            sql = "UPDATE titles SET retired = ? WHERE number IN ? AND retired = 0"
            self._db.run(sql, self.change, [row[0] for row in rows])
        for _, id, holders, former_holders in rows:
            ever_held[id].update(holders.split(), former_holders.split())
        return ever_held

    def _ids(self, plans: list[TitlePlan]) -> list[str]:
        """Name each new title after its first record's 001, unless another title has that id.

        That happens when records share a 001, or when a record has left its title and come back as another.
        """
        ids = [plan.inherited_id or title_id(plan.first[:2]) for plan in plans]
        taken = set(self._db.column(_IDS_IN_USE, ids))
        for at, plan in enumerate(plans):
            if not plan.inherited_id:
                if ids[at] in taken:
                    ids[at] = title_id((plan.first[0], f"{plan.first[2]}\x1f{self.change}"))
                taken.add(ids[at])
        return ids

    def _retire(self, entries: list[int]) -> list[int]:
        """Retire the titles of these entries, and return those that were still live."""
        if titles := self._db.column(_LIVE_TITLES, entries):
            self._db.run("UPDATE titles SET retired = ? WHERE number IN ?", self.change, titles)
        return titles

    def _neighbours(self, keys: Iterable[int], titles: list[int]) -> list[int]:
        by_key = self._db.column("SELECT entry FROM match_keys WHERE match_key IN ?", sorted(keys))
        return by_key + self._db.column("SELECT entry FROM title_entries WHERE title IN ?", titles)

    def _closed_sets(
        self, forced: dict[int, list[int]], progress: Callable[[int, int], None]
    ) -> Iterator[list[TiedEntry]]:
        """Yield the entries to match, in connected sets: those joined by a key, a forced merge or a title."""
        first, new, old = self.first_new_entry, self._new_pending, self._old_pending
        total, done = len(new) + len(old), 0
        pending = chain(
            (n for n in sorted(old) if n in old), (first + at for at, flag in enumerate(new) if flag)
        )
        for seeds in tables.batches(pending):
            entries = self._closure(set(seeds), forced)
            for each in entries:
                if each.number >= first:
                    new[each.number - first] = 0
                else:
                    old.discard(each.number)
            done += len(entries)
            progress(min(done, total), total)
            if entries:
                yield entries

    def _closure(self, frontier: set[int], forced: dict[int, list[int]]) -> list[TiedEntry]:
        entries: list[TiedEntry] = []
        seen: set[int] = set()
        seen_keys: set[int] = set()
        while frontier:
            seen |= frontier
            keys: set[int] = set()
            reached: set[int] = set()
            titles = set()
            for packed_keys, *columns in self._db.run(_TIED_ENTRIES, sorted(frontier)):
                entry = TiedEntry(*columns, is_changed=columns[0] >= self._first_loaded)  # type: ignore[misc]
                if ids := self._handed_on.get(entry.number):
                    entry.former_ids = " ".join([entry.former_ids or "", *ids])
                entries.append(entry)
                keys.update(unpack_numbers(packed_keys))
                titles.add(entry.title)
                reached.update(forced.get(entry.number, ()))
            reached.update(self._neighbours(keys - seen_keys, [title for title in titles if title]))
            seen_keys |= keys
            frontier = reached - seen
        return entries
