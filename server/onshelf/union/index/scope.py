"""Says what one database may see of the index."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

from tantivy import Occur

from onshelf.holdings.reader import HoldingsReader
from onshelf.query.tree import Index
from onshelf.settings.root import Settings
from onshelf.union.index import terms
from onshelf.union.index.clauses import Clause, all_of, any_of, exactly, pattern, scoring
from onshelf.union.index.document import CODES, VALUES, WORDS
from onshelf.union.index.folder import STATE_DOCUMENT, Snapshot
from onshelf.union.index.terms import OWNED_BY, ValueKind
from onshelf.union.store.tables import batches
from onshelf.union.store.titles import View

EVERY_TITLE = Clause.boolean_query([(Occur.Must, Clause.all_query()), (Occur.MustNot, STATE_DOCUMENT)])

# The index refuses a regular expression of more than a thousand states.
_OWNERS_IN_A_PATTERN = 16


class DatabaseScope:
    """Some members' part of one snapshot.

    All the work that grows with the number of members is done here, once, and not for each search.
    """

    def __init__(self, settings: Settings, snapshot: Snapshot, members: frozenset[str]) -> None:
        self.snapshot = snapshot
        self.searcher = snapshot.searcher
        self.members = members
        self.view = View(settings, members, snapshot.loads)
        self._systems = {system.code: system for code in members for system in settings.systems_of(code)}
        self.owners = members.union(self._systems)
        holders = {code for code, _ in self.searcher.terms_with_prefix(CODES[Index.MEMBER], "")}
        self.is_everything = holders <= members
        self._held = scoring(any_of([exactly(CODES[Index.MEMBER], code) for code in members & holders]), 0.0)
        # For each word field, the visible owners that have any words in it. Usually there are none.
        self.local_owners = {
            field: self.owners_of(VALUES, terms.value(ValueKind.LOCAL_WORDS, field))
            for field in WORDS.values()
        }

    def limit(self, clause: Clause) -> Clause:
        """Limit a clause to the titles that one of the members holds."""
        return clause if self.is_everything else all_of([clause, self._held])

    def owners_of(self, field: str, term: str) -> list[str]:
        """Return the visible owners that have the term in their local data."""
        prefix = term + OWNED_BY
        found = self.searcher.terms_with_prefix(field, prefix)
        return [owner for each, _ in found if (owner := each[len(prefix) :]) in self.owners]

    def can_see(self, term: str) -> bool:
        owner = term.partition(OWNED_BY)[2]
        return not owner or owner in self.owners

    def endings(self, owners: Collection[str]) -> list[str]:
        """Return regular expressions that together match the end of any term of these visible owners."""
        if self.is_everything and len(owners) > _OWNERS_IN_A_PATTERN:
            return [f"{OWNED_BY}.+"]
        groups = batches(sorted(owners), _OWNERS_IN_A_PATTERN)
        return [f"{OWNED_BY}({'|'.join(map(pattern, group))})" for group in groups]

    def named(self, code: str) -> frozenset[str]:
        """Return the owners of the record ids that a member's or a system's code stands for in `CODE:ID`."""
        return self._named.get(code.lower(), frozenset())

    def plain_ids(self, text: str) -> set[str]:
        """Return the ids that the systems' dialects read in the text, such as without a check digit."""
        return {reader.dialect.plain_id(text) for reader in self._readers} - {text, ""}

    @cached_property
    def _named(self) -> dict[str, frozenset[str]]:
        named = {}
        for code, system in self._systems.items():
            members = self.members.intersection(system.member_codes)
            named[code.lower()] = members | {code}
            if system.is_shared:
                named |= {member.lower(): frozenset({member, code}) for member in members - {code}}
        return named

    @cached_property
    def _readers(self) -> list[HoldingsReader]:
        return list(map(HoldingsReader, {each.dialect: each for each in self._systems.values()}.values()))
