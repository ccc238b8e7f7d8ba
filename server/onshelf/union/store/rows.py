"""Packs entries, and lists of numbers, into the store's columns."""

from __future__ import annotations

from collections.abc import Container, Iterable
from datetime import datetime
from hashlib import blake2b
from operator import attrgetter

from msgspec import Struct, msgpack
from msgspec.structs import replace

from onshelf.marc.record import Record
from onshelf.model import Entry, Holding, Source


class _PackedEntry(Struct, array_like=True, gc=False):
    source: Source
    holdings: tuple[Holding, ...]
    owners: tuple[Source, ...] = ()


encode = msgpack.Encoder().encode
unpack_numbers = msgpack.Decoder(list[int]).decode
_decode_entry = msgpack.Decoder(_PackedEntry).decode
_AS_OF = attrgetter("as_of")


def digest(data: bytes) -> int:
    """Return a hash that fits the integers of both engines."""
    return int.from_bytes(blake2b(data, digest_size=8).digest(), signed=True)


def match_keys(keys: Iterable[str]) -> list[int]:
    return sorted({digest(key.encode()) for key in keys})


def pack_numbers(numbers: list[int]) -> bytes | None:
    return encode(numbers) if numbers else None


def pack_entry(entry: Entry) -> tuple[bytes, bytes]:
    """Return the columns `holdings` and `record`."""
    return encode(_PackedEntry(entry.source, entry.holdings, entry.owners)), entry.record.pack()


def unpack_entry(holdings: bytes, record: Record) -> Entry:
    packed = _decode_entry(holdings)
    return Entry(source=packed.source, record=record, holdings=packed.holdings, owners=packed.owners)


def unpack_holdings(holdings: bytes) -> tuple[Holding, ...]:
    return _decode_entry(holdings).holdings


def dated(holding: Holding, when: datetime, except_of: Container[int] = ()) -> Holding:
    """Bring its statuses' dates forward to `when`, the date of a later export that repeated them."""
    if min(filter(None, map(_AS_OF, holding.items)), default=when) >= when:
        return holding
    items = [
        replace(item, as_of=when)
        if item.as_of and item.as_of < when and item.as_of.timestamp() not in except_of
        else item
        for item in holding.items
    ]
    return replace(holding, items=tuple(items))
