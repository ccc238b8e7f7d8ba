"""Reads the two kinds of action note (583) that readers need: retention commitments, and missing parts."""

from __future__ import annotations

import re
from collections.abc import Sequence

from msgspec.structs import replace

from onshelf.holdings.group_by_852 import holding_id
from onshelf.holdings.links import is_online
from onshelf.holdings.local_data import member_named
from onshelf.marc.record import Field
from onshelf.model import Commitment, Holding
from onshelf.settings.member import System

_PRIVATE = "0"  # the first indicator
# The terms of the Preservation & Digitization Actions list and its German version, and local forms of them.
_RETAINED = re.compile(
    r"(?:commit(?:ted|ment)? to retain|retention commitment|retain(?:ed)?"
    r"|archivierung/langzeitarchivierung gew\S+hrleistet)\W*",
    re.IGNORECASE,
)
_MISSING = re.compile(r"\b(?:missing|lack(?:s|ing)?|wanting|incomplete|gaps?)\b", re.IGNORECASE)
_NOTHING_MISSING = re.compile(r"\bno(?:ne|thing)? (?:\w+ )?(?:missing|lacking|gaps?)\b", re.IGNORECASE)
_PARTS = re.compile(r"volume|issue|unit|number|year|\bv\.|\bno\.", re.IGNORECASE)


def is_commitment(field: Field) -> bool:
    return field.ind1 != _PRIVATE and bool(_RETAINED.fullmatch(field.get("a")))


def with_actions(holding: Holding, fields: Sequence[Field]) -> Holding:
    """Return the holding with the commitments and the missing parts that these 583s state."""
    commitments = [_commitment(field) for field in fields if is_commitment(field)]
    notes = [note for field in fields for note in _missing_parts(field)]
    return replace(
        holding,
        commitments=tuple(dict.fromkeys((*holding.commitments, *commitments))),
        notes=tuple(dict.fromkeys((*holding.notes, *notes))),
    )


def with_record_actions(holdings: list[Holding], fields: Sequence[Field], system: System) -> list[Holding]:
    """Give each 583 of a bibliographic record to its holding, and drop one whose holding cannot be told.

    A commitment goes to one holding. A note of missing parts goes to every holding that it may concern.
    """
    own: dict[int, list[Field]] = {}
    for field in fields:
        concerned = _concerned(field, holdings, system)
        for at in concerned[:1] if is_commitment(field) else concerned:
            own.setdefault(at, []).append(field)
    return [with_actions(held, own[at]) if at in own else held for at, held in enumerate(holdings)]


def _concerned(field: Field, holdings: list[Holding], system: System) -> list[int]:
    if id := holding_id(field):
        return [at for at, holding in enumerate(holdings) if holding.id == id]
    places = [at for at, holding in enumerate(holdings) if not is_online(holding)] or [*range(len(holdings))]
    institution = field.get("5")
    if named := [at for at in places if institution and holdings[at].owner_code == institution]:
        return named
    if system.is_shared and institution:
        return [at for at in places if holdings[at].member == member_named(system, institution)]
    owners = {holdings[at].member if system.is_shared else holdings[at].owner_code for at in places} - {""}
    return places if len(owners) <= 1 else []


def _commitment(field: Field) -> Commitment:
    return Commitment(
        program="; ".join(field.all("f")),
        institution=field.get("5"),
        extent=field.get("3"),
        until=field.get("d"),
    )


def _missing_parts(field: Field) -> list[str]:
    """Return the public notes of a review that found parts missing, or else its standard terms."""
    terms = [term for term in field.all("l") if _MISSING.search(term) and _PARTS.search(term)]
    is_review = terms or field.get("a").lower().startswith("completeness")
    if not is_review or field.ind1 == _PRIVATE:
        return ["Some parts are missing"] if terms else []
    notes = [note for note in field.all("z") if not _NOTHING_MISSING.search(note)]
    if stated := [note for note in notes if _MISSING.search(note)]:
        return stated
    # With the term in $l, the note often lists the parts alone.
    return [f"missing {note}" for note in notes if terms and any(map(str.isdecimal, note))] or terms
