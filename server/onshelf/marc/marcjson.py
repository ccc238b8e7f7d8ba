"""MARC-in-JSON, and (for reading) the older MARC-JSON with its controlfield and datafield lists."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from onshelf.marc.layout import SUBFIELD
from onshelf.marc.reading import record_from
from onshelf.marc.record import BadRecord, Field, Record
from onshelf.marc.writing import valid_record


def from_dict(value: dict[str, Any]) -> Record:
    """Raises BadRecord if it has another shape."""
    try:
        fields = list(_marc_in_json(value) if "fields" in value else _marc_json(value))
        tags, data = [field.tag for field in fields], [field.data for field in fields]
        leader = value.get("leader") or ""
        "".join([leader, *tags, *data]).encode()  # JSON can spell half a surrogate pair
    except UnicodeEncodeError:
        raise BadRecord("the text holds an unpaired surrogate") from None
    except (AttributeError, KeyError, TypeError):
        raise BadRecord("the JSON is not in the shape of a MARC record") from None
    return record_from(leader, tags, data)


def _marc_in_json(record: dict[str, Any]) -> Iterator[Field]:
    for field in record["fields"]:
        for tag, value in field.items():
            if isinstance(value, dict):
                pairs = [pair for subfield in value.get("subfields") or () for pair in subfield.items()]
                yield _data_field(tag, value.get("ind1"), value.get("ind2"), pairs)
            elif tag.startswith("00"):
                yield Field(tag, _text(value))
            else:
                yield _data_field(tag, " ", " ", [("a", value)])


def _marc_json(record: dict[str, Any]) -> Iterator[Field]:
    for field in record.get("controlfield", ()):
        yield Field(field["tag"], _text(field["data"]))
    for field in record.get("datafield", ()):
        indicators = field.get("ind", "")
        pairs = [(subfield["code"], subfield["data"]) for subfield in field["subfield"]]
        yield _data_field(field["tag"], indicators[:1], indicators[1:], pairs)


def _data_field(tag: str, ind1: object, ind2: object, subfields: list[tuple[str, object]]) -> Field:
    # FOLIO writes a blank indicator as a backslash.
    indicators = ((_text(ind1) or " ")[0] + (_text(ind2) or " ")[0]).replace("\\", " ")
    parts = [(code or "?")[0] + _text(value).replace(SUBFIELD, " ") for code, value in subfields]
    return Field(tag, SUBFIELD.join([indicators, *parts]))


def _text(value: object) -> str:
    return "" if value is None else str(value)


def to_dict(record: Record, extra: Sequence[Field] = ()) -> dict[str, Any]:
    record = valid_record(record, extra)
    return {"leader": record.leader, "fields": [{field.tag: _value(field)} for field in record.fields]}


def _value(field: Field) -> str | dict[str, Any]:
    if field.is_control:
        return field.data
    subfields = [{code: value} for code, value in field.subfields]
    return {"ind1": field.ind1, "ind2": field.ind2, "subfields": subfields}
