"""Reads the statements that FOLIO's Z39.50 server packs into an OPAC record's `publicNote`.

The server writes one entry a line: statements, then `SUPPLEMENT: ` and `INDEX: ` statements, then public
notes. Entries are numbered (`1: `, `INDEX 2: `) where there are several of a kind. A statement may end with
`[NOTE: ...]` and `[STAFF NOTE: ...]`.
"""

from __future__ import annotations

import re

from msgspec import Struct

from onshelf.marc.record import Field

_TAGS = {"": "866", "SUPPLEMENT": "867", "INDEX": "868"}
_LABEL = r"(?:(SUPPLEMENT|INDEX)(?: \d+)?|(\d{1,3})): "
# A staff note may itself have brackets and line breaks, so it ends at the bracket before the next label, or
# else at the last bracket.
_STAFF_NOTE = re.compile(rf"\[STAFF NOTE:.*?(?:\](?=\s+{_LABEL})|\](?=[^\]]*\Z)|\Z)", re.DOTALL)
_REMOVED = "[STAFF NOTE]"
_ENTRY = re.compile(rf"(?:{_LABEL})?(.*?) ?(?:\[NOTE: (.*?)\])? ?({re.escape(_REMOVED)})?", re.DOTALL)
_NEXT_ENTRY = re.compile(r"\n(?![^\[\n]*\] ?(?:\[STAFF NOTE\])?(?:\n|\Z))")  # not inside a note
_STATES_PARTS = re.compile(r"\W*(?:[^\W\d]{1,8}\W{0,3}){0,2}\d")


class _NoteLine(Struct):
    kind: str
    number: str
    text: str
    note: str
    is_statement: bool  # for certain, since it has a statement's label or notes


def without_staff_notes(text: str) -> str:
    return _STAFF_NOTE.sub("", text) if "[STAFF NOTE:" in text else text


def read_public_note(text: str) -> tuple[tuple[Field, ...], tuple[str, ...]]:
    """Return the statements as 866-868, and the notes."""
    lines = _NEXT_ENTRY.split(_STAFF_NOTE.sub(_REMOVED, text.replace("\r", "")))
    entries = [_entry(" ".join(line.split())) for line in lines if line.strip()]
    count = _statement_count(entries)
    fields = [Field.of(_TAGS[e.kind], " 0", [("a", e.text), ("z", e.note)]) for e in entries[:count]]
    return tuple(f for f in fields if f.subfields), tuple(e.text for e in entries[count:] if e.text)


def _entry(line: str) -> _NoteLine:
    found = _ENTRY.fullmatch(line)
    kind, number, text, note, staff = found.groups("") if found else ("", "", line, "", "")
    return _NoteLine(kind, number, text, note, bool(kind or note or staff))


def _statement_count(entries: list[_NoteLine]) -> int:
    """Return how many of the entries are statements. The first list may be statements or public notes."""
    first_list = 1
    while first_list < len(entries) and entries[first_list].number == str(first_list + 1):
        first_list += 1
    certain = max((at for at, entry in enumerate(entries, 1) if entry.is_statement), default=0)
    is_stated = any(_STATES_PARTS.match(entry.text) for entry in entries[:first_list])
    return max(certain, first_list) if certain or is_stated else 0
