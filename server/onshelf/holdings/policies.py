"""Puts the coded policies of a holdings 008, and the qualifiers of 852 $f, into words."""

from __future__ import annotations

import re

ON_ORDER = "3"
LENDABLE = {"a": True, "b": False, "c": True, "l": True}

_RECEIPT = {"2": "Complete or ceased", "4": "Currently received", "5": "Not currently received"}
_RETENTION = {
    "2": "Retained until replaced by updates",
    "3": "Sample issue retained",
    "4": "Retained until replaced by microform",
    "5": "Retained until replaced by a cumulation or revision",
    "6": "Retained for a limited period",
    "7": "Not retained",
    "8": "Permanently retained",
}
_COMPLETENESS = {"1": "Complete", "2": "Incomplete", "3": "Scattered"}
_LENDING = {"a": "Will lend", "b": "Will not lend", "c": "Will lend hard copy only", "l": "Limited lending"}
_REPRODUCTION = {"a": "Will reproduce", "b": "Will not reproduce"}
_UNITS = {"m": "month", "w": "week", "y": "year", "e": "edition", "i": "issue", "s": "supplement"}
# The digit 1 is a common slip for the letter l.
_PERIOD = re.compile(rf"([lp]|1(?=\d))([1-9 ]?)([{''.join(_UNITS)}])")


def period(code: str) -> str:
    """Return "Latest 2 years" for `l2y`, or an empty string if the text is not such a code."""
    found = _PERIOD.fullmatch(code.strip())
    if not found:
        return ""
    which, count, unit = "Previous" if found[1] == "p" else "Latest", found[2].strip(), _UNITS[found[3]]
    return f"{which} {count} {unit}s" if count > "1" else f"{which} {unit}"


def policies(fixed: str, leader: str) -> tuple[str, ...]:
    receipt, retention = _RECEIPT.get(fixed[6:7]), _RETENTION.get(fixed[12:13])
    if leader[6:7] == "x" and fixed[6:7] == "2":
        receipt = None  # true of every single-part item
    if fixed[12:13] != "8" and (kept := period(fixed[13:16])):
        retention = f"{kept} retained"
    copies = int(fixed[17:20]) if fixed[17:20].isdecimal() else 0
    words = (
        receipt,
        retention,
        _COMPLETENESS.get(fixed[16:17]),
        f"{copies} copies reported" if copies > 1 else None,
        _LENDING.get(fixed[20:21]),
        _REPRODUCTION.get(fixed[21:22]),
    )
    return tuple(filter(None, words))
