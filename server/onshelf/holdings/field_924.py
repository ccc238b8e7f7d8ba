"""Reads 924, in which German union catalogs and the ZDB give one holding of one library."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect
from onshelf.holdings.fieldmap import shelf
from onshelf.holdings.links import ONLINE
from onshelf.holdings.status_text import MONTHS
from onshelf.marc.record import Field
from onshelf.model import Holding, Link

_ISIL = re.compile(r"(?:ISIL:)?[A-Z]{1,4}-[\w:/-]{1,16}")
# Each code of $d: whether the library lends, and its policy in words.
_LENDING = {
    "a": (True, "Will lend, but not supply copies"),
    "b": (False, "Will supply paper copies only"),
    "c": (True, "Will lend and supply copies"),
    "d": (False, "Will not lend or supply copies"),
    "e": (False, "Will supply electronic copies only"),
}
# The codes of the volume, issue, day, month and year at each end of a run.
_FIRST, _LAST = "mnopq", "rstuv"
_NEXT_RUN, _OPEN = "w", "x"


class Field924(Dialect):
    """It is read in every dialect, because the field belongs to an exchange format and not to a system."""

    tags = frozenset({"924"})

    def claims(self, field: Field) -> bool:
        if _ISIL.fullmatch(field.get("b")):
            return bool(field.all("adgk"))
        is_coded = field.get("d") in _LENDING or (field.ind1 in ("0", "1") and field.get("b").isupper())
        return is_coded and all(map(field.get, "ab"))

    def read(self, fields: Sequence[Field], context: ReadContext) -> Iterator[Holding]:
        seen = set()
        for field in fields:
            library, id = field.get("b"), field.get("a")
            context.local_ids.setdefault(library, id)
            yield _holding(field, "" if (library, id) in seen else id, context)
            seen.add((library, id))


def _holding(field: Field, id: str, context: ReadContext) -> Holding:
    library = field.get("b")
    lendable, policy = _LENDING.get(field.get("d"), (None, ""))
    links = tuple(Link(url=url, relation="resource") for url in field.all("k"))
    location = ONLINE if field.ind1 == "1" else field.get("h")
    return shelf(
        context,
        "" if location and context.system.is_shared else library,
        location,
        id=id,
        owner_code=library,
        call_number="; ".join(field.all("g") or field.all("i")),
        lendable=lendable,
        policies=(policy,) if policy else (),
        links=links,
        marc=_statement(field),
    )


def _statement(field: Field) -> tuple[Field, ...]:
    """Return an 866 of the numbering, or of the library's own summary in $z if that states the same run."""
    runs, summary = list(_runs(field)), "; ".join(field.all("z"))
    text = ",".join(filter(None, map(_run_text, runs)))
    notes = [f"Moving wall: {wall}" for wall in field.all("y")]
    if summary and (not text or (runs[0].get("q") or runs[0].get("m", "")) in summary):
        text = summary
    elif summary:
        notes.append(summary)
    return (Field.of("866", " 0", [("a", text), *(("z", note) for note in notes)]),) if text or notes else ()


def _runs(field: Field) -> Iterator[dict[str, str]]:
    """Yield the subfields of each unbroken run. A run ends at $w, or where a code comes again."""
    run: dict[str, str] = {}
    for code, value in field.subfields:
        is_next = code in run or (code in _FIRST and not run.keys().isdisjoint(_LAST))
        if run and (code == _NEXT_RUN or is_next):
            yield run
            run = {}
        if code in _FIRST + _LAST + _OPEN and value.strip():
            run[code] = value.strip()
    if run:
        yield run


def _run_text(run: dict[str, str]) -> str:
    first, last = (_end_text(*(run.get(code, "") for code in codes)) for codes in (_FIRST, _LAST))
    return f"{first}-{last}" if last or (first and _OPEN in run) else first


def _end_text(volume: str, issue: str, day: str, month: str, year: str) -> str:
    if month.isdecimal() and len(month) <= 2 and 1 <= int(month) <= len(MONTHS):
        month = MONTHS[int(month) - 1].title() + "."
    numbers = ":".join(filter(None, (volume and f"v.{volume}", issue and f"no.{issue}")))
    date = ":".join(filter(None, (year, month, day)))
    if year and issue and not volume:
        return f"{year}:no.{issue}"
    return f"{numbers}({date})" if numbers and date else numbers or date
