"""What the store knows of one system's loads."""

from __future__ import annotations

from datetime import UTC, datetime

from msgspec import Struct

from onshelf.holdings.owners import LibraryCounts
from onshelf.settings.member import System
from onshelf.settings.root import kbart_code
from onshelf.union.store.counts import Held, held_by, items_in, unclaimed_in

DAY = 24 * 3600


def moment(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


class LoadState(Struct, frozen=True):
    """Times are in seconds since 1970, and are 0 for what has not happened."""

    code: str
    loaded: int = 0  # when the last successful load ran
    replaced: int = 0  # the date of the last full export, which also dates the records that it left unchanged
    records: int = 0  # bibliographic records, shown or not
    stamp: str = ""  # identifies the configured files or repository
    bookmark: str = ""
    fingerprint: str = ""  # of the settings that its entries were derived with; empty if it has none
    exported: int = 0  # the date of the latest export, update or harvest
    # The dates of updates that came after the last full export but are older. It does not confirm those.
    late_updates: tuple[int, ...] = ()
    content: str = ""  # a hash of the configured files' bytes
    numbering: str = ""  # a fingerprint of the settings that decide its records' ids
    members: tuple[str, ...] = ()  # for whom its entries were derived
    counts: dict[str, int] = {}
    flaws: dict[
        str, str
    ] = {}  # by file name: the parts of the last export that had no records or had padding
    failed: int = 0  # when the last load was refused or failed, unless one has succeeded since
    failure: str = ""  # why. It may name files and hosts.
    was_full: bool = False  # whether what failed was more than an update
    is_refused: bool = False  # by the loss guard, which would refuse the same input again
    failed_source: str = ""  # identifies the configured source that failed; empty for other files

    @property
    def is_loaded(self) -> bool:
        """Whether its records are in the catalog. A system whose loads have all failed has a state too."""
        return bool(self.fingerprint)

    @property
    def at(self) -> datetime:
        return moment(self.loaded)

    @property
    def exported_at(self) -> datetime:
        return moment(self.exported or self.loaded)

    @property
    def failed_at(self) -> datetime:
        return moment(self.failed)

    @property
    def items(self) -> int:
        return items_in(self.counts)

    @property
    def unclaimed(self) -> LibraryCounts:
        """The libraries in a shared system's records that no member claims."""
        return unclaimed_in(self.counts)

    def counts_of(self, member: str) -> Held:
        return held_by(self.counts, member)

    def staleness(self, system: System, now: float) -> str:
        """Return a sentence if the latest export is older than `stale_days`, and otherwise an empty string.

        KBART files state no status, and are rightly months old, so they are never stale.
        """
        days = (now - self.exported_at.timestamp()) / DAY
        if not self.is_loaded or days <= system.stale_days or self.code.endswith(kbart_code("")):
            return ""
        age = f"{int(days)} days" if days >= 2 else f"{int(days * 24)} hours"
        return f"its latest export, of {self.exported_at:%Y-%m-%d}, is {age} old"
