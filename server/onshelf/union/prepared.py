"""A query as a result set keeps it, to run it again for later pages."""

from __future__ import annotations

from functools import partial

from tantivy import Query as Clause

from onshelf.query.tree import Query, Term, terms
from onshelf.union.index import Snapshot
from onshelf.union.translation import Translation

_LIGHT_CHARACTERS = 200


class Prepared:
    """Truncated words or a long list compile slowly, into as much as 100 MB, and thousands of sets are kept.

    So such a query is translated each time that `clause` is read, which must then be in a thread.
    """

    def __init__(self, query: Query, members: frozenset[str], snapshot: Snapshot) -> None:
        self.members = members & snapshot.members
        self._translate = partial(Translation, query, members, snapshot)
        weight = _weight(query) if isinstance(query, Term) else sum(map(_weight, terms(query)))
        self._kept = self._translate() if weight <= _LIGHT_CHARACTERS else None
        self.is_heavy = self._kept is None or self._kept.is_heavy
        self.is_one_number = self._kept is not None and self._kept.is_one_number

    @property
    def clause(self) -> Clause:
        return (self._kept or self._translate()).clause


def _weight(term: Term) -> int:
    return _LIGHT_CHARACTERS + 1 if term.masked else len(term.text)
