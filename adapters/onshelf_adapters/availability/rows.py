"""Turns a row of an SQL query or a status file into a live item."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Mapping
from datetime import date

from onshelf.holdings.status_text import read_status
from onshelf.plugin import KeyedBy, LiveItem, Status
from onshelf_adapters.availability.replies import flag, number

# Each column, and the other headings that it is known by.
COLUMNS = {
    "record_id": "record bib bibid bibnumber recordnumber biblionumber mmsid instanceid catkey",
    "item_id": "itemnumber",
    "barcode": "itembarcode",
    "status": "itemstatus circstatus circulationstatus availability",
    "due": "duedate datedue",
    "holds": "holdcount",
    "suppressed": "hidden",
    "lendable": "",
    "owner": "owninglibrary homelibrary homebranch",
    "library": "branch",
    "location": "locationcode",
    "location_name": "",
    "call_number": "",
    "volume": "",
    "copy": "copynumber",
    "item_type": "",
    "public_note": "",
}
KEY_COLUMNS: dict[KeyedBy, str] = {"record": "record_id", "barcode": "barcode", "item_id": "item_id"}

_BY_HEADING = {
    name: column for column, others in COLUMNS.items() for name in (column.replace("_", ""), *others.split())
}
# What database exports write for no value: NULL, \N, a dash, or a date pattern that is blank or all zeros.
_NO_VALUE = re.compile(r"null|\\N|[-/._:\s]*|0+[-/.]0+[-/.]0+(?:[ T][0:.]+)?", re.IGNORECASE)
_OUR_STATUSES = {status.value: status for status in Status}


def plain_heading(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading).casefold()


def column_of(heading: str) -> str:
    return _BY_HEADING.get(plain_heading(heading), "")


def without_nulls(row: Mapping[str, str], status_codes: Container[str]) -> dict[str, str]:
    """Return the cells that have a value. A status that the member defines, such as Sierra's "-", has one."""
    return {
        column: text
        for column, text in row.items()
        if column and (not _NO_VALUE.fullmatch(text) or (column == "status" and text in status_codes))
    }


def is_item(row: Mapping[str, str]) -> bool:
    """A row with nothing but a record id says that the record exists and has no items."""
    return bool(row.keys() - {"record_id"})


def live_item(row: Mapping[str, str], read_day: Callable[[str], date | None]) -> LiveItem:
    wording = row.get("status", "")
    status, stated_due = (_OUR_STATUSES[wording], None) if wording in _OUR_STATUSES else read_status(wording)
    due = read_day(row["due"]) if "due" in row else None
    return LiveItem(
        id=row.get("item_id", ""),
        barcode=row.get("barcode", ""),
        status=Status.ON_LOAN if due and not wording else status,
        status_code=wording,
        status_text="" if wording in _OUR_STATUSES else wording,
        due=due or (read_day(wording) if stated_due else None),
        holds=number(row.get("holds", "")),
        lendable=flag(row.get("lendable", "")),
        # Any mark but a plain "no" hides it.
        suppressed=flag(row.get("suppressed") or "no") is not False,
        owner_code=row.get("owner", ""),
        library_code=row.get("library", ""),
        location_code=row.get("location", ""),
        location=row.get("location_name", ""),
        call_number=row.get("call_number", ""),
        volume=row.get("volume", ""),
        copy=row.get("copy", ""),
        item_type=row.get("item_type", ""),
        notes=(note,) if (note := row.get("public_note")) else (),
    )
