"""Finds the bibliographic record, or parent, that a separate holdings record belongs to."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from onshelf.marc.record import Record

# Where systems keep a bibliographic record's former or internal number: Evergreen 901, Sierra 907, FOLIO 999.
_ALIASES = {"035": "a", "901": "ac", "907": "a", "999": "i"}


def parent_ids(mfhd: Record) -> list[str]:
    """Return the ids by which a holdings record names its parent, the most reliable first."""
    named = [field.data.strip() for field in mfhd.find("004")]
    named += [field.get("a") for field in mfhd.find("014") if field.ind1 == "1"]
    named += [field.get("b") for field in mfhd.find("LKR", "951")]  # Aleph, and Sierra's checkin records
    # Symphony leaves 004 out, and gives the holdings record its parent's 001.
    return [name for name in named if name] or [field.data.strip() for field in mfhd.find("001")]


def aliases(bib: Record) -> list[str]:
    """Return the ids other than the 001 by which a holdings record may name this record."""
    return [name for field in bib.find(*_ALIASES) for name in field.all(_ALIASES[field.tag])]


def follows(mfhd: Record, bib: Record) -> bool:
    """Return whether it belongs to the record just before it in a file. Ids repeat, so try this first."""
    names = set(parent_ids(mfhd)) - {""}
    if bib.id in names or not names.isdisjoint(aliases(bib)):
        return True
    # Symphony keeps an older system's 004. One that looks like our own ids names some other record.
    return (
        bool(bib.id) and mfhd.id == bib.id and all(name.isdecimal() != bib.id.isdecimal() for name in names)
    )


def families(records: Sequence[Record]) -> list[tuple[Record, list[Record]]]:
    """Return each bibliographic record with its holdings records, and alone each one that has no parent."""
    return [(records[at], [records[child] for child in children]) for at, children in family_places(records)]


def family_places(records: Iterable[Record]) -> list[tuple[int, list[int]]]:
    """Return what `families` does, as positions. It iterates over the records twice."""
    by_id: dict[str, int] = {}
    by_alias: dict[str, int | None] = {}
    for at, record in enumerate(records):
        if not record.is_holdings:
            by_id.setdefault(record.id, at)
            for alias in aliases(record):
                # An alias that two records share cannot be used.
                by_alias[alias] = at if by_alias.get(alias, at) == at else None
    children: dict[int, list[int]] = {}
    last_bib: tuple[int, Record] | None = None
    for at, record in enumerate(records):
        parent = None
        if not record.is_holdings:
            last_bib = at, record
        elif last_bib and follows(record, last_bib[1]):
            parent = last_bib[0]
        else:
            found = (index.get(name) for index in (by_id, by_alias) for name in parent_ids(record) if name)
            parent = next((place for place in found if place is not None), None)
        if parent is None:
            children.setdefault(at, [])
        else:
            children.setdefault(parent, []).append(at)
    return sorted(children.items())
