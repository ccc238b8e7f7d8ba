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
_LACKING = re.compile(
    r"\b(?:missing|lack(?:s|ing)?|wanting|incomplete|gaps?|lost|withdrawn"
    r"|not (?:held|found|owned)|fehl\w+|manqu\w+)\b",
    re.IGNORECASE,
)
# What a review can say without casting doubt. All of a term or a note must match.
_HARMLESS = re.compile(
    r"(?:complete|(?:no|none|nothing)(?: [a-z]+)? (?:missing|lacking|gaps?)(?: [a-z]+)?"
    r"|binding patterns vary|not bound|reprints?)\W*",
    re.IGNORECASE,
)
_OF_PARTS = re.compile(r"(?:volume|issue|unit|number|year)s?", re.IGNORECASE)
_NUMBERING = re.compile(r"(?:[\W\d]|\b(?:v|vols?|nos?|pt)(?![a-z]))+", re.IGNORECASE)
_REMOVED = re.compile(r"withdr[ae]w|discard|deaccession|transferred", re.IGNORECASE)
_UNSPECIFIED = "Some parts are missing"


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
    """Return notes for whatever the field says, or may say, about missing parts.

    Everything in a completeness review is passed on unless it is known to be harmless, so that wording which
    the coverage reader does not know makes its answers uncertain. Text that is not public is not quoted.
    """
    action = field.get("a")
    terms = [term for term in field.all("l") if not _HARMLESS.fullmatch(term)]
    notes = [note for note in field.all("z") if not _HARMLESS.fullmatch(note)]
    is_review = action.lower().startswith("completeness")
    if not is_review and any(_LACKING.search(term) and not _OF_PARTS.search(term) for term in terms):
        # Such as "missing pages": the parts that the note lists are there, but not whole.
        notes = [f"{note} incomplete" if _NUMBERING.fullmatch(note) else note for note in notes]
    if not is_review:
        terms = [term for term in terms if _LACKING.search(term) and _OF_PARTS.search(term)]
        notes = notes if terms else list(filter(_LACKING.search, notes))
    if term := next(filter(_LACKING.search, terms), ""):
        # With the term in $l, the note often lists the parts alone.
        notes = [f"{term} {note}" if _NUMBERING.fullmatch(note) else note for note in notes]
    found = notes if any(map(_LACKING.search, notes)) else terms + notes
    if _REMOVED.match(action) and field.get("3"):
        found.append(f"{field.get('3')} {action}")
    # Without a privacy indicator, only notes that just name the missing parts are known to be public.
    is_public = field.ind1 == "1" or (field.ind1 != _PRIVATE and all(map(_only_names_parts, found)))
    return found if is_public or not found else [_UNSPECIFIED]


def _only_names_parts(note: str) -> bool:
    rest = _OF_PARTS.sub(" ", _LACKING.sub(" ", note))
    return bool(_NUMBERING.fullmatch(rest))
