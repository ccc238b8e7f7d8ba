"""Keeps the store's entries, and their counts, in step with its source records."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from itertools import count
from typing import NamedTuple

from msgspec import msgpack

from onshelf.settings.member import System
from onshelf.union.load import parts
from onshelf.union.load.derive import Derivation, DerivedEntry, SourceRow, derive
from onshelf.union.load.guard import EntryChanges, has_other_copies, has_other_title
from onshelf.union.load.summary import LoadSummary
from onshelf.union.load.titles import TitleUpdater
from onshelf.union.process_pool import ProcessPool
from onshelf.union.store import tables
from onshelf.union.store.database import Database, Row
from onshelf.union.store.rows import encode, unpack_numbers

_SOURCES = """
SELECT number, family, is_holdings, name, follows, loaded,
    (SELECT owners FROM parts WHERE family = records.family AND member = records.member), record FROM records
WHERE member = ? AND id IN ? AND is_holdings = 0 UNION ALL
SELECT number, family, is_holdings, name, follows, loaded, NULL, record FROM records
WHERE member = ? AND family IN ? AND is_holdings = 1
"""
_LIVE_ENTRIES = """
SELECT number, family, id, digest, match_keys, profile, holdings FROM entries
WHERE member = ? AND family IN ? AND retired = 0
"""


class _OldEntry(NamedTuple):
    number: int
    family: str
    id: str
    digest: int
    keys: bytes
    profile: bytes
    holdings: bytes


class EntryUpdater:
    """A changed entry gets a new row, which takes over the title of the old row. The old row is retired."""

    def __init__(self, db: Database, pool: ProcessPool, titles: TitleUpdater) -> None:
        self._db = db
        self._pool = pool
        self._titles = titles
        self._numbers = count(titles.first_new_entry)

    def derive(
        self,
        system: System,
        families: Collection[str],
        counts: Mapping[str, int],
        summary: LoadSummary,
        progress: Callable[[int, int], None],
    ) -> EntryChanges:
        """Derive these families again. `counts` are the system's totals before."""
        return self._derive(system, families, EntryChanges(Counter(counts)), summary, progress, anew=False)

    def derive_all(
        self, system: System, summary: LoadSummary, progress: Callable[[int, int], None], *, anew: bool
    ) -> EntryChanges:
        """Derive all of a system again. With `anew`, even an entry that reads the same counts as changed."""
        families = self._forget_counts(system.code)
        families.update(
            self._db.column("SELECT id FROM records WHERE member = ? AND is_holdings = 0", system.code)
        )
        return self._derive(system, families, EntryChanges(Counter()), summary, progress, anew=anew)

    def withdraw(self, system: str) -> None:
        """Take a system out of every title. Its source records stay."""
        for batch in tables.batches(self._forget_counts(system)):
            self._replace_entries(system, Derivation(batch), anew=False)

    def _forget_counts(self, system: str) -> set[str]:
        """Delete a system's counts, and return the families that have entries."""
        self._db.run("DELETE FROM counts WHERE member = ?", system)
        return set(self._db.column("SELECT family FROM entries WHERE member = ? AND retired = 0", system))

    def _derive(
        self,
        system: System,
        families: Collection[str],
        changes: EntryChanges,
        summary: LoadSummary,
        progress: Callable[[int, int], None],
        *,
        anew: bool,
    ) -> EntryChanges:
        done = hidden = pooled = 0
        for derivation in self._derivations(system, families):
            for warning in derivation.warnings:
                summary.warnings.add(warning)
            for name, reason, raw in derivation.faults:
                summary.reject(f"record {name}: {reason}", name, reason, raw)
            for old, new in self._replace_entries(system.code, derivation, anew=anew):
                if not anew and has_other_title(old.profile, new.profile):
                    changes.other_titles.add(new.family)
                if not anew and has_other_copies(old.holdings, new.holdings):
                    changes.other_copies.add(new.family)
            self._replace_counts(system.code, derivation, changes)
            if system.is_shared:
                parts.save_links(self._db, system.code, derivation)
            done += len(derivation.families)
            hidden += derivation.hidden
            pooled += derivation.pooled
            progress(min(done, len(families)), len(families))
        summary.note("new or changed records that are hidden, or have no holdings to show", hidden)
        summary.note("records that add their items to another with the same id and description", pooled)
        changes.counts = +changes.counts
        return changes

    def _derivations(self, system: System, families: Collection[str]) -> Iterator[Derivation]:
        """Derive these families, and once they are stored, the parts whose hosts now have other owners."""
        work = partial(derive, system)
        yield from self._pool.map(work, self._sources(system.code, families))
        if system.is_shared:
            yield from self._pool.map(work, self._sources(system.code, parts.update_owners(self._db, system)))

    def _sources(self, system: str, families: Collection[str]) -> Iterator[dict[str, list[SourceRow]]]:
        for batch in tables.batches(sorted(families)):
            sources: dict[str, list[SourceRow]] = {family: [] for family in batch}
            for row in sorted(self._db.run(_SOURCES, system, batch, system, batch)):
                sources[row[1]].append(row[2:])
            yield sources

    def _replace_counts(self, system: str, derivation: Derivation, changes: EntryChanges) -> None:
        sql = "SELECT family, items, counts FROM counts WHERE family IN ? AND member = ?"
        if old := self._db.run(sql, derivation.families, system):
            self._db.run("DELETE FROM counts WHERE family IN ? AND member = ?", derivation.families, system)
        with_items = {family for family, items, _ in derivation.counts if items}
        for family, items, packed in old:
            changes.counts.subtract(msgpack.decode(packed))
            if items and family not in with_items and family not in derivation.absent:
                changes.emptied.add(family)
        self._db.insert(
            "counts", [(family, system, items, packed) for family, items, packed in derivation.counts]
        )
        changes.counts.update(derivation.totals)

    def _replace_entries(
        self, system: str, derivation: Derivation, *, anew: bool
    ) -> list[tuple[_OldEntry, DerivedEntry]]:
        """Return each changed entry with its old version."""
        stored = self._db.run(_LIVE_ENTRIES, system, derivation.families)
        ending = {row[0]: _OldEntry._make(row) for row in stored}
        predecessors = _predecessors(list(ending.values()), derivation.entries) if ending else {}
        rows: list[Row] = []
        keys: list[Row] = []
        successors: dict[int, int] = {}
        kept_keys: set[Row] = set()
        changed = []
        for entry in derivation.entries:
            old = predecessors.get(entry.id)
            if old and (old.id, old.digest) == (entry.id, entry.digest) and not anew:
                del ending[old.number]
                continue
            number = next(self._numbers)
            derived = entry.digest, encode(entry.keys), entry.profile, entry.holdings, entry.record
            rows.append(
                (number, system, entry.family, entry.id, *derived, entry.name, entry.holders, entry.work, 0)
            )
            keys += [(key, number) for key in entry.keys]
            if old:
                successors[old.number] = number
                kept_keys.update([(key, old.number) for key in entry.keys])
                changed.append((old, entry))
        if ending:
            old_keys = {(key, old.number) for old in ending.values() for key in unpack_numbers(old.keys)}
            # Entries that are pooled into one leave it their titles' ids.
            heirs = {old.family: successors[old.number] for old, new in changed if new.id == new.family}
            absorbed = {
                n: heirs[old.family]
                for n, old in ending.items()
                if n not in successors and old.family in heirs
            }
            self._titles.hand_on_ids(absorbed)
            self._titles.release(list(ending), {key for key, _ in old_keys - kept_keys}, successors)
            self._db.run_for_each(
                "DELETE FROM match_keys WHERE match_key = ? AND entry = ?", sorted(old_keys)
            )
            self._db.run(
                "UPDATE entries SET retired = ? WHERE number IN ?", self._titles.change, list(ending)
            )
        self._db.insert("entries", rows)
        self._db.insert("match_keys", sorted(keys))
        self._titles.expect([row[0] for row in rows])
        return changed


def _predecessors(old: list[_OldEntry], new: list[DerivedEntry]) -> dict[str, _OldEntry]:
    """Pair new entries with old ones, and return the old by the new one's id.

    An id changes when a second record with that id comes or goes. The entry is then known by its profile,
    or by being the only one left in its family.
    """
    by_id = {entry.id: entry for entry in old}
    found = {entry.id: by_id[entry.id] for entry in new if entry.id in by_id}
    taken = {entry.number for entry in found.values()}
    unpaired = defaultdict(list)
    for each in old:
        if each.number not in taken:
            unpaired[each.family].append(each)
    sizes = Counter(entry.family for entry in new)
    for entry in new:
        if entry.id not in found and (choices := unpaired.get(entry.family)):
            alike = [each for each in choices if each.profile == entry.profile]
            if alike or len(choices) == sizes[entry.family] == 1:
                found[entry.id] = (alike or choices)[0]
                choices.remove(found[entry.id])
    return found
