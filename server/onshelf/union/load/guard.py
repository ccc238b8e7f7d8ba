"""The loss guard, which refuses a load that looks like a mistake. `--force` skips all of it.

Each check raises RefusedLoad, and the caller then rolls the system's load back.
"""

from __future__ import annotations

from collections import Counter
from pathlib import PurePath
from typing import NoReturn

from msgspec import Struct, msgpack

from onshelf.files import Flaw
from onshelf.marc.kinds import refusal_by_counts
from onshelf.match.profile import Profile
from onshelf.union.load.export_date import has_items
from onshelf.union.load.parse import InputFile
from onshelf.union.load.records import RecordUpdater
from onshelf.union.load.summary import RefusedLoad
from onshelf.union.store.counts import held_by, held_by_all
from onshelf.union.store.database import Database
from onshelf.union.store.rows import unpack_holdings
from onshelf.union.store.state import LoadState

# A folder may always have a file of notes or an empty one, and an old system may always pad its files,
# end them with a trailer, or have HTML in its notes.
_HABITS = (Flaw.EMPTY, Flaw.NOT_MARC, Flaw.BLOCK_PADDING, Flaw.ODD_END, Flaw.WEB_PAGE)
# Below these numbers, ordinary edits to a small catalog would look like a mistake.
_FEW, _SEVERAL, _MANY = 3, 10, 20

_decode_profile = msgpack.Decoder(Profile).decode


class EntryChanges(Struct):
    """A system's counts after its entries were derived, and the families that changed in a suspect way."""

    counts: Counter[str]
    other_titles: set[str] = set()
    other_copies: set[str] = set()  # none of their barcodes is one that they had
    emptied: set[str] = set()  # they had items, and now have a bibliographic record without any


def habits(documents: list[InputFile]) -> dict[str, str]:
    """Return the flaws of an accepted export that will not count against the next one."""
    return {_file_name(each): each.flaw.name for each in documents if each.flaw and each.flaw in _HABITS}


def check_files(records: RecordUpdater) -> None:
    """Refuse a file of UNIMARC or authority records."""
    for document in records.documents:
        if reason := refusal_by_counts(document.kinds):
            raise RefusedLoad(f"{document.source}: {reason}")


def check_records(records: RecordUpdater, last: LoadState, *, replaces: bool) -> None:
    """Refuse a full load that loses too many records, and any load that a damaged file leaves incomplete."""
    flawed = [d for d in records.documents if d.flaw and last.flaws.get(_file_name(d)) != d.flaw.name]
    if not replaces:
        # An empty change file is only a quiet day.
        if damaged := [each for each in flawed if each.flaw not in (Flaw.EMPTY, Flaw.BLOCK_PADDING)]:
            _refuse(
                f"{damaged[0].source} {damaged[0].flaw}, and changes may be missing", "fetch the file again"
            )
        return
    for kind, lost, had in zip(("records", "holdings records"), records.deleted, records.before, strict=True):
        loss = f"this load would remove {lost:,} of its {had:,} {kind}"
        if flawed and lost > max(0, records.unreadable - sum(each.flaw is Flaw.ODD_END for each in flawed)):
            _refuse(f"{flawed[0].source} {flawed[0].flaw}, and {loss}", "export it again")
        if 2 * lost > had:
            _refuse(loss, "use --update if it holds only changes")


def check_entries(
    db: Database, records: RecordUpdater, changes: EntryChanges, last: LoadState, *, replaces: bool
) -> None:
    """Refuse another library's export, and an export that was made without its items. So too for one file."""
    others, had = len(changes.other_titles | changes.other_copies), records.before[0]
    whose, advice = "check that this is the right library's export", "export again with items and holdings"
    if others >= _SEVERAL and 2 * (others + records.deleted[0] * replaces) > had:
        _refuse(f"{others:,} of its {had:,} records would become other titles or have other copies", whose)
    strangers = changes.other_titles & changes.other_copies
    for file in records.documents:
        others = len(file.families & strangers)
        if others >= _SEVERAL and 2 * others > file.kinds.total():
            _refuse(f"{file.source} gives {others:,} ids to other titles with other copies", whose)
        emptied = len(file.families & changes.emptied)
        if emptied >= _MANY and not records.deleted[1] and not has_items(db, records.rows_of(file)):
            _refuse(f"{file.source} has no items, and {emptied:,} records would lose theirs", advice)
    if not replaces:
        return
    before, after = held_by_all(last.counts), held_by_all(changes.counts)
    for kind, was, now in (
        ("items", before.items, after.items),
        ("holdings", before.holdings, after.holdings),
    ):
        if 2 * now < was and was - now >= (_SEVERAL if now else _FEW):
            _refuse(f"this load would remove {was - now:,} of its {was:,} {kind}", advice)
    for member in last.members if len(last.members) > 1 else ():
        was, now = last.counts_of(member).records, held_by(changes.counts, member).records
        if 2 * now < was and was - now >= _MANY:
            _refuse(
                f"this load would take {was - now:,} of its {was:,} records from the member {member}",
                "check that the export covers every library",
            )


def has_other_title(old_profile: bytes, new_profile: bytes) -> bool:
    """A title that has only gained or lost words is the same one."""
    if old_profile == new_profile:
        return False
    old, new = (set(_decode_profile(each).title.split()) for each in (old_profile, new_profile))
    return not (old <= new or new <= old)


def has_other_copies(old_holdings: bytes, new_holdings: bytes) -> bool:
    old, new = _barcodes(old_holdings), _barcodes(new_holdings)
    return bool(old and new) and old.isdisjoint(new)


def _barcodes(holdings: bytes) -> set[str]:
    return {item.barcode for holding in unpack_holdings(holdings) for item in holding.items if item.barcode}


def _file_name(document: InputFile) -> str:
    return PurePath(document.source).name.encode(errors="replace").decode()


def _refuse(problem: str, advice: str) -> NoReturn:
    raise RefusedLoad(f"{problem}, so nothing was changed; {advice}, or use --force if that is meant")
