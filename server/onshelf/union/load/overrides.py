"""Finds the entries that [matching] names."""

from __future__ import annotations

from itertools import combinations, product

from onshelf.marc.record import Record
from onshelf.settings.matching import MatchingSettings, Name
from onshelf.settings.root import Settings
from onshelf.union.load.parse import NUMBERED, storable, variant
from onshelf.union.load.regroup import cluster_name
from onshelf.union.store.database import Database

_NAMED_RECORDS = "SELECT id, record FROM records WHERE member = ? AND name = ? AND is_holdings = 0"
_ENTRIES = "SELECT number, name, id FROM entries WHERE member = ? AND family IN ? AND retired = 0"


class StoredOverrides:
    """One set of overrides, with each name resolved to the entries that bear it.

    A name starts with the code of a member or of a system. It ends with a 001, with a 001 and a variant such
    as `12~5f0c1e9a77b2`, or with the system's own number if no record has that 001.
    """

    def __init__(self, db: Database, settings: Settings, overrides: MatchingSettings) -> None:
        self._forced, self._forbidden = overrides.forced(), overrides.forbidden()
        self._entries: dict[Name, dict[int, str]] = {}
        self.missing: list[tuple[str, Name]] = []  # each name that no entry bears, after its system's code
        for name in sorted({name for names in self._forced + self._forbidden for name in names}):
            member = settings.members.get(name[0])
            system = member.system_code if member else name[0]
            self._entries[name] = _find(db, system, storable(name[1]))
            if not self._entries[name]:
                self.missing.append((system, name))

    @property
    def numbers(self) -> list[int]:
        return [number for entries in self._entries.values() for number in entries]

    def forced_together(self) -> dict[int, list[int]]:
        """Return, for each entry that is forced into a title, all the entries of that title."""
        together: dict[int, list[int]] = {}
        for names in self._forced:
            numbers = [number for name in names for number in self._entries[name]]
            for number in numbers:
                together.setdefault(number, []).extend(numbers)
        return together

    def for_clustering(self) -> MatchingSettings:
        """Return the overrides in the names that `regroup` gives to entries."""
        forced = [
            sorted({each for name in names for each in self._entries[name].values()})
            for names in self._forced
        ]
        force = MatchingSettings(force=tuple(tuple(names) for names in forced if len(names) > 1))
        joined = [{":".join(name) for name in names} for names in force.forced()]
        forbid = [
            pair
            for names in self._forbidden
            for one, other in combinations(sorted(names), 2)
            for pair in product(self._entries[one].values(), self._entries[other].values())
            # Two names may turn out to be one record, or to be forced together under other names.
            if pair[0] != pair[1] and not any(each.issuperset(pair) for each in joined)
        ]
        return MatchingSettings(force=force.force, forbid=tuple(forbid))


def _find(db: Database, system: str, id: str) -> dict[int, str]:
    """Return the cluster names of the entries that bear an id, by their numbers."""
    families = [row[0] for row in db.run(_NAMED_RECORDS, system, id)]
    suffix = ""
    if not families:
        name, _, hashed = id.rpartition("~")
        records = db.run(_NAMED_RECORDS, system, name)
        families = [family for family, packed in records if variant(Record.unpack(packed)) == hashed]
        suffix = f"~{hashed}" if families else ""
    rows = db.run(_ENTRIES, system, families or [NUMBERED + id])
    rows = [row for row in rows if row[2].endswith(suffix)] or rows
    return {number: ":".join(cluster_name(system, name, entry_id)) for number, name, entry_id in rows}
