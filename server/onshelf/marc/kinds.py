"""Recognises records that have the syntax of MARC 21 bibliographic data, but are something else."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from enum import StrEnum

from onshelf.marc.record import Record

# In both UNIMARC formats, 100 $a is coded data that starts with a date. In MARC 21 it is a person's name.
_UNIMARC_100 = re.compile(r"[\d ]{8}[a-z ].{8}")
_MOST_AUTHORITY_SHARE = 0.9  # a whole catalog may come in one file, with more authority records than others


class RecordKind(StrEnum):
    USABLE = "MARC 21 bibliographic and holdings records"
    AUTHORITY = "authority and classification records"
    UNIMARC = "UNIMARC records"


def kind_of(record: Record) -> RecordKind:
    tags = record.tags
    if "245" in tags:
        return RecordKind.USABLE
    if record.value("200", "a") or ("008" not in tags and _UNIMARC_100.match(record.value("100", "a"))):
        return RecordKind.UNIMARC
    return RecordKind.AUTHORITY if record.leader[6] in "wz" else RecordKind.USABLE


def refusal(records: Iterable[Record]) -> str:
    """Return why a file of these records cannot be loaded, or an empty string if it can."""
    return refusal_by_counts(Counter(map(kind_of, records)))


def refusal_by_counts(kinds: Counter[RecordKind]) -> str:
    if 2 * kinds[RecordKind.UNIMARC] > kinds.total():
        return "it holds UNIMARC records, and Onshelf reads only MARC 21; convert them to MARC 21 first"
    if kinds[RecordKind.AUTHORITY] > _MOST_AUTHORITY_SHARE * kinds.total():
        return (
            "it holds authority records, which describe no titles; export the bibliographic records instead"
        )
    return ""
