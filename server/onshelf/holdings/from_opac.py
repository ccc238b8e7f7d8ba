"""Holdings and statuses from an OPAC record, as real servers fill it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date
from typing import TypeVar

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.fieldmap import shelf, stated
from onshelf.holdings.opac import OpacCirculation, OpacHolding, OpacPart, Volume
from onshelf.holdings.policies import policies
from onshelf.holdings.rules import has_content
from onshelf.holdings.shelving import Shelves, spelling
from onshelf.holdings.standard import textual
from onshelf.holdings.status_text import read_holds, read_status
from onshelf.marc.record import Field
from onshelf.model import Holding, Item, Status

Part = TypeVar("Part", bound=OpacPart)

_CONTROLS = re.compile(r"[\x00-\x1f]+")
_LONGEST_STATUS = 40
_LONGEST_LOAN_YEARS = 20  # a later due date is a site's marker, as 2382-12-31 is for storage
_LABELS = {"Supplements": "867", "Indexes": "868"}
_LABEL = re.compile(rf"(?:^|; )({'|'.join(_LABELS)}): ")
_SUMMARY = re.compile(r"(?:lib\.? has:? *|(?=v\.|vol|no\.|\d{4}\b))(.+)", re.IGNORECASE)


def beside_opac(recorded: list[Holding], opac: Sequence[OpacHolding], reading: ReadContext) -> list[Holding]:
    """The holdings of holdingsAndCirc, joined with those that the record's MARC fields describe again."""
    listed = _holdings(opac, reading)
    known = {name: item for holding in recorded for item in holding.items for name in (item.id, item.barcode)}
    known.pop("", None)
    shelves = Shelves()
    for entry, holding in zip(opac, listed, strict=True):
        items = tuple(_identified(item, known.get(item.id)) for item in holding.items)
        is_one_of_many = entry.public_note.strip() and not (entry.circulations or holding.notes)
        (shelves.add if is_one_of_many else shelves.open)(replace(holding, items=items))
    ids = {item.id for holding in listed for item in holding.items} - {""}
    lists_all = sum(len(holding.items) for holding in listed) >= sum(
        len(holding.items) for holding in recorded
    )
    twins = {spelling(holding.call_number): holding for holding in listed if holding.call_number}
    for holding in recorded:
        items = tuple(item for item in holding.items if not lists_all or {item.id, item.barcode} & ids)
        if holding.items and not items and not has_content(holding):
            continue
        # One side has codes where the other has names, so the call number is the better clue.
        place = twins.get(spelling(holding.call_number), holding)
        codes = {name: getattr(place, name) for name in ("location", "location_code", "library_code")}
        shelves.add(replace(holding, items=items, **codes))
    return shelves.holdings()


def _identified(item: Item, recorded: Item | None) -> Item:
    return replace(item, id=recorded.id, barcode=recorded.barcode) if recorded else item


def _holdings(opac: Sequence[OpacHolding], reading: ReadContext) -> list[Holding]:
    entries = [_tidy(entry) for entry in opac]
    # Innovative servers send one entry per item, with its status where a note belongs.
    notes_are_statuses = any(
        not entry.circulations and read_status(entry.public_note)[0] is not Status.UNKNOWN
        for entry in entries
    )
    holdings = [_holding(entry, notes_are_statuses, reading) for entry in entries]
    is_onshelf = any(item.status_code == item.status for holding in holdings for item in holding.items)
    if is_onshelf and len({entry.nuc_code for entry in entries}) > 1:
        # Elsewhere nucCode only repeats the location, but here it names the member.
        return [replace(h, location=f"{h.library_code} {h.location}".strip()) for h in holdings]
    return holdings


def with_status_note(holding: Holding, note: str) -> Holding:
    """Innovative's note is an item's status, or a checkin record's summary."""
    if summary := _SUMMARY.match(note):
        return replace(holding, marc=textual(summary[1]))
    return replace(holding, items=(Item(holds=read_holds(note), **stated(note)),))


def _holding(entry: OpacHolding, notes_are_statuses: bool, reading: ReadContext) -> Holding:
    library, location = entry.local_location, entry.shelving_location
    volumes = [_volume(_tidy(volume)) for volume in entry.volumes]
    circulations = [_tidy(circulation) for circulation in entry.circulations]
    itemised = len(volumes) == len(circulations)
    holding = shelf(
        reading,
        library or ("" if location else entry.nuc_code),
        location,
        owner_code=entry.nuc_code,
        call_number=entry.call_number,
        shelving_title="" if entry.shelving_data in entry.call_number else entry.shelving_data,
        copy=entry.copy_number,
        policies=_policies(entry),
        marc=_statements(entry.enum_and_chron) or (() if itemised else textual(*volumes)),
    )
    if library and not location:
        holding = replace(holding, library_code=entry.nuc_code)
    note = entry.public_note
    if not circulations and _is_status(entry, notes_are_statuses, reading):
        return with_status_note(holding, note)
    items = tuple(
        _item(circulation, volumes[at] if itemised else "", entry, reading)
        for at, circulation in enumerate(circulations)
    )
    return replace(holding, items=items, notes=tuple(filter(None, (note, entry.reproduction_note))))


def _is_status(entry: OpacHolding, notes_are_statuses: bool, reading: ReadContext) -> bool:
    note = entry.public_note
    if not note or entry.enum_and_chron or entry.volumes:
        return False
    is_from_holdings_record = entry.type_of_record or entry.encoding_level
    if note in reading.system.statuses or read_status(note)[1]:
        return True
    if is_from_holdings_record:
        return notes_are_statuses and note.isupper()
    return notes_are_statuses or len(note) <= _LONGEST_STATUS


def _item(circulation: OpacCirculation, volume: str, entry: OpacHolding, reading: ReadContext) -> Item:
    restrictions = [text.strip() for text in circulation.restrictions.split(";") if text.strip()]
    wording = restrictions[0] if restrictions else ""
    if not wording and len(entry.circulations) == 1 and read_status(entry.public_note)[1]:
        wording = entry.public_note
    status, due = _status(circulation, wording, reading)
    if restrictions and (read_status(wording)[0] is not Status.UNKNOWN or wording.lower() == Status.UNKNOWN):
        del restrictions[0]
    elsewhere = circulation.temporary_location
    if elsewhere in (entry.shelving_location, entry.local_location):
        elsewhere = ""
    return Item(
        # Servers differ on which of the two they send.
        id=circulation.item_id,
        barcode=circulation.item_id,
        volume=circulation.enum_and_chron or volume,
        location=elsewhere,
        location_code=elsewhere,
        call_number=circulation.midspine,
        lendable=False if "not lendable" in restrictions else None,
        item_type=circulation.available_thru,
        status=status,
        status_code=wording,
        status_text=wording,
        due=due,
        holds=1 if circulation.on_hold else None,
        restrictions=tuple(text for text in restrictions if text != "not lendable"),
    )


def _status(circulation: OpacCirculation, wording: str, reading: ReadContext) -> tuple[Status, date | None]:
    status, due = read_status(wording)
    if wording.lower() == Status.UNKNOWN:
        return Status.UNKNOWN, None
    if circulation.available_now:
        return Status.AVAILABLE if status is Status.UNKNOWN else status, due
    due = due or reading.due_date("availabilityDate", circulation.availability_date)
    if due and due.year > (reading.as_of or date.today()).year + _LONGEST_LOAN_YEARS:
        return Status.UNAVAILABLE, None
    if due and status in (Status.UNKNOWN, Status.AVAILABLE, Status.LIBRARY_USE):
        return Status.ON_LOAN, due
    if circulation.available_now is False and status in (Status.UNKNOWN, Status.AVAILABLE):
        return Status.UNAVAILABLE, None
    return status, due


def _statements(text: str) -> tuple[Field, ...]:
    basic, *labelled = _LABEL.split(text)
    others = zip(labelled[::2], labelled[1::2], strict=True)
    return textual(basic) + tuple(f for name, part in others for f in textual(part, tag=_LABELS[name]))


def _policies(entry: OpacHolding) -> tuple[str, ...]:
    terms = (entry.terms_use_repro,) if entry.terms_use_repro else ()
    # FOLIO fills these from the bibliographic 008, where they mean something else.
    if entry.type_of_record not in "uvxy":
        return terms
    fixed = f"{entry.receipt_acq_status:>7.1}{entry.general_retention:>6.1}{entry.completeness:>4.1}"
    return policies(fixed, f"{entry.type_of_record:>7.1}") + terms


def _volume(volume: Volume) -> str:
    if volume.enum_and_chron or not (volume.enumeration and volume.chronology):
        return volume.enum_and_chron or volume.enumeration or volume.chronology
    return f"{volume.enumeration}({volume.chronology.strip('()')})"


def _tidy(part: Part) -> Part:
    """Some servers end their strings with blanks or NUL."""
    changes = {
        name: _CONTROLS.sub(" ", value).strip()
        for name in part.__struct_fields__
        if (value := getattr(part, name)) and isinstance(value, str)
    }
    return replace(part, **changes)
