"""A title's bibliographic record with the ids that find the title again: 001, 003 and 035."""

from contextlib import suppress

from onshelf.formats import notes
from onshelf.marc import layout
from onshelf.marc.layout import FIELD_END, LEADER_LENGTH, SUBFIELD
from onshelf.marc.record import Field, Record, StoredRecord
from onshelf.model import Title

AGENCY = "Onshelf"  # in 003 and 035, for a title's id

_OWN_035 = f"{SUBFIELD}a({AGENCY})"
_FIELD_END = FIELD_END.encode()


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
    if isinstance(record, StoredRecord):
        with suppress(layout.TooLong):
            return _stored_with_ids(record, title, title_id_in_001)
    count = _opening_fields(record.tags)
    tags, data = _with_ids(record.tags[:count], record.data[:count], title, title_id_in_001)
    return Record(record.leader, tags + record.tags[count:], data + record.data[count:])


def _stored_with_ids(record: StoredRecord, title: Title, title_id_in_001: bool) -> StoredRecord:
    """Decode only the opening fields, and keep the stored form, for which the writers have fast paths."""
    directory, *fields, _ = record.raw.split(_FIELD_END)
    old_tags = layout.tags_in(directory[LEADER_LENGTH:].decode())
    count = _opening_fields(old_tags)
    tags, data = _with_ids(old_tags[:count], list(map(bytes.decode, fields[:count])), title, title_id_in_001)
    opening = list(map(str.encode, data))
    if not layout.fit(opening):
        raise layout.TooLong(len(record.raw))
    empty = layout.empty(record.leader)
    return StoredRecord(layout.append(empty, tags + old_tags[count:], opening + fields[count:]))


def _opening_fields(tags: list[str]) -> int:
    return next((at for at, tag in enumerate(tags) if tag > "035"), len(tags))


def _with_ids(
    tags: list[str], data: list[str], title: Title, title_id_in_001: bool
) -> tuple[list[str], list[str]]:
    """Rewrite the fields that open a record, up to its 035s."""
    old = {"001": "", "003": ""}
    new_tags, new_data = ["001", "003"], ["", ""]
    for tag, text in zip(tags, data, strict=True):
        if tag in old:
            old[tag] = old[tag] or text
        elif _OWN_035 not in text:  # a member that is an Onshelf has title ids of its own
            new_tags.append(tag)
            new_data.append(text)
    number, agency = old["001"].strip(), old["003"].strip()
    member = (title.record_source or title.sources[0]).member
    moved = [f"({agency}){number}"] if number and agency not in ("", member, AGENCY) else []
    if number and not title_id_in_001:
        new_data[:2] = old["001"], member
    else:
        new_data[:2] = title.id, AGENCY
        moved += [f"({member}){number}"] if number else []
    for value in (*moved, f"({AGENCY}){title.id}"):
        if (text := Field.of("035", "  ", [("a", value)]).data) not in new_data:
            new_tags.append("035")
            new_data.append(text)
    return new_tags, new_data
