"""Entries and titles as the store keeps them."""

from __future__ import annotations

from collections.abc import Container, Mapping
from datetime import datetime
from hashlib import blake2b

from msgspec import msgpack
from msgspec.structs import replace

from onshelf.marc.record import Record
from onshelf.model import Entry, Holding, Source, Title

encode = msgpack.Encoder().encode
_entry_holdings = msgpack.Decoder(tuple[Source, tuple[Holding, ...]]).decode
_title_holdings = msgpack.Decoder(tuple[tuple[Source, ...], tuple[Holding, ...]]).decode


def digest(data: bytes) -> int:
    """A hash that fits both engines' integers."""
    return int.from_bytes(blake2b(data, digest_size=8).digest(), signed=True)


def pack_entry(entry: Entry) -> tuple[bytes, bytes]:
    return encode((entry.source, entry.holdings)), entry.record.pack()


def unpack_entry(holdings: bytes, record: bytes) -> Entry:
    source, held = _entry_holdings(holdings)
    return Entry(source=source, record=Record.unpack(record), holdings=held)


def pack_title(title: Title) -> tuple[bytes, bytes]:
    return encode((title.sources, title.holdings)), title.record.pack()


def unpack_title(
    id: str, holdings: bytes, record: bytes, members: Container[str], replaced: Mapping[str, datetime]
) -> Title:
    """With only these members' holdings, each dated no earlier than its member's last full load."""
    sources, held = _title_holdings(holdings)
    return Title(
        id=id,
        record=Record.unpack(record),
        sources=tuple([source for source in sources if source.member in members]),
        holdings=tuple([dated(each, replaced.get(each.member)) for each in held if each.member in members]),
    )


def dated(holding: Holding, when: datetime | None) -> Holding:
    """Bring its statuses' dates forward: a later load that repeats a status states it again."""
    if not holding.items or when is None:
        return holding
    items = [
        replace(item, as_of=when) if item.as_of and item.as_of < when else item for item in holding.items
    ]
    return replace(holding, items=tuple(items))
