"""Reads statuses and dates as catalogs spell them in free text."""

from __future__ import annotations

import re
from datetime import date
from functools import lru_cache

from onshelf.model import Status

# Whole phrases only: "not available" must never be read by the "available" inside it.
_WORDINGS = {
    Status.AVAILABLE: "available; available now; available on shelf; on shelf; on the shelf; in; in library;"
    " checked in; not checked out; not charged; check shelf; check shelves; item in place; discharged;"
    " reshelving; shelving; recently returned; just returned; waiting to be reshelved",
    Status.LIBRARY_USE: "library use; library use only; lib use only; in library use; in library use only;"
    " use in library; in house use; in house use only; building use; building use only; room use;"
    " room use only; local use only; reference only; not for loan; non circulating; noncirculating;"
    " non circ; does not circulate; restricted",
    Status.ON_LOAN: "on loan; checked out; checkedout; charged; out; renewed; overdue; recalled; due;"
    " loaned; issued; ill; on ill; out ill; interlibrary loan",
    Status.ON_HOLD_SHELF: "on hold shelf; on holdshelf; on holds shelf; on the hold shelf; hold shelf;"
    " holdshelf; on hold; held; holds; awaiting pickup; available for pickup; ready for pickup;"
    " waiting on hold; on reservation shelf",
    Status.IN_TRANSIT: "in transit; intransit; transit; transferred; pending transfer; awaiting delivery;"
    " in transit between library locations; in transit discharged; in transit on hold",
    Status.IN_PROCESS: "in process; inprocess; in processing; processing; being processed; cataloging;"
    " cataloguing; in cataloging; in process non requestable",
    Status.ON_ORDER: "on order; onorder; ordered",
    Status.MISSING: "missing; long missing; on search; searching; claims returned; claimed returned; "
    "claim returned; clms retd; claim never had; claimed returned or never borrowed; missing in inventory",
    Status.LOST: "lost; lost and paid; lost and paid for; lost paid; declared lost; aged to lost; billed;"
    " long overdue; long overdue lost; assumed lost; lost assum; lost claim; lost library applied;"
    " lost system applied",
    Status.WITHDRAWN: "withdrawn; discard; discarded; discard weed; weeded; deaccessioned",
    Status.UNAVAILABLE: "unavailable; not available; item not in place; damaged; repair; in repair;"
    " being repaired; mending; bindery; at bindery; at the bindery; in bindery; paged; requested;"
    " off site; off campus; order closed; intellectual item; canceled transit",
}
_STATUSES = {phrase: status for status, phrases in _WORDINGS.items() for phrase in phrases.split("; ")}
_NOT_A_WORD = re.compile(r"[\W_]+")
_HOLDS = re.compile(r"(?:\+ ?)?\b(\d{1,4}) holds?\b", re.IGNORECASE)
_DUE = re.compile(r"\bdue\b(?: date| back| on)?", re.IGNORECASE)

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
# "Lost 2019" and "Missing since March" are statuses, but "Missing pages" and "Lost; found 2020" are not.
_GONE = re.compile(
    r"\s*(lost|missing|withdrawn|discarded)"
    rf"(?=[ :]+(?:\d{{4}}|\d\d?[-/.]\d|(?:since|as of|in \d+|on \d+|{'|'.join(MONTHS)})\b)|[;,] )"
    r"(?!.*(?:found|replaced|returned))",
    re.IGNORECASE | re.ASCII,
)
_YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"
_DATES = [
    re.compile(r"(?<!\d)" + pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)(?!\d)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\." + _YEAR,
        r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]" + _YEAR,
        rf"(?P<day>\d\d?)[- ]{{1,2}}{_MONTH}[-, ]{{1,2}}{_YEAR}",
        rf"{_MONTH} {{1,2}}(?P<day>\d\d?),? {_YEAR}",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?:\d{6})?(?!\d)",
    )
]
_LAST_SHORT_YEAR = 69  # of this century, as in POSIX


@lru_cache(maxsize=2048)
def read_status(text: str, *, day_first: bool = False) -> tuple[Status, date | None]:
    """Return the status and due date that a note states. Any other wording gives `Status.UNKNOWN`."""
    before, *after = _DUE.split(_HOLDS.sub(" ", text), maxsplit=1)
    due = read_date(after[0], day_first=day_first) if after else None
    status = _STATUSES.get(_NOT_A_WORD.sub(" ", before).strip().casefold(), Status.UNKNOWN)
    if status is Status.UNKNOWN and (gone := _GONE.match(before)):
        status = _STATUSES[gone[1].lower()]
    if after and not any(map(str.isalnum, before)) and (due or after[0].strip(": ")[:1].isdecimal()):
        return Status.ON_LOAN, due
    if due and status in (Status.AVAILABLE, Status.LIBRARY_USE):
        return Status.ON_LOAN, due
    if after and status is Status.AVAILABLE:
        return Status.UNKNOWN, None
    return status, None if status is Status.UNKNOWN else due


def read_holds(text: str) -> int | None:
    """Return the count in wording such as "DUE 03-05-27 +2 HOLDS"."""
    found = _HOLDS.search(text)
    return int(found[1]) if found else None


def read_date(text: str, *, day_first: bool = False) -> date | None:
    """Return the first date in a text. 03-05-27 is in March, unless `day_first` or the numbers forbid it."""
    for pattern in _DATES:
        if found := pattern.search(text):
            parts = found.groupdict()
            if "first" not in parts:
                return make_date(parts["year"], parts["month"], parts["day"])
            month, day = (parts["second"], parts["first"]) if day_first else (parts["first"], parts["second"])
            return make_date(parts["year"], month, day) or make_date(parts["year"], day, month)
    return None


def make_date(year: str, month: str, day: str) -> date | None:
    century = 0 if len(year) > 2 else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900
    number = int(month) if month.isdecimal() else MONTHS.index(month.lower()) + 1
    try:
        return date(century + int(year), number, int(day))
    except ValueError:
        return None
