"""SirsiDynix Symphony: 999 or 949 in exports, and 926 and 927 over Z39.50."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect
from onshelf.holdings.fieldmap import flat_item, shelf
from onshelf.holdings.links import is_online_location
from onshelf.holdings.status_text import MONTHS, read_status
from onshelf.marc.record import Field, Record
from onshelf.model import Holding, Status
from onshelf.settings.field_map import FieldMap

_EXPORTED = FieldMap(tag="999", barcode="i", library="m", location="l", copy="c", item_type="t")
_SERVED = FieldMap(tag="926", library="a", copy="f", item_type="d")
_SHORT = FieldMap(tag="926", library="m", item_type="t")  # as some exports have it
# Sites name their own locations after these, such as LOST-NRO and MISSINGUTL.
_PREFIXES = {
    "LOST": Status.LOST,
    "MISSING": Status.MISSING,
    "WITHDR": Status.WITHDRAWN,
    "DISCARD": Status.WITHDRAWN,
    "ORD-CANC": Status.UNAVAILABLE,
    "CLOSED_ORD": Status.UNAVAILABLE,
}
_SHELF = re.compile(r"STACK|STKS|ON.?SHELF")
_AUTOMATIC_ID = re.compile(r"\d+-\d+")
_MOST_LISTED = 40
_IN_PLACE = (Status.AVAILABLE, Status.LIBRARY_USE, Status.UNKNOWN)
_KEY = re.compile(r"[a-z](\d+)")
_PUBLIC_NOTE = ".PUBLIC."
_CAPTIONS = (
    "v|vol|no|nos|nr|n|pt|t|bd|jahrg|jaarg|årg|roč|ser|ano|año|anno|heft|fasc|knj|vyp|lfg|teil"
    "|box|reel|disc|suppl|index"
)
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_VOLUME = re.compile(rf" (?=(?:{_CAPTIONS})(?:\. ?| )\d|{_MONTH}(?:[-/]{_MONTH})? ?\d)", re.IGNORECASE)
_SERIAL_YEAR = re.compile(r" (?=(?:1[6-9]|20)\d\d\b)")


def status_at(location: str) -> Status:
    """Return the status that a location stands for, since Symphony has no other. A place gives UNKNOWN."""
    by_prefix = (status for prefix, status in _PREFIXES.items() if location.upper().startswith(prefix))
    return next(by_prefix, None) or read_status(location)[0]


def is_shadowed(location: str) -> bool:
    """Return whether a location's name says that it is hidden. A site can shadow any other, too."""
    return "SHADOW" in location.upper()


def is_made_up(call_number: str) -> bool:
    """Return whether Symphony made up the call number, as it does for an item that is not yet cataloged."""
    return call_number.startswith("XX(")


def uncataloged_status(call_number: str, barcode: str, status: Status) -> Status:
    """An item with a made-up call number is on order, or in process once it has a real barcode."""
    if not is_made_up(call_number) or status not in _IN_PLACE:
        return status
    return Status.IN_PROCESS if barcode and not _AUTOMATIC_ID.fullmatch(barcode) else Status.ON_ORDER


class SymphonyDialect(Dialect):
    tags = frozenset({"926", "927", "949", "999"})

    def claims(self, field: Field) -> bool:
        if field.tag == "927":
            return len(field.all("abcdef")) > 1 or bool(_VOLUME.search(" " + field.get("a")))
        if field.tag == "926":
            return (all(map(field.get, "ac")) and bool(field.all("bdf"))) or all(map(field.get, "amt"))
        return all(map(field.get, "lm")) or (bool(field.all("lm")) and all(map(field.get, "ai")))

    def circulation_id(self, record: Record) -> str:
        return self.plain_id(record.id)

    def plain_id(self, recorded: str) -> str:
        found = _KEY.fullmatch(recorded)
        return found[1] if found else recorded

    def prepare(self, record: Record) -> Record:
        """Keep one kind of item field. Beside exported items, the others are left over from copying."""
        present = {field.tag for field in self.claimed(record)}
        return record.without({"949", "926"} if "999" in present else {"926"} if "949" in present else ())

    def holdings(self, field: Field, context: ReadContext) -> Iterable[Holding]:
        if field.tag == "927":
            # A line of the summary display. Its layout is not published, so it is shown and not read.
            return [shelf(context, "", "", notes=(field.text("abcdef"),))]
        is_served = field.tag == "926" and not field.get("m")
        places = field.all("b" if is_served else "kl")
        if any(map(is_shadowed, places)):
            context.withhold(field.tag)
            return ()
        if is_served:
            found = _served(field, context)
        else:
            found = _exported(field, context) if places or field.tag != "926" else _short(field, context)
        if any(map(is_online_location, (*places, field.get("a" if is_served else "m")))):
            # One that is on order or withdrawn stays, or its title would count as held.
            found = [replace(h, items=tuple(i for i in h.items if i.status not in _IN_PLACE)) for h in found]
        return [_uncataloged(each) if is_made_up(each.call_number) else each for each in found]

    def location_advice(self, locations: Mapping[str, int]) -> str:
        # Those that look least like shelves come first. Several sites end a shadowed location with -S.
        codes = sorted(locations, key=lambda code: (not code.endswith("-S"), bool(_SHELF.search(code)), code))
        listed = ", ".join(f"{code} ({locations[code]:,})" for code in codes[:_MOST_LISTED])
        more = f" and {len(codes) - _MOST_LISTED:,} more" if len(codes) > _MOST_LISTED else ""
        return (
            f"items at these locations are shown as on the shelf: {listed}{more}. Symphony's records do not"
            " say which are shadowed; hide those with a rule, and name the others in `locations`"
        )


def _uncataloged(holding: Holding) -> Holding:
    """Drop a made-up call number, and give the item the status that it implies."""
    items = (
        replace(
            item, call_number="", status=uncataloged_status(holding.call_number, item.barcode, item.status)
        )
        for item in holding.items
    )
    return replace(holding, call_number="", items=tuple(items))


def _short(field: Field, context: ReadContext) -> list[Holding]:
    """Read a 926 that has a call number, a library and a type, but no location and so no status."""
    call_number, volume = _split(field.get("a"), context)
    return [
        replace(each, call_number=call_number) for each in flat_item(field, _SHORT, context, volume=volume)
    ]


def _exported(field: Field, context: ReadContext) -> list[Holding]:
    home = field.get("l")
    current = field.get("k") or home  # an export leaves $k out while the item is at home
    status, elsewhere = status_at(current), ""
    if status is Status.UNKNOWN and current == home:
        status = Status.LIBRARY_USE if field.get("r") == "N" else Status.AVAILABLE
    elif status is Status.UNKNOWN:
        elsewhere = current
    call_number, volume = (
        (field.get("a"), field.get("v"))
        if field.get("v")
        else _split(field.get("a"), context, field.get("w"))
    )
    notes = (
        note.removeprefix(_PUBLIC_NOTE).strip() for note in field.all("o") if note.startswith(_PUBLIC_NOTE)
    )
    found = flat_item(
        field,
        _EXPORTED,
        context,
        call_number=f"{call_number} {volume}" if volume else "",
        volume=volume,
        location=elsewhere,
        location_code=elsewhere,
        status=status,
        status_code=current,
        status_text="" if status in (Status.AVAILABLE, Status.LIBRARY_USE) else current,
        lendable=False if field.get("r") == "N" else None,
        notes=tuple(filter(None, notes)),
    )
    return [replace(holding, call_number=call_number) for holding in found]


def _served(field: Field, context: ReadContext) -> list[Holding]:
    current = field.get("b")
    call_number, volume = _split(field.get("c"), context)
    if not current and not field.get("f").isdecimal():
        return [shelf(context, field.get("a"), "", call_number=field.get("c"))]  # a call number without items
    status, due = status_at(current), context.due_date("926", field.get("e"))
    place = current if status is Status.UNKNOWN else ""
    if status is Status.UNKNOWN and _SHELF.search(current):
        status = Status.AVAILABLE
    if due and status in (Status.AVAILABLE, Status.UNKNOWN):
        status = Status.ON_LOAN
    (found,) = flat_item(
        field,
        _SERVED,
        context,
        call_number=field.get("c") if volume else "",
        volume=volume,
        status=status,
        status_code=current,
        status_text=current,
        due=due,
    )
    return [shelf(context, field.get("a"), place, call_number=call_number, items=found.items)]


def _split(call_number: str, context: ReadContext, scheme: str = "") -> tuple[str, str]:
    """Return the call number and the volume, which Symphony writes at its end."""
    patterns = (_VOLUME, _SERIAL_YEAR) if scheme.endswith("PER") else (_VOLUME,)
    at = min((found.start() for pattern in patterns if (found := pattern.search(call_number))), default=0)
    if not at and context.record.leader[7] == "s" and (year := _SERIAL_YEAR.search(call_number)):
        # "Microfilm 1958" is only a shelf number.
        at = year.start() if any(map(str.isdecimal, call_number[: year.start()])) else 0
    return (call_number[:at].strip(), call_number[at:].strip()) if at else (call_number, "")
