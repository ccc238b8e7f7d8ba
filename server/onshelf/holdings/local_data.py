"""Tells a record's local fields from its shared description, and says who may see them.

A local field is public, unlike staff data, but only at the library that wrote it: a record number, a local
call number, note or heading, a note about one library's copy, a link through a proxy. It belongs to the
record's system as a whole, unless it names a library and the system is shared.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Set
from functools import lru_cache
from itertools import compress, count

from onshelf.holdings.links import ONLINE
from onshelf.marc.record import SUBFIELD, Field, Record
from onshelf.settings.member import System

_LOCAL_TAGS = frozenset(
    {
        "001",
        "003",
        "249",
        "659",
        *(f"{tens}{unit}" for tens in ("09", "59", "69", "79") for unit in range(10)),
    }
)
_SUBJECT_TAGS = frozenset(map(str, range(600, 659)))
_SOMETIMES_LOCAL_TAGS = frozenset({"035", "856", "880", *_SUBJECT_TAGS})
_CHECKED_TAGS = _LOCAL_TAGS | _SOMETIMES_LOCAL_TAGS
_MARK = re.compile(f"{SUBFIELD}(?:5|9 ?local)", re.IGNORECASE)  # Alma marks its local fields with $9 LOCAL
# The numbers of utilities and national agencies, which every copy of a record may carry.
_SHARED_NUMBER = re.compile(r"\((?:OCoLC|DLC|DNLM|CaOONL|Uk|DE-599|DE-600|DE-101)\)|oc[mn]\d|on\d", re.I)
_PROXY = re.compile(
    r"proxy|[?&]q?url=https?(?::|%3a)|idm\.oclc\.org|openathens|shibboleth|/login\b|/uresolver/|/openurl\b",
)
_RESTRICTION = re.compile(
    r"(?<!un)restrict|\bonly\b|authori[sz]ed|licen[sc]ed|subscri|campus|log ?in|password|\bvpn\b|library card"
    r"|affiliat|lizenzpflichtig|r[ée]serv[ée]|restringido",
    re.IGNORECASE,
)

_MOST_REMEMBERED = 2000
# Each value has its system, so that no other object can get the same id.
_inside: dict[tuple[int, frozenset[str]], tuple[System, int]] = {}


def visible_record(record: Record, system: System, members: Set[str]) -> Record:
    """Return one system's record without the local fields that a database of these members may not show.

    The result is the same object if nothing is removed. A database that has all of the system's members sees
    everything, and the record is then not even decoded.
    """
    inside = _members_inside(system, frozenset(members)) if system.members else int(system.code in members)
    if inside == (len(system.members) or 1):
        return record
    if not inside:
        return shared_description(record)
    owners = ((at, _owner(field, system)) for at, field in _local_fields(record))
    return _without(record, {at for at, owner in owners if owner != system.code and owner not in members})


def shared_description(record: Record) -> Record:
    """Return the record without any local field."""
    return _without(record, {at for at, _ in _local_fields(record)})


def divide(record: Record, system: System) -> tuple[Record, dict[str, list[Field]]]:
    """Return the shared description, and the local fields by the code of their member or of the system.

    A field that names a library which no member claims is in neither.
    """
    local: dict[str, list[Field]] = {}
    positions = set()
    for at, field in _local_fields(record):
        positions.add(at)
        if owner := _owner(field, system):
            local.setdefault(owner, []).append(_field_at(record, at))
    return _without(record, positions), local


def _field_at(record: Record, at: int) -> Field:
    return Field(record.tags[at], record.data[at])


def library_named(field: Field) -> str:
    """Return the library that a field says it applies to, or an empty string.

    MARC 21 has $5 for this. Evergreen puts the owner of a link in 856 $9, and an Alma network puts the
    institution of a local field in $M.
    """
    if code := field.get("5"):
        return code
    if field.get("9").lower() == "local":
        return field.get("M")
    return field.get("9") if field.tag == "856" else ""


def member_named(system: System, library: str) -> str:
    """Return the code of the member that claims a library or has it as its symbol, or an empty string."""
    if member := system.owner(library):
        return member.code
    # $5 holds a MARC organization code or an ISIL, which is often the member's symbol.
    named = (m.code for m in system.members if m.symbol.rpartition(":")[2].casefold() == library.casefold())
    return next(named, "")


def _members_inside(system: System, members: frozenset[str]) -> int:
    """Count the system's members among these. The count is kept, since every title shown needs it."""
    key = id(system), members
    if key not in _inside:
        if len(_inside) >= _MOST_REMEMBERED:
            _inside.clear()
        _inside[key] = system, len(members.intersection(system.member_codes))
    return _inside[key][1]


def _local_fields(record: Record) -> Iterator[tuple[int, Field]]:
    """Yield each local field's position, and the field that decides its owner: for an 880, its partner."""
    text = "".join(record.data)
    may_have_marks = f"{SUBFIELD}5" in text or f"{SUBFIELD}9" in text
    checked = map(_CHECKED_TAGS.__contains__, record.tags)
    if may_have_marks:
        checked = map(any, zip(checked, map(_MARK.search, record.data), strict=True))
    partners: dict[str, Field] = {}
    vernacular = []
    for at in compress(count(), checked):
        if record.tags[at] in _SUBJECT_TAGS and record.data[at][1:2] == "0" and not may_have_marks:
            continue  # the usual heading, from the Library of Congress
        field = _field_at(record, at)
        if field.tag == "880":
            vernacular.append((at, field))
        elif _is_local(field):
            if link := field.get("6"):
                partners[field.tag + link[3:6]] = field
            yield at, field
    for at, field in vernacular:
        link = field.get("6")
        if partner := partners.get(link[:6]):
            yield at, partner
        elif _is_local(alone := Field(link[:3], field.data)):
            yield at, alone


def _is_local(field: Field) -> bool:
    if field.tag in _LOCAL_TAGS or _MARK.search(field.data):
        return True
    if field.tag in _SUBJECT_TAGS:
        return field.ind2 == "4" or field.get("2").lower() == "local"  # a heading from no shared list
    if field.tag == "035":
        return not _SHARED_NUMBER.match(field.get("a") or field.get("z"))
    if field.tag == "856":
        is_restricted = field.get("7") == "1" or _states_restriction(field.text("3lnryz"))
        return bool(is_restricted or field.get("9") or _PROXY.search(field.text("u").lower()))
    return False


@lru_cache(maxsize=1024)
def _states_restriction(notes: str) -> bool:
    return bool(_RESTRICTION.search(notes))


def _owner(field: Field, system: System) -> str:
    """Return the code of the field's member or system. It is empty for a library that no member claims."""
    library = library_named(field) if system.is_shared else ""
    if system.is_shared and field.tag == "856":
        library = library or ONLINE  # a restricted link goes with the online holding that it makes
    return member_named(system, library) if library else system.code


def _without(record: Record, positions: Set[int]) -> Record:
    if not positions:
        return record
    tags, data = list(record.tags), list(record.data)
    for at in sorted(positions, reverse=True):
        del tags[at], data[at]
    return Record(record.leader, tags, data)
