"""Gives stored records their ids again, after a change of dialect, of `circulation_id` or of release."""

from __future__ import annotations

from functools import partial

from onshelf.holdings.reader import HoldingsReader
from onshelf.marc.record import Record
from onshelf.settings.member import System
from onshelf.union.load.parse import SEPARATOR, identify, variant
from onshelf.union.process_pool import ProcessPool
from onshelf.union.store import tables
from onshelf.union.store.database import Database, Row
from onshelf.union.store.state import LoadState

_ENTRIES = "SELECT id, number FROM entries WHERE member = ? AND family IN ? AND retired = 0"
_HOLDINGS = """
UPDATE records SET family = ?, follows = ? WHERE member = ? AND family = ? AND is_holdings = 1 AND follows = ?
"""
_SUPERSEDED = """
SELECT DISTINCT old.number FROM records AS new JOIN records AS old USING (member, id, is_holdings)
WHERE member = ? AND is_holdings = 0 AND new.loaded > ? AND new.id <> new.name
AND old.loaded < new.loaded AND old.name <> new.name
"""


def renumber(db: Database, pool: ProcessPool, system: System) -> None:
    """Move each record's entry and following holdings records with it, so that its title keeps its id."""
    code = system.code
    numbers = sorted(db.column("SELECT number FROM records WHERE member = ? AND is_holdings = 0", code))
    sql = "SELECT number, id, name, record FROM records WHERE number IN ?"
    entries: dict[int, tuple[str, str]] = {}
    for changes in pool.map(
        partial(_changes, system), (db.run(sql, each) for each in tables.batches(numbers))
    ):
        db.run_for_each(
            "UPDATE records SET id = ?, family = ?, name = ? WHERE number = ?",
            [(new, new, name, number) for number, _, new, name, _ in changes],
        )
        moves = [(old, new, hashed) for _, old, new, _, hashed in changes if old != new]
        db.run_for_each(
            _HOLDINGS,
            [
                (new, new + SEPARATOR + hashed, code, old, old + SEPARATOR + hashed)
                for old, new, hashed in moves
            ],
        )
        stored: dict[str, int] = dict(db.run(_ENTRIES, code, [old for old, _, _ in moves]))
        for old, new, hashed in moves:
            if entry := stored.get(f"{old}~{hashed}") or stored.get(old):
                entries.setdefault(entry, (new, f"{new}~{hashed}"))
    # These come last, because one record's new id may be another's old one.
    db.run_for_each(
        "UPDATE entries SET family = ?, id = ? WHERE number = ?", [(*v, n) for n, v in entries.items()]
    )


def drop_superseded(db: Database, state: LoadState) -> int:
    """Delete the records that an update left behind because it changed their 001, and return how many."""
    numbers = db.column(_SUPERSEDED, state.code, state.replaced)
    db.run("DELETE FROM records WHERE number IN ?", numbers)
    return len(numbers)


def _changes(system: System, rows: list[Row]) -> list[tuple[int, str, str, str, str]]:
    """Return the row, old id, new id, name and variant of each record whose id or name has changed."""
    reader, changes = HoldingsReader(system), []
    for number, old_id, old_name, packed in rows:
        bib = Record.unpack(packed)
        id, name = identify(reader, bib)
        if (id, name) != (old_id, old_name):
            changes.append((number, old_id, id, name, variant(bib)))
    return changes
