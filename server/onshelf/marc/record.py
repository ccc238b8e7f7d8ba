"""An immutable MARC record that is cheap to build, search and pass on."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable
from contextlib import suppress
from itertools import compress, count

from msgspec import Struct, msgpack

from onshelf.marc import layout, valid
from onshelf.marc.layout import FIELD_END as FIELD_END
from onshelf.marc.layout import LEADER_LENGTH
from onshelf.marc.layout import RECORD_END as RECORD_END
from onshelf.marc.layout import SUBFIELD as SUBFIELD

HOLDINGS_TYPES = "uvxy"  # of leader/06

_DELIMITERS_TO_BLANKS = str.maketrans(SUBFIELD + FIELD_END + RECORD_END, "   ")


class BadRecord(ValueError):
    """Input that cannot be repaired into a record. The message says why."""


class Field(Struct, frozen=True, array_like=True, gc=False):
    """One field. `data` is a control field's value, or two indicators and then delimited subfields."""

    tag: str
    data: str

    @classmethod
    def of(cls, tag: str, indicators: str, subfields: Iterable[tuple[str, str]]) -> Field:
        """Build a data field. Empty values are left out, and a value can never add a delimiter."""
        parts = [indicators]
        for code, value in subfields:
            if value:
                parts.append(
                    code + (value if value.isprintable() else value.translate(_DELIMITERS_TO_BLANKS))
                )
        return cls(tag, SUBFIELD.join(parts))

    @property
    def is_control(self) -> bool:
        return self.tag.startswith("00")

    @property
    def ind1(self) -> str:
        return self.data[0:1]

    @property
    def ind2(self) -> str:
        return self.data[1:2]

    @property
    def subfields(self) -> list[tuple[str, str]]:
        return [(part[0], part[1:]) for part in self.data.split(SUBFIELD)[1:] if part]

    def get(self, code: str) -> str:
        """Return the first subfield with this code, trimmed, or an empty string."""
        return self.data.partition(SUBFIELD + code)[2].partition(SUBFIELD)[0].strip()

    def all(self, codes: str) -> list[str]:
        """Return every non-empty subfield with one of these codes, trimmed, in field order."""
        parts = self.data.split(SUBFIELD)[1:]
        return [value for part in parts if part[:1] in codes and (value := part[1:].strip())]

    def text(self, codes: str) -> str:
        return " ".join(self.all(codes))


class Record:
    """A leader and fields, held as two parallel lists so that unread fields cost nothing."""

    __slots__ = ("data", "leader", "tags")

    def __init__(self, leader: str, tags: list[str], data: list[str]) -> None:
        self.leader = leader
        self.tags = tags
        self.data = data

    @classmethod
    def of(cls, leader: str, fields: Iterable[Field]) -> Record:
        listed = list(fields)
        return cls(leader, [field.tag for field in listed], [field.data for field in listed])

    @property
    def fields(self) -> list[Field]:
        return list(map(Field, self.tags, self.data))

    def find(self, *tags: str) -> list[Field]:
        """Return the fields with these tags, in record order."""
        own, data = self.tags, self.data
        if len(tags) != 1:
            wanted = set(tags)
            if wanted.isdisjoint(own):
                return []
            return [Field(own[at], data[at]) for at in compress(count(), map(wanted.__contains__, own))]
        found, tag, at = [], tags[0], -1
        for _ in range(own.count(tag)):
            at = own.index(tag, at + 1)
            found.append(Field(tag, data[at]))
        return found

    def first(self, tag: str) -> Field | None:
        return Field(tag, self.data[self.tags.index(tag)]) if tag in self.tags else None

    def control(self, tag: str) -> str:
        return self.data[self.tags.index(tag)] if tag in self.tags else ""

    def value(self, tag: str, code: str) -> str:
        field = self.first(tag)
        return field.get(code) if field else ""

    @property
    def id(self) -> str:
        return self.control("001").strip()

    @property
    def is_holdings(self) -> bool:
        return self.leader[6] in HOLDINGS_TYPES

    @property
    def is_deleted(self) -> bool:
        return self.leader[5] == "d"

    def without(self, tags: Container[str]) -> Record:
        kept = [tag not in tags for tag in self.tags]
        if all(kept):
            return self
        return Record(self.leader, list(compress(self.tags, kept)), list(compress(self.data, kept)))

    def extended(self, fields: Iterable[Field]) -> Record:
        more = Record.of(self.leader, fields)
        return Record(self.leader, self.tags + more.tags, self.data + more.data)

    def pack(self) -> bytes:
        """Return the stored form: ISO 2709 in UTF-8 if the record is valid and fits, or else MessagePack."""
        if valid.is_valid(self.tags, self.data):
            fields = list(map(str.encode, self.data))
            if layout.fit(fields):
                with suppress(layout.TooLong):
                    return layout.append(layout.empty(valid.leader(self.leader)), self.tags, fields)
        return msgpack.encode((self.leader, self.tags, self.data))

    @staticmethod
    def unpack(packed: bytes) -> Record:
        """Read what `pack` wrote. The bytes are trusted."""
        return StoredRecord(packed) if packed[:1].isdigit() else Record(*msgpack.decode(packed))

    def __reduce__(self) -> tuple[Callable[..., Record], tuple[object, ...]]:
        return Record, (self.leader, self.tags, self.data)

    def __eq__(self, other: object) -> bool:
        """Positions of the leader that only describe a serialisation do not count."""
        return (
            isinstance(other, Record)
            and self.data == other.data
            and self.tags == other.tags
            and self.leader[5:9] + self.leader[17:20] == other.leader[5:9] + other.leader[17:20]
        )

    def __repr__(self) -> str:
        return f"<Record {self.id!r}, {len(self.tags)} fields>"


class StoredRecord(Record):
    """Valid ISO 2709 from `pack`, decoded only if a field is read."""

    __slots__ = ("raw",)

    def __init__(self, raw: bytes) -> None:
        self.raw = raw
        self.leader = raw[:LEADER_LENGTH].decode()

    def __getattr__(self, name: str) -> list[str]:
        # Python comes here only while the slot is empty.
        if name not in ("tags", "data"):
            raise AttributeError(name)
        head, *self.data, _ = self.raw.decode().split(FIELD_END)
        self.tags = layout.tags_in(head[LEADER_LENGTH:])
        return self.tags if name == "tags" else self.data

    def pack(self) -> bytes:
        return self.raw

    def __reduce__(self) -> tuple[Callable[..., Record], tuple[object, ...]]:
        return StoredRecord, (self.raw,)
