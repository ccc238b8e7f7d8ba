"""Entries and titles as the store keeps them."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from hashlib import blake2b
from operator import attrgetter

from msgspec import msgpack
from msgspec.structs import replace

from onshelf.marc.record import Record
from onshelf.model import Entry, Holding, Source, Title

encode = msgpack.Encoder().encode
_entry_holdings = msgpack.Decoder(tuple[Source, tuple[Holding, ...]]).decode
_title_holdings = msgpack.Decoder(tuple[tuple[Source, ...], tuple[Holding, ...]]).decode
_MEMBER, _ITEMS, _AS_OF = attrgetter("member"), attrgetter("items"), attrgetter("as_of")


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
    id: str, holdings: bytes, record: bytes, members: frozenset[str], replaced: Mapping[str, datetime]
) -> Title:
    """With only these members' holdings, each dated no earlier than its member's last full load."""
    sources, held = _title_holdings(holdings)
    if not members.issuperset(map(_MEMBER, sources + held)):
        sources = tuple([source for source in sources if source.member in members])
        held = tuple([holding for holding in held if holding.member in members])
    if any(map(_ITEMS, held)):
        held = tuple([dated(holding, replaced.get(holding.member)) for holding in held])
    return Title(id=id, record=Record.unpack(record), sources=sources, holdings=held)


def dated(holding: Holding, when: datetime | None) -> Holding:
    """Bring its statuses' dates forward: a later load that repeats a status states it again."""
    if when is None or min(filter(None, map(_AS_OF, holding.items)), default=when) >= when:
        return holding
    items = [
        replace(item, as_of=when) if item.as_of and item.as_of < when else item for item in holding.items
    ]
    return replace(holding, items=tuple(items))
