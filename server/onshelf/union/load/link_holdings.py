"""Joins stored holdings records to their bibliographic records, whichever came first."""

from __future__ import annotations

from collections import defaultdict

from onshelf.holdings.parents import follows
from onshelf.marc.record import Record
from onshelf.union.load.parse import SEPARATOR
from onshelf.union.store import tables
from onshelf.union.store.database import Database

# Most holdings records name their parent's 001 and are filed under it on parsed. These are the rest.
_LOOSE = """
SELECT number, id, family, names, follows FROM records AS child WHERE member = ? AND is_holdings = 1
AND (family <> names OR NOT EXISTS
    (SELECT 1 FROM records WHERE member = child.member AND id = child.family AND is_holdings = 0))
"""


def link_holdings(db: Database, member: str) -> tuple[set[str], list[tuple[str, str]]]:
    """Returns the families that gained or lost a record, and each orphan's id with its parent's name."""
    loose = [
        (number, id, family, names.split(SEPARATOR), after.rpartition(SEPARATOR)[0])
        for number, id, family, names, after in db.run(_LOOSE, member)
    ]
    by_id, by_alias = _bearers(
        db, member, {name for _, id, _, names, bib in loose for name in (id, bib, *names)}
    )
    moves: dict[str, list[int]] = defaultdict(list)
    changed, orphans = set(), []
    for number, id, family, names, followed in loose:
        choices = [name for name in (followed, *names) if name in by_id]
        choices += [min(by_alias[name]) for name in names if len(by_alias[name]) == 1]
        if not choices and id in by_id and _suits(db, member, number, id):
            choices = [id]
        parent = (choices or names)[0]
        if not choices:
            orphans.append((id, parent))
        if parent != family:
            moves[parent].append(number)
            changed |= {family, parent}
    for family, numbers in moves.items():
        db.run("UPDATE records SET family = ? WHERE number IN ?", family, numbers)
    return changed, sorted(orphans)


def _suits(db: Database, member: str, number: int, id: str) -> bool:
    """Whether it would have been joined to the record whose id it shares, had it come straight after it."""
    mfhd = Record.unpack(db.value("SELECT record FROM records WHERE number = ?", number))
    bibs = db.column("SELECT record FROM records WHERE member = ? AND id = ? AND is_holdings = 0", member, id)
    return any(follows(mfhd, Record.unpack(bib)) for bib in bibs)


def _bearers(db: Database, member: str, names: set[str]) -> tuple[set[str], dict[str, set[str]]]:
    """Which names are a record's id, and which records have each as an alias."""
    by_id: set[str] = set()
    by_alias: dict[str, set[str]] = defaultdict(set)
    bibs = (
        db.column("SELECT number FROM records WHERE member = ? AND is_holdings = 0", member) if names else []
    )
    for batch in tables.batches(sorted(bibs), 10_000):
        for id, aliases in db.run("SELECT id, names FROM records WHERE number IN ?", batch):
            if id in names:
                by_id.add(id)
            for alias in names.intersection(aliases.split(SEPARATOR)) - {""}:
                by_alias[alias].add(id)
    return by_id, by_alias
