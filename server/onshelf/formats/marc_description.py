"""A title's bibliographic record with the ids that find the title again: 001, 003 and 035."""

import re
from functools import cache

from onshelf.formats import notes
from onshelf.marc import layout
from onshelf.marc.layout import ENTRY_LENGTH, FIELD_END, LEADER_LENGTH, SUBFIELD
from onshelf.marc.record import Field, Record, StoredRecord
from onshelf.model import Title

AGENCY = "Onshelf"  # in 003 and 035, for a title's id

_OWN_PREFIX = f"({AGENCY})"
_OWN_PREFIX_BYTES = _OWN_PREFIX.encode()
# An 001, perhaps an 003, the entries up to 035, and the rest. `int` reads at most 4,300 digits.
_USUAL_DIRECTORY = re.compile(
    rb"001\d{9}(?:003\d{9})?((?:0(?:0[5-9]|[12]\d|3[0-5])\d{9}){0,100}+)"
    rb"((?:(?:03[6-9]|0[4-9]\d|[1-9]\d\d)\d{9}){1,350}+)"
)


def description(title: Title, *, title_id_in_001: bool = False) -> Record:
    """Return the record with the title's id, and with a 500 if it is not the title that was searched for.

    Normally the record keeps its 001, its 003 names the member whose number that is, and an 035 has the
    title's id. Any number that leaves the 001 and 003 moves to an 035, as MARC 21 directs.
    """
    record = title.record
    if title.found_as:
        at = next((at for at, tag in enumerate(record.tags) if tag >= "500"), len(record.tags))
        fields = record.fields
        record = Record.of(
            record.leader, [*fields[:at], notes.note_field(notes.found_as(title)), *fields[at:]]
        )
    if not title.sources:
        return record
    if isinstance(record, StoredRecord) and (raw := _splice_ids(record.raw, title, title_id_in_001)):
        return StoredRecord(raw)
    control, numbers = _ids(record.control("001"), record.control("003"), title, title_id_in_001)
    # A member that is itself an Onshelf has title ids of its own, which mean nothing here.
    kept = [
        f
        for f in record.fields
        if f.tag not in ("001", "003") and not (f.tag == "035" and _OWN_PREFIX in f.data)
    ]
    added = [field for number in numbers if (field := Field("035", number)) not in kept]
    at = next((at for at, field in enumerate(kept) if field.tag > "035"), len(kept))
    return Record.of(record.leader, [*map(Field, ("001", "003"), control), *kept[:at], *added, *kept[at:]])


def _ids(
    old_001: str, old_003: str, title: Title, title_id_in_001: bool
) -> tuple[tuple[str, str], list[str]]:
    """Return the data of the new 001 and 003, and of the 035s to add."""
    number, agency = old_001.strip(), old_003.strip()
    member = (title.record_source or title.sources[0]).member
    agencies = [agency] if agency not in ("", member, AGENCY) else []
    if title_id_in_001:
        agencies.append(member)
    numbers = [f"  {SUBFIELD}a({each}){number}" for each in agencies if number]
    numbers.append(f"  {SUBFIELD}a{_OWN_PREFIX}{title.id}")
    return ((old_001, member) if number and not title_id_in_001 else (title.id, AGENCY)), numbers


def _splice_ids(raw: bytes, title: Title, title_id_in_001: bool) -> bytes:
    """Add the ids to a stored record without decoding it, or return b"" if the record is unusual.

    Every record that a client retrieves comes through here, and this is several times faster than decoding.
    """
    base = int(raw[12:17])
    parts = _USUAL_DIRECTORY.fullmatch(raw, LEADER_LENGTH, base - 1)
    if not parts or _OWN_PREFIX_BYTES in raw:
        return b""
    opening, closing = parts.groups()
    # Where the fields after the 003 start, and where those after the 035s do.
    first, second = int((opening or closing)[7:ENTRY_LENGTH]), int(closing[7:ENTRY_LENGTH])
    old_001, old_003, *_ = raw[base : base + first].decode().split(FIELD_END)
    (new_001, new_003), numbers = _ids(old_001, old_003, title, title_id_in_001)
    data = [
        f"{new_001}{FIELD_END}".encode(),
        f"{new_003}{FIELD_END}".encode(),
        raw[base + first : base + second],
    ]
    end = len(data[0]) + len(data[1])
    entries = [
        b"001%04d00000003%04d%05d" % (len(data[0]), len(data[1]), len(data[0])),
        _moved(opening, end - first),
    ]
    end += second - first
    for number in numbers:
        if (field := f"{number}{FIELD_END}".encode()) not in data[2]:
            entries.append(b"035%04d%05d" % (len(field), end))
            data.append(field)
            end += len(field)
    directory = b"".join([*entries, _moved(closing, end - second), b"\x1e"])
    new_base = LEADER_LENGTH + len(directory)
    size = new_base + end + len(raw) - base - second
    if size > layout.MOST_RECORD_BYTES or end >= layout.MOST_FIELD_BYTES:
        return b""
    leader = b"%05d%b%05d%b" % (size, raw[5:12], new_base, raw[17:LEADER_LENGTH])
    return b"".join([leader, directory, *data, raw[base + second :]])


def _moved(entries: bytes, distance: int) -> bytes:
    """Add to the starting position of each directory entry, by reading all the entries as one number."""
    return entries and b"%0*d" % (len(entries), int(entries) + distance * _one_in_each(len(entries)))


@cache
def _one_in_each(digits: int) -> int:
    return int("1".zfill(ENTRY_LENGTH) * (digits // ENTRY_LENGTH))
