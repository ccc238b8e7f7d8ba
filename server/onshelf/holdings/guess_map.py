"""Guesses from their values whether local fields hold items or holdings, and which subfield is which.

Only conventional codes are tried for a key whose values have no clear shape, so that a guess seldom
publishes a staff subfield. The result is a starting point that an operator checks.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

from onshelf.holdings.status_text import read_date, read_status
from onshelf.marc.record import Field
from onshelf.model import Status

Guess = dict[str, str]  # keys of a field map, and their subfield codes

_ID = re.compile(r"\.?[A-Za-z]{0,8}[-/.$ ]?\d[\d/-]{4,20}[A-Za-z]?|[A-Z]\d{5,}[A-Z\d]")
_OTHER_NUMBER = re.compile(r"97[89]\d{10}|\(|oc[mn]\d|on\d|\.b\d")  # an ISBN, or a record's number
_CLASSED = re.compile(
    r"(?:[A-Za-z]+\.? )?(?:[A-Z]{1,3} ?\d{1,4}(?:\.\d+)? ?\.? ?[A-Z]\d|\d{3}(?:\.\d+)?[ :]*[A-Z])"
)
_SHELF_MARK = re.compile(
    r"(?=.*\d)(?=.*[^\W\d].*|.*\d[-:/]\d)[\w .,:/+*()°-]{2,40}|[A-Z]{1,9} [A-Z][A-Za-z]{2,12}"
)
_CODE = re.compile(r"(?=.*[^\W\d_])[\w./-]{2,24}")
_PLACE_NAME = re.compile(r"[^\W\d_]{3}[\w ,.'-]{0,40}")
_INSTITUTION = re.compile(r"[A-Z]{2}-[A-Za-z\d-]{1,11}|\d\d[A-Z]+_\w+")
_VOLUME = re.compile(r"\W*(?:v|vol|no|nr|pt|bd|jg|jahrg|t|heft|h)\b\W{0,2}\d", re.IGNORECASE)
_RUN = re.compile(r"\W*(?:[^\W\d]{1,6}\W{1,2})?(?:\d+[.(] ?)?(?:\d{1,4}\b.{0,30}?) ?- ?(?:$|\D{0,8}\d)")
_YEAR_OR_CAPTION = re.compile(r"\b(?:1[6-9]|20)\d\d\b|\b(?:v|vol|no|bd|jg)\.", re.IGNORECASE)
_ALMA_HOLDING_ID = re.compile(r"22\d{9,17}")
_LIBRARY_BARCODE = re.compile(r"3\d{13}")  # the usual form for items
_LINK_CODES = "80H"
_MOST = 0.6  # the share of a subfield's values that must have a shape
_OFTEN = 0.3  # the share of the fields that must have the subfield


def _is_id(text: str) -> bool:
    is_date = len(text) in (8, 10, 14) and read_date(text) is not None
    return bool(_ID.fullmatch(text)) and not (is_date or _OTHER_NUMBER.match(text))


def _is_call_number(text: str) -> bool:
    if _CLASSED.match(text):
        return True
    return bool(_SHELF_MARK.fullmatch(text)) and not (
        read_date(text) or _VOLUME.match(text) or text.count(" ") > 5
    )


def _is_place(text: str) -> bool:
    is_word = bool(_CODE.fullmatch(text) or _PLACE_NAME.fullmatch(text))
    return is_word and text.lower() not in ("true", "false", "system") and not _is_id(text)


def _is_statement(text: str) -> bool:
    return bool(_RUN.match(text) and _YEAR_OR_CAPTION.search(text)) and not read_date(text)


class _Subfields:
    """The values of each subfield of one tag. Each code is given to at most one key."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self._count = len(fields)
        self.values: dict[str, list[str]] = {}
        self.guess: Guess = {}
        for field in fields:
            for code, value in dict(sorted(field.subfields, key=lambda each: len(each[1]))).items():
                if code.isascii() and code.isalnum() and value.strip():
                    self.values.setdefault(code, []).append(value.strip()[:80])

    def take(
        self,
        key: str,
        codes: str,
        has_shape: Callable[[str], object],
        *,
        unique: bool = False,
        often: float = _OFTEN,
        share: float = _MOST,
    ) -> None:
        """Give the key, unless it has one, the first of the codes whose values mostly have the shape."""
        for code in codes if key not in self.guess else ():
            values = self.values.get(code, [])
            if not values or len(values) < self._count * often or code in self.guess.values():
                continue
            is_varied = not unique or len(set(values)) >= len(values) * _OFTEN
            if is_varied and sum(map(bool, map(has_shape, values))) >= len(values) * share:
                self.guess[key] = code
                return


def guess_maps(samples: Mapping[str, Sequence[Field]]) -> dict[str, Guess]:
    """Return a map for each tag that looks like items or holdings, or that an id joins to one that does."""
    tags = {tag: _Subfields(fields) for tag, fields in samples.items()}
    _find_holding_ids(tags)
    for subfields in tags.values():
        _fill(subfields)
    found = {tag: each for tag, each in tags.items() if _describes_copies(each)}
    ids = {id for each in found.values() for id in each.values.get(each.guess.get("holding_id", ""), ())}
    for tag, each in tags.items():
        is_joined = not ids.isdisjoint(each.values.get(each.guess.get("holding_id", ""), ()))
        if is_joined and each.guess.keys() & {"owner", "statement"}:
            found[tag] = each
    return {tag: each.guess for tag, each in found.items()}


def is_item_map(guess: Guess) -> bool:
    return not guess.keys().isdisjoint({"barcode", "status", "volume", "item_type"})


def _find_holding_ids(tags: Mapping[str, _Subfields]) -> None:
    """A holding id is a number that two tags have in a subfield for links."""
    ids = {
        tag: {text for code in _LINK_CODES for text in each.values.get(code, ()) if text[2:].isalnum()}
        for tag, each in tags.items()
    }
    for tag, each in tags.items():
        others = {id for other, found in ids.items() if other != tag for id in found}
        each.take("holding_id", _LINK_CODES, others.__contains__, share=_OFTEN)
        # Alma's holding ids can be told by their shape, in whichever subfield a site puts them.
        each.take("holding_id", "".join(each.values), _ALMA_HOLDING_ID.fullmatch)


def _fill(subfields: _Subfields) -> None:
    take = subfields.take
    take("owner", "M", _CODE.fullmatch)
    take("owner", "5ba", _INSTITUTION.fullmatch)
    if "owner" in subfields.guess:
        take("url", "uDk", lambda text: text.startswith("http"))
        if "url" in subfields.guess:
            return
    every_code = "".join(subfields.values)
    take("barcode", every_code, _LIBRARY_BARCODE.fullmatch, unique=True)
    take("barcode", "pb", _is_id, unique=True)
    take("barcode", "i5fu", lambda text: _is_id(text) and len(text) > 6, unique=True)  # RLIN has yymmdd in $i
    take("statement", "a", _is_statement)
    take("call_number", "hcaojkdgs" + every_code, _CLASSED.match)
    take("call_number", "hcjaokg", _is_call_number, unique=True)
    call_number = subfields.guess.get("call_number")
    if "holding_id" in subfields.guess and "barcode" in subfields.guess:
        take("library", "u", _is_place)  # as Alma publishes an item's permanent place
        take("location", "v", _is_place)
    take("location", "lc2e", _is_place)
    if subfields.guess.keys() & {"barcode", "call_number", "location", "statement"}:
        take("location", "b" if call_number == "c" else "", _is_place)
        take("library", "mb1a", _is_place)
    if "statement" not in subfields.guess:
        take("volume", "vqdnc3z", _VOLUME.match, often=0.05)
        take("volume", "v", str.isdecimal)
        take("status", "sjok7", lambda text: read_status(text)[0] is not Status.UNKNOWN)
        if "barcode" in subfields.guess:
            take("status", "s", lambda text: len(text) <= 3 and text not in ("Y", "N"))
        take("item_type", "t", lambda text: _CODE.fullmatch(text) and not any(map(str.isdecimal, text)))
    second = {"h": "i", "a": "b"}.get(call_number or "", "")
    if second in subfields.values and second not in subfields.guess.values():
        subfields.guess["call_number"] += second


def _describes_copies(subfields: _Subfields) -> bool:
    """Order, invoice and cataloging fields have codes and numbers too, but not these combinations."""
    guess = subfields.guess
    has_place = "location" in guess or "library" in guess
    if "url" in guess:
        return True
    if "barcode" in guess:
        if "holding_id" in guess:
            return True
        return has_place and ("call_number" in guess or "location" in guess or "volume" in guess)
    if "statement" in guess:
        return has_place or "owner" in guess or "holding_id" in guess
    calls = subfields.values.get(guess.get("call_number", "-")[0], [])
    is_classed = sum(map(bool, map(_CLASSED.match, calls))) > len(calls) / 2
    is_placed = has_place and (is_classed or "holding_id" in guess or {"location", "library"} <= guess.keys())
    return bool(calls) and (is_placed or "owner" in guess)
