"""Keeps the store's entries in step with its source records."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import count

from msgspec import msgpack

from onshelf.settings.member import Member
from onshelf.union.load.derive import Derivation, SourceRow, derive
from onshelf.union.load.summary import LoadSummary
from onshelf.union.load.titles import TitleUpdater
from onshelf.union.process_pool import ProcessPool
from onshelf.union.store import tables
from onshelf.union.store.database import Database, Row
from onshelf.union.store.rows import encode

_FAMILIES = """
SELECT number, family, is_holdings, follows, loaded, record FROM records
WHERE member = ? AND id IN ? AND is_holdings = 0 UNION ALL
SELECT number, family, is_holdings, follows, loaded, record FROM records
WHERE member = ? AND family IN ? AND is_holdings = 1
"""


def all_families(db: Database, member: str) -> set[str]:
    return set(db.column("SELECT id FROM records WHERE member = ? AND is_holdings = 0", member))


class EntryUpdater:
    def __init__(self, db: Database, pool: ProcessPool, titles: TitleUpdater) -> None:
        self._db = db
        self._pool = pool
        self._titles = titles
        self._numbers = count(tables.next_number(db, "entries"))

    def derive(
        self,
        member: Member,
        families: Collection[str],
        summary: LoadSummary,
        progress: Callable[[int, int], None],
        *,
        anew: bool,
    ) -> None:
        """With `anew`, an entry counts as changed even if it reads the same."""
        done = hidden = pooled = 0
        for derivation in self._pool.map(partial(derive, member), self._sources(member.code, families)):
            for warning in derivation.warnings:
                summary.warnings.add(warning)
            for family, reason, raw in derivation.faults:
                summary.reject(f"record {family}: {reason}", family, reason, raw)
            self._replace(member.code, derivation, anew)
            done += len(derivation.families)
            hidden += derivation.hidden
            pooled += derivation.pooled
            progress(done, len(families))
        summary.note(
            "new or changed records that are not shown, as they or all their holdings are hidden", hidden
        )
        summary.note("records that add their items to another with the same id and description", pooled)

    def withdraw(self, member: str) -> None:
        """Take a member out of every title. Its source records stay."""
        families = self._db.column("SELECT DISTINCT family FROM entries WHERE member = ?", member)
        for batch in tables.batches(families):
            self._replace(member, Derivation(batch), anew=False)

    def _sources(self, member: str, families: Collection[str]) -> Iterator[dict[str, list[SourceRow]]]:
        for batch in tables.batches(sorted(families)):
            sources: dict[str, list[SourceRow]] = {family: [] for family in batch}
            for row in sorted(self._db.run(_FAMILIES, member, batch, member, batch)):
                sources[row[1]].append(row[2:])
            yield sources

    def _replace(self, member: str, derivation: Derivation, anew: bool) -> None:
        """A changed entry keeps its number, and so its tie to the title whose id it may inherit."""
        sql = "SELECT id, number, digest, match_keys FROM entries WHERE member = ? AND family IN ?"
        old = {row[0]: row[1:] for row in self._db.run(sql, member, derivation.families)}
        rows: list[Row] = []
        keys: set[Row] = set()
        for entry in derivation.entries:
            number, digest, _ = old.get(entry.id) or (next(self._numbers), None, None)
            if digest == entry.digest and not anew:
                del old[entry.id]
                continue
            derived = entry.digest, encode(entry.keys), entry.profile, entry.holdings, entry.record
            rows.append((number, member, entry.family, entry.id, *derived))
            keys.update([(key, number) for key in entry.keys])
        fresh = [row[0] for row in rows]
        old_keys = {(key, number) for number, _, packed in old.values() for key in msgpack.decode(packed)}
        if old:
            numbers = [number for number, _, _ in old.values()]
            lost = sorted(old_keys - keys)
            self._titles.release(numbers, {key for key, _ in lost}, gone=list(set(numbers).difference(fresh)))
            self._db.run_for_each("DELETE FROM match_keys WHERE match_key = ? AND entry = ?", lost)
            self._db.run("DELETE FROM entries WHERE number IN ?", numbers)
        self._db.insert("entries", rows)
        self._db.insert("match_keys", sorted(keys - old_keys))
        self._titles.expect(fresh)
