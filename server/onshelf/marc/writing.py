"""The first step of the writers that have no size limit."""

from __future__ import annotations

from collections.abc import Sequence

from onshelf.marc import valid
from onshelf.marc.record import Field, Record, StoredRecord


def valid_record(record: Record, extra: Sequence[Field] = ()) -> Record:
    """Return the record's fields and then `extra`, made valid, with the control fields first."""
    tags, data = [field.tag for field in extra], [field.data for field in extra]
    if isinstance(record, StoredRecord) and min(tags, default="01") >= "01":
        tags, data = valid.fields(tags, data)
        return Record(record.leader, record.tags + tags, record.data + data)
    return Record(valid.leader(record.leader), *valid.fields(record.tags + tags, record.data + data))
