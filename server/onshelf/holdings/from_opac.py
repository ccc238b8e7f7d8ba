"""Reads holdings and statuses from an OPAC record, in the ways that real servers fill it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date
from typing import TypeVar

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.fieldmap import shelf, stated
from onshelf.holdings.folio_notes import read_public_note, without_staff_notes
from onshelf.holdings.opac import OpacCirculation, OpacHolding, OpacPart, Volume
from onshelf.holdings.policies import policies
from onshelf.holdings.rules import has_content
from onshelf.holdings.shelving import Shelves, compact
from onshelf.holdings.statement_fields import textual
from onshelf.holdings.status_text import read_holds, read_status
from onshelf.marc.description import clean
from onshelf.marc.record import HOLDINGS_TYPES, Field
from onshelf.model import Holding, Item, Status

Part = TypeVar("Part", bound=OpacPart)

_CONTROLS = re.compile(r"[\x00-\x1f]+")
_LONGEST_STATUS = 40
_LONGEST_LOAN_YEARS = 20  # a later due date is a site's marker, as 2382-12-31 is for storage
_FOLIO_ITEM_LIMIT = 100  # for each holding, in its Z39.50 server's default query
_LABELS = {"Supplements": "867", "Indexes": "868"}
_LABEL = re.compile(rf"(?:^|; )({'|'.join(_LABELS)}): ")
_SUMMARY = re.compile(r"(?:lib\.? has:? *|(?=v\.|vol|no\.|\d{4}\b))(.+)", re.IGNORECASE)
_FOLIO_MARKS = re.compile(r"\[(?:STAFF )?NOTE: |^(?:SUPPLEMENT|INDEX)(?: \d+)?: |\A1: .*\n2: ", re.MULTILINE)
_SUBFIELD_CODE = re.compile(r"\$[a-z3]")
_NOT_LENDABLE = "not lendable"  # as another Onshelf server writes it


def with_opac(recorded: list[Holding], opac: Sequence[OpacHolding], context: ReadContext) -> list[Holding]:
    """Return the OPAC record's holdings, joined with those that its MARC fields describe again."""
    listed = _holdings(opac, context)
    known = {name: item for holding in recorded for item in holding.items for name in (item.id, item.barcode)}
    known.pop("", None)
    shelves = Shelves()
    for entry, holding in zip(opac, listed, strict=True):
        items = tuple(_identified(item, known.get(item.id)) for item in holding.items)
        is_one_of_many = entry.public_note.strip() and not (entry.circulations or holding.notes)
        (shelves.add if is_one_of_many else shelves.open)(replace(holding, items=items))
    ids = {item.id for holding in listed for item in holding.items} - {""}
    lists_all = sum(len(each.items) for each in listed) >= sum(len(each.items) for each in recorded)
    for holding in recorded:
        items = tuple(item for item in holding.items if not lists_all or {item.id, item.barcode} & ids)
        if holding.items and not items and not has_content(holding):
            continue
        place = _same_holding(holding, listed) or holding
        names = ("location", "location_code", "library_code", "owner_code")
        shelves.add(replace(holding, items=items, **{name: getattr(place, name) for name in names}))
    return shelves.holdings()


def _same_holding(recorded: Holding, listed: list[Holding]) -> Holding | None:
    """Find a MARC holding among the OPAC ones by call number, since one has codes where the other has names.

    Libraries of one system often share a call number. Then only a common code or item tells which is meant.
    """
    call_number = compact(recorded.call_number)
    same = [holding for holding in listed if call_number and compact(holding.call_number) == call_number]
    if len({(each.owner_code, each.library_code, each.location_code) for each in same}) > 1:
        names = _names(recorded)
        same = sorted((each for each in same if names & _names(each)), key=lambda h: -len(names & _names(h)))
    return same[0] if same else None


def _names(holding: Holding) -> set[str]:
    names = [holding.owner_code, holding.library_code, holding.location_code]
    names += [name for item in holding.items for name in (item.id, item.barcode)]
    return set(map(str.casefold, names)) - {""}


def _identified(item: Item, recorded: Item | None) -> Item:
    return replace(item, id=recorded.id, barcode=recorded.barcode) if recorded else item


def _holdings(opac: Sequence[OpacHolding], context: ReadContext) -> list[Holding]:
    # Innovative servers send one entry per item, with its status where a note belongs.
    notes_are_statuses = any(
        not entry.circulations and read_status(_tidy_text(entry.public_note))[0] is not Status.UNKNOWN
        for entry in opac
    )
    holdings = [_holding(entry, notes_are_statuses, context) for entry in opac]
    if any(item.status_code == item.status for holding in holdings for item in holding.items):
        # Only another Onshelf server words statuses so. Its nucCode is the member.
        owners = (_tidy_text(entry.nuc_code) for entry in opac)
        return [replace(holding, owner_code=owner) for holding, owner in zip(holdings, owners, strict=True)]
    return holdings


def with_status_note(holding: Holding, note: str, context: ReadContext) -> Holding:
    """Read Innovative's note, which is an item's status or a checkin record's summary."""
    if summary := _SUMMARY.match(note):
        return replace(holding, marc=textual(summary[1]))
    return replace(holding, items=(Item(holds=read_holds(note), **stated(note, context)),))


def _holding(sent: OpacHolding, notes_are_statuses: bool, context: ReadContext) -> Holding:
    entry = _tidy(sent)
    volumes = [_volume(_tidy(volume)) for volume in entry.volumes]
    circulations = [_tidy(circulation) for circulation in entry.circulations]
    is_itemised = len(volumes) == len(circulations)
    holding = replace(
        _place(entry, context),
        call_number=entry.call_number,
        shelving_title="" if entry.shelving_data in entry.call_number else entry.shelving_data,
        copy=entry.copy_number,
        policies=_policies(entry),
        marc=_statements(entry.enum_and_chron) or (() if is_itemised else textual(*volumes)),
    )
    notes: tuple[str, ...] = (entry.public_note,)
    if _is_folio(entry) or _FOLIO_MARKS.search(sent.public_note):
        packed, notes = read_public_note(clean(sent.public_note))
        holding = replace(holding, marc=holding.marc + packed)
        if len(circulations) == _FOLIO_ITEM_LIMIT:
            notes += (f"Only the first {_FOLIO_ITEM_LIMIT} items are listed",)
    elif not circulations and _is_status(entry, notes_are_statuses, context):
        return with_status_note(holding, entry.public_note, context)
    items = tuple(
        _item(circulation, volumes[at] if is_itemised else "", entry, context)
        for at, circulation in enumerate(circulations)
    )
    return replace(holding, items=items, notes=tuple(filter(None, (*notes, entry.reproduction_note))))


def _place(entry: OpacHolding, context: ReadContext) -> Holding:
    """FOLIO gives an institution, a library and a location. Voyager's nucCode is the code of its location."""
    library, location = entry.local_location, entry.shelving_location
    if not library:
        return shelf(context, entry.nuc_code if not location else "", location, owner_code=entry.nuc_code)
    if not location:
        return shelf(context, "", library, library_code=entry.nuc_code)
    if library.endswith(f" {location}"):
        library = library.removesuffix(f" {location}")  # another Onshelf server sends the whole location
    return shelf(context, library, location, owner_code=entry.nuc_code if _is_folio(entry) else "")


def _is_folio(entry: OpacHolding) -> bool:
    """FOLIO fills the coded elements from the bibliographic record, so its type is not one for holdings."""
    return entry.type_of_record not in HOLDINGS_TYPES and bool(entry.nuc_code and entry.shelving_location)


def _is_status(entry: OpacHolding, notes_are_statuses: bool, context: ReadContext) -> bool:
    note = entry.public_note
    if not note or entry.enum_and_chron or entry.volumes:
        return False
    is_from_holdings_record = entry.type_of_record or entry.encoding_level
    if note in context.system.statuses or read_status(note)[1]:
        return True
    if is_from_holdings_record:
        return notes_are_statuses and note.isupper()
    return notes_are_statuses or len(note) <= _LONGEST_STATUS


def _item(circulation: OpacCirculation, volume: str, entry: OpacHolding, context: ReadContext) -> Item:
    restrictions = [text.strip() for text in circulation.restrictions.split(";") if text.strip()]
    wording = restrictions[0] if restrictions else ""
    if not wording and len(entry.circulations) == 1 and read_status(entry.public_note)[1]:
        wording = entry.public_note
    status, due = _status(circulation, wording, _NOT_LENDABLE in restrictions, context)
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
        lendable=False if _NOT_LENDABLE in restrictions else None,
        item_type=circulation.available_thru,
        status=status,
        status_code=wording,
        status_text=wording,
        due=due,
        holds=1 if circulation.on_hold else None,
        restrictions=tuple(text for text in restrictions if text != _NOT_LENDABLE),
    )


def _status(
    circulation: OpacCirculation, wording: str, is_kept_in: bool, context: ReadContext
) -> tuple[Status, date | None]:
    status, due = context.status(wording)
    if wording.lower() == Status.UNKNOWN:
        return Status.UNKNOWN, None
    # Another Onshelf server clears the flag for a copy that is on the shelf but is not lent.
    if circulation.available_now or (is_kept_in and wording == Status.AVAILABLE):
        return Status.AVAILABLE if status is Status.UNKNOWN else status, due
    due = due or context.due_date("availabilityDate", circulation.availability_date)
    if due and due.year > (context.as_of or date.today()).year + _LONGEST_LOAN_YEARS:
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
    terms = entry.terms_use_repro
    if terms.startswith("$"):
        terms = _SUBFIELD_CODE.sub(" ", terms).strip()  # FOLIO sends an 845 with its subfield codes
    coded: tuple[str, ...] = ()
    if entry.type_of_record in HOLDINGS_TYPES:
        fixed = f"{entry.receipt_acq_status:>7.1}{entry.general_retention:>6.1}{entry.completeness:>4.1}"
        coded = policies(fixed, f"{entry.type_of_record:>7.1}")
    return (*coded, terms) if terms else coded


def _volume(volume: Volume) -> str:
    if volume.enum_and_chron or not (volume.enumeration and volume.chronology):
        return volume.enum_and_chron or volume.enumeration or volume.chronology
    return f"{volume.enumeration}({volume.chronology.strip('()')})"


def _tidy(part: Part) -> Part:
    changes = {
        name: tidied
        for name in part.__struct_fields__
        if (value := getattr(part, name))
        and isinstance(value, str)
        and (tidied := _tidy_text(value)) != value
    }
    return replace(part, **changes) if changes else part


def _tidy_text(text: str) -> str:
    """Some servers end their strings with blanks or NUL."""
    text = without_staff_notes(clean(text))
    return (text if text.isprintable() else _CONTROLS.sub(" ", text)).strip()
