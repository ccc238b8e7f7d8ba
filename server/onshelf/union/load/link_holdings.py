"""Joins stored holdings records to their bibliographic records, whichever came first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

from onshelf.holdings.parents import follows
from onshelf.marc.record import Record
from onshelf.union.load.parse import SEPARATOR
from onshelf.union.load.summary import LoadSummary
from onshelf.union.store import tables
from onshelf.union.store.database import Database

# Most holdings records are filed under the only record with the 001 that they name. These are the rest.
_UNSETTLED = """
SELECT number, id, family, names, follows FROM records AS child WHERE member = ? AND is_holdings = 1
AND family <> coalesce((SELECT CASE WHEN min(id) = max(id) THEN min(id) END FROM records
    WHERE member = child.member AND name = child.names AND is_holdings = 0), family || '-')
"""
_BIBS = "FROM records WHERE member = ? AND is_holdings = 0"


def link_holdings(db: Database, summary: LoadSummary) -> set[str]:
    """Report the orphans, and return the families that gained or lost a holdings record.

    The parent is the record that it followed in its file, else one whose 001 it names, else the only one
    whose alias it names, else one whose 001 it shares.
    """
    system = summary.system
    unsettled = [
        (number, id, family, names.split(SEPARATOR), after.rpartition(SEPARATOR)[0])
        for number, id, family, names, after in db.run(_UNSETTLED, system)
    ]
    present = ids_by(db, system, "id", {row[4] for row in unsettled})
    by_name = ids_by(db, system, "name", {name for _, id, _, names, _ in unsettled for name in (id, *names)})
    unplaced = (row[3] for row in unsettled if row[4] not in present and by_name.keys().isdisjoint(row[3]))
    by_alias = ids_by_alias(db, system, {name for names in unplaced for name in names})
    moves, changed, orphans = [], set(), []
    for number, id, family, names, followed in unsettled:
        choices = [followed] if followed in present else []
        choices += [min(by_name[name]) for name in names if name in by_name]
        choices += [min(by_alias[name]) for name in names if len(by_alias.get(name, ())) == 1]
        if not choices and id in by_name and _would_follow(db, system, number, id):
            choices = [min(by_name[id])]
        parent = (choices or names)[0]
        if not choices:
            orphans.append((id, parent))
        if parent != family:
            moves.append((parent, number))
            changed |= {family, parent}
    db.run_for_each("UPDATE records SET family = ? WHERE number = ?", moves)
    for id, parent in sorted(orphans):
        fault = f"its bibliographic record {parent} is not loaded" if parent else "it names no parent"
        summary.warnings.add(f"holdings record {id}: {fault}")
    summary.note("holdings records without a bibliographic record, kept until it comes", len(orphans))
    return changed


def _would_follow(db: Database, system: str, number: int, name: str) -> bool:
    """Whether this holdings record would join the record with its 001, if it came next in the file."""
    mfhd = Record.unpack(db.value("SELECT record FROM records WHERE number = ?", number))
    bibs = db.column(f"SELECT record {_BIBS} AND name = ?", system, name)
    return any(follows(mfhd, Record.unpack(bib)) for bib in bibs)


def ids_by(db: Database, system: str, column: str, values: set[str]) -> dict[str, set[str]]:
    """Return the ids of the bibliographic records that have each value in a column."""
    ids = defaultdict(set)
    for batch in tables.batches(values):
        for value, id in db.run(f"SELECT {column}, id {_BIBS} AND {column} IN ?", system, batch):
            ids[value].add(id)
    return dict(ids)


def ids_by_alias(
    db: Database, system: str, aliases: set[str], normal: Callable[[str], str] = str
) -> dict[str, set[str]]:
    """Return the ids of the records with each alias. Aliases have no index, so this reads them all."""
    ids = defaultdict(set)
    bibs = db.column(f"SELECT number {_BIBS}", system) if aliases - {""} else []
    for batch in tables.batches(sorted(bibs), 10_000):
        for id, names in db.run("SELECT id, names FROM records WHERE number IN ?", batch):
            for alias in aliases.intersection(map(normal, names.split(SEPARATOR))) - {""}:
                ids[alias].add(id)
    return dict(ids)
