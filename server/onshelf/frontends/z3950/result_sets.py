"""A connection's named result sets."""

from collections import deque

from msgspec import Struct

from onshelf.errors import Problem, Refusal
from onshelf.formats.sharing import Sharing
from onshelf.search.results import ResultSet
from onshelf.z3950.apdus import DeleteStatus

_EXISTS = Problem("The result set exists, and may not be replaced", bib1=21)
_DROPPED = Problem("The result set made room for newer ones", bib1=27)
_UNKNOWN = Problem("No such result set", bib1=30)
_BAD_NAME = Problem("Illegal result set name", bib1=128)

_LONGEST_NAME = 128
_DROPS_REMEMBERED = 256


class NamedSet(Struct, frozen=True):
    results: ResultSet
    databases: tuple[str, ...]  # as the client spelt them
    marc8: bool
    sharing: Sharing | None  # the first database decides this, as it decides `marc8`
    announced: int  # the count that the client was given, which may have been an upper bound


class ResultSets:
    """Drops the least recently used set at the limit, because most clients never delete their sets."""

    def __init__(self) -> None:
        self._sets: dict[str, NamedSet] = {}
        self._dropped: deque[str] = deque(maxlen=_DROPS_REMEMBERED)

    def __getitem__(self, name: str) -> NamedSet:
        if name not in self._sets:
            raise Refusal(_DROPPED if name in self._dropped else _UNKNOWN, name)
        self._sets[name] = named = self._sets.pop(name)
        return named

    def check_name(self, name: str, *, replace: bool) -> None:
        if len(name) > _LONGEST_NAME:
            raise Refusal(_BAD_NAME, f"at most {_LONGEST_NAME} characters")
        if not replace and name in self._sets:
            raise Refusal(_EXISTS, name)

    def put(self, name: str, named: NamedSet, most: int) -> None:
        self.delete(name)
        self._sets[name] = named
        while len(self._sets) > most:
            oldest = next(iter(self._sets))
            del self._sets[oldest]
            self._dropped.append(oldest)

    def delete(self, name: str) -> DeleteStatus:
        if self._sets.pop(name, None):
            return DeleteStatus.SUCCESS
        if name in self._dropped:
            self._dropped.remove(name)
            return DeleteStatus.ALREADY_DELETED
        return DeleteStatus.NO_SUCH_SET

    def clear(self) -> None:
        self._sets.clear()
        self._dropped.clear()
