"""Matches a shared system's library codes to the members that claim them. Case is ignored."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache
from typing import Generic, Protocol, TypeVar

_MOST_TABLES, _MOST_CODES = 64, 10_000


class Claimant(Protocol):
    @property
    def libraries(self) -> tuple[str, ...]: ...


C = TypeVar("C", bound=Claimant)


class _ClaimTable(Generic[C]):
    """Remembers each code's member, since this is asked for every item of a load."""

    def __init__(self, members: Sequence[C]) -> None:
        self.members = members  # which also keeps their id from being reused
        self._known: dict[str, C | None] = {}

    def find(self, library: str) -> C | None:
        if library not in self._known:
            if len(self._known) >= _MOST_CODES:
                self._known.clear()
            code = library.strip().casefold()
            claims = (m for m in self.members if any(_pattern(p).fullmatch(code) for p in m.libraries))
            self._known[library] = next(claims, None) if code else None
        return self._known[library]


_tables: dict[int, _ClaimTable[Claimant]] = {}


def claimant(members: Sequence[C], library: str) -> C | None:
    if (table := _tables.get(id(members))) is None:
        if len(_tables) >= _MOST_TABLES:
            _tables.clear()
        table = _tables[id(members)] = _ClaimTable(members)
    return table.find(library)  # type: ignore[return-value]


@cache
def _pattern(claim: str) -> re.Pattern[str]:
    return re.compile(".*".join(map(re.escape, re.split(r"\*+", claim.strip().casefold()))), re.DOTALL)


def overlap(first: str, second: str) -> bool:
    """Return whether some code matches both patterns."""
    first, second = first.strip().casefold(), second.strip().casefold()
    if "*" not in first or "*" not in second:
        return bool(_pattern(first).fullmatch(second) or _pattern(second).fullmatch(first))
    # Each pattern's wildcard can take the other's middle, so only the beginnings and the ends can disagree.
    starts = sorted((first.partition("*")[0], second.partition("*")[0]), key=len)
    ends = sorted((first.rpartition("*")[2], second.rpartition("*")[2]), key=len)
    return starts[1].startswith(starts[0]) and ends[1].endswith(ends[0])
