"""An immutable MARC record that is cheap to build, search and pass on."""

from __future__ import annotations

from collections.abc import Container, Iterable

from msgspec import Struct

SUBFIELD = "\x1f"
FIELD_END = "\x1e"
RECORD_END = "\x1d"

_DELIMITERS_TO_BLANKS = str.maketrans(SUBFIELD + FIELD_END + RECORD_END, "   ")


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
        """The first subfield with this code, trimmed, or an empty string."""
        return self.data.partition(SUBFIELD + code)[2].partition(SUBFIELD)[0].strip()

    def all(self, codes: str) -> list[str]:
        """Every non-empty subfield with one of these codes, trimmed, in field order."""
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
        return [Field(tag, data) for tag, data in zip(self.tags, self.data, strict=True) if tag in tags]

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
        return self.leader[6] in "uvxy"

    @property
    def is_deleted(self) -> bool:
        return self.leader[5] == "d"

    def without(self, tags: Container[str]) -> Record:
        return Record.of(self.leader, (field for field in self.fields if field.tag not in tags))

    def extended(self, fields: Iterable[Field]) -> Record:
        return Record.of(self.leader, [*self.fields, *fields])

    def pack(self) -> bytes:
        """The stored form. Unlike ISO 2709, it has no size limits."""
        return FIELD_END.join([self.leader + "".join(self.tags), *self.data]).encode()

    @classmethod
    def unpack(cls, packed: bytes) -> Record:
        head, *data = packed.decode().split(FIELD_END)
        return cls(head[:24], [head[at : at + 3] for at in range(24, len(head), 3)], data)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self.pack() == other.pack()

    def __repr__(self) -> str:
        return f"<Record {self.id!r}, {len(self.tags)} fields>"
