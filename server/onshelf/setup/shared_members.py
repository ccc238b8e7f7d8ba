"""Proposes a member for each owning library that a shared system's records name."""

from __future__ import annotations

from collections.abc import Iterable, Set
from itertools import chain, count

from onshelf.holdings.owners import OwningLibrary
from onshelf.settings.reading import RESERVED_NAMES
from onshelf.setup.draft import LibraryMember
from onshelf.setup.sources import slug


def shared_members(
    libraries: Iterable[OwningLibrary], system: str, taken: Set[str]
) -> tuple[LibraryMember, ...]:
    """Return the members in order of their codes. `taken` has the configuration's names, in lower case."""
    used = {*taken, *RESERVED_NAMES, system.lower()}
    members: dict[str, LibraryMember] = {}
    for library in libraries:
        claim = library.code.strip().casefold()  # members claim codes without regard to case
        # In a claim, * would be a wildcard and take other libraries too.
        if claim and claim not in members and "*" not in claim:
            code = _free_code(slug(library.code), system, used)
            used.add(code.lower())
            members[claim] = LibraryMember(code, library)
    return tuple(sorted(members.values(), key=lambda member: member.code))


def _free_code(wanted: str, system: str, used: Set[str]) -> str:
    longer = f"{system}-{wanted or 'library'}"
    choices = chain((wanted, longer), (f"{longer}-{number}" for number in count(2)))
    return next(code for code in choices if code and code.lower() not in used)
