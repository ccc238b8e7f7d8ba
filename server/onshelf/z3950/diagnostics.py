"""A member's Bib-1 diagnostic, in words."""

from onshelf.z3950 import oids
from onshelf.z3950.apdus import Diagnostic

_WORDS = {
    1: "permanent system error",
    2: "temporary system error",
    3: "unsupported search",
    4: "only stop words",
    5: "too many words",
    6: "too many boolean operators",
    7: "too many truncated words",
    9: "a truncated word is too short",
    11: "too many characters in the query",
    12: "too many records found",
    13: "present out of range",
    14: "system error in presenting records",
    16: "the record exceeds the message size",
    17: "the record exceeds the largest record size",
    25: "no such element set",
    27: "the server deleted the result set",
    30: "no such result set",
    31: "resources exhausted",
    100: "unspecified error",
    101: "access control failure",
    107: "unsupported query type",
    108: "malformed query",
    109: "database unavailable",
    110: "unsupported operator",
    112: "too many result sets",
    113: "unsupported attribute type",
    114: "unsupported use attribute",
    116: "a use attribute is required",
    117: "unsupported relation attribute",
    118: "unsupported structure attribute",
    119: "unsupported position attribute",
    120: "unsupported truncation attribute",
    121: "unsupported attribute set",
    122: "unsupported completeness attribute",
    123: "unsupported combination of attributes",
    125: "malformed term",
    126: "the term does not suit its attribute",
    227: "no data in that record syntax",
    235: "no such database",
    236: "access to the database denied",
    238: "the record is not available in that syntax",
    239: "unsupported record syntax",
    1010: "bad user name",
    1011: "bad user name or password",
    1016: "blocked network address",
    1028: "the record was deleted",
}


def describe(diagnostic: Diagnostic) -> str:
    """As in "unsupported use attribute: 1211 (Bib-1 diagnostic 114)"."""
    is_bib1 = diagnostic.set == oids.BIB1_DIAGNOSTICS
    words = ": ".join(filter(None, [_WORDS.get(diagnostic.code) if is_bib1 else "", diagnostic.detail[:200]]))
    number = f"{'Bib-1' if is_bib1 else diagnostic.set} diagnostic {diagnostic.code}"
    return f"{words} ({number})" if words else number
