"""Find the fields of an ISO 2709 record whose lengths or directory cannot be trusted."""

from __future__ import annotations

import re

from onshelf.marc.layout import ENTRY_LENGTH, LEADER_LENGTH, MOST_FIELD_BYTES
from onshelf.marc.record import BadRecord

_MOST_SLIP = 5
_ENTRY = re.compile(rb"(...)(\d{4})(\d{5})", re.DOTALL)
_PLAUSIBLE_ENTRY = re.compile(rb"[0-9A-Za-z]{3}[\d ]{9}")


def locate_fields(raw: bytes) -> tuple[str, list[str], list[bytes]]:
    """Return the leader, the tags and the fields. Raises BadRecord."""
    raw = raw.lstrip(b"\r\n").rstrip(b"\r\n\x00").removesuffix(b"\x1d")
    if b"\n" in raw.partition(b"\x1e")[0]:  # a transfer in text mode has folded it into lines
        raw = raw.translate(None, b"\r\n")
    head, ended, body = raw.partition(b"\x1e")
    if not ended or not _PLAUSIBLE_ENTRY.search(head, LEADER_LENGTH - _MOST_SLIP):
        raise BadRecord("no ISO 2709 leader and directory")
    if not body.endswith(b"\x1e"):
        body += b"\x1e"
    # A leader that has lost or gained a few bytes shows in where the directory must start.
    start = len(head) - ENTRY_LENGTH * body.count(b"\x1e")
    if abs(start - LEADER_LENGTH) > _MOST_SLIP or len(body) > MOST_FIELD_BYTES:
        start = LEADER_LENGTH
    tags, fields = _by_directory(head[start:], body) or _by_terminators(head[start:], body)
    return head[:start].decode("latin-1"), [tag.decode("latin-1") for tag in tags], fields


def _by_directory(directory: bytes, body: bytes) -> tuple[list[bytes], list[bytes]] | None:
    """Use the directory, if each of its entries spans from one terminator to another."""
    entries = _ENTRY.findall(directory)
    if len(entries) * ENTRY_LENGTH != len(directory) or sum(int(entry[1]) for entry in entries) > len(body):
        return None
    body = b"\x1e" + body
    spans = [body[int(start) : int(start) + int(length) + 1] for _, length, start in entries]
    for span, (_, length, _) in zip(spans, entries, strict=True):
        if len(span) != int(length) + 1 or not span.startswith(b"\x1e") or not span.endswith(b"\x1e"):
            return None
    if len({start for _, _, start in entries}) < len(entries):
        return None
    return [tag for tag, _, _ in entries], [span[1:-1] for span in spans]


def _by_terminators(directory: bytes, body: bytes) -> tuple[list[bytes], list[bytes]]:
    """Take only the tags from the directory, and pair them with the fields in order."""
    fields = body.split(b"\x1e")[:-1]
    tags = _tags(directory, fields)
    if len(fields) > len(tags):
        fields = _rejoined(fields, sum(tag.startswith(b"00") for tag in tags))
    if len(fields) != len(tags):
        raise BadRecord(f"the directory lists {len(tags)} fields, but the record has {len(fields)}")
    return tags, fields


def _tags(directory: bytes, fields: list[bytes]) -> list[bytes]:
    """Some systems widen an entry when a length or a start outgrows its digits."""
    if len(directory) == ENTRY_LENGTH * len(fields):
        return [directory[at : at + 3] for at in range(0, len(directory), ENTRY_LENGTH)]
    tags: list[bytes] = []
    lengths = (len(field) + 1 for field in fields)
    at = start = 0
    while at + ENTRY_LENGTH <= len(directory):
        length = next(lengths, 0)
        tags.append(directory[at : at + 3])
        at += 3 + max(4, len(str(length))) + max(5, len(str(start)))
        start += length
    if at != len(directory):
        raise BadRecord("the directory is damaged")
    return tags


def _rejoined(pieces: list[bytes], controls: int) -> list[bytes]:
    """Undo the splits made by stray terminators inside data fields."""
    pieces = [piece for piece in pieces if piece]
    fields = [[piece] for piece in pieces[: controls + 1]]
    for piece in pieces[controls + 1 :]:
        if piece[2:3] == b"\x1f":
            fields.append([])
        fields[-1].append(piece)
    return [b" ".join(parts) for parts in fields]
