"""A table with a row for each item, as a query or an export gives it, read off the event loop."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date, datetime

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
_OUR_STATUSES = {status.value: status for status in Status}


def plain_heading(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading).casefold()


def column_of(heading: str) -> str:
    return _BY_HEADING.get(plain_heading(heading), "")


def live_item(row: Mapping[str, str], due: date | None, as_of: datetime | None = None) -> LiveItem:
    wording = row.get("status", "")
    status, stated_due = (_OUR_STATUSES[wording], None) if wording in _OUR_STATUSES else read_status(wording)
    return LiveItem(
        id=row.get("item_id", ""),
        barcode=row.get("barcode", ""),
        status=Status.ON_LOAN if due and not wording else status,
        status_code=wording,
        status_text="" if wording in _OUR_STATUSES else wording,
        due=due or stated_due,
        holds=number(row.get("holds", "")),
        lendable=flag(row.get("lendable", "")),
        # Any mark but a plain "no" hides it.
        suppressed=flag(row.get("suppressed") or "no") is not False,
        library_code=row.get("library", ""),
        location_code=row.get("location", ""),
        location=row.get("location_name", ""),
        call_number=row.get("call_number", ""),
        volume=row.get("volume", ""),
        copy=row.get("copy", ""),
        item_type=row.get("item_type", ""),
        notes=(note,) if (note := row.get("public_note")) else (),
        as_of=as_of,
    )
