"""Brings one page of titles up to date, asking the members' circulation systems side by side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from operator import attrgetter

from msgspec.structs import replace

from onshelf.availability import join
from onshelf.availability.source import StatusSnapshot, StatusSource
from onshelf.availability.system import LiveItem
from onshelf.holdings import rules
from onshelf.holdings.bound import unite
from onshelf.model import Holding, Item, Outcome, Source, Title
from onshelf.net.deadline import Deadline, Reactor, gather
from onshelf.net.shared_state import SharedState
from onshelf.settings.root import Settings


class _PageStatus:
    """What one member's system said about a page."""

    def __init__(self, snapshots: Mapping[str, StatusSnapshot]) -> None:
        self.snapshots = snapshots

    def piece(self, barcode: str) -> tuple[LiveItem, StatusSnapshot] | None:
        return self._by_barcode.get(barcode)

    @cached_property
    def _by_barcode(self) -> dict[str, tuple[LiveItem, StatusSnapshot]]:
        oldest_first = sorted(self.snapshots.values(), key=attrgetter("at"))
        return {item.barcode: (item, snapshot) for snapshot in oldest_first for item in snapshot.items}


class Availability:
    def __init__(self, settings: Settings, reactor: Reactor, shared: SharedState) -> None:
        self._members = settings.members
        self._sources = {
            code: StatusSource(member, settings.limits, reactor, shared)
            for code, member in settings.members.items()
            if member.availability
        }
        self._last: dict[str, Outcome] = {}

    async def update(
        self, titles: Sequence[Title], deadline: Deadline
    ) -> tuple[tuple[Title, ...], dict[str, Outcome]]:
        """The titles with live status, and how each system that was asked answered."""
        wanted = self._keys(titles) if self._sources else {}
        if not wanted:
            return unite(titles), {}
        asking = (self._sources[code].read(list(keys), deadline, keys) for code, keys in wanted.items())
        answers = dict(zip(wanted, await gather(asking), strict=True))
        answers_of = {code: _PageStatus(answer[0]) for code, answer in answers.items()}
        outcomes = {code: answer[1] for code, answer in answers.items()}
        self._last |= outcomes
        return unite([self._joined(title, answers_of) for title in titles]), outcomes

    def health(self) -> dict[str, Outcome | None]:
        """How each system last answered; None for one that has not been asked."""
        return {code: self._last.get(code) for code in self._sources}

    async def close(self) -> None:
        for source in self._sources.values():
            await source.system.close()

    def _keys(self, titles: Sequence[Title]) -> dict[str, dict[str, int]]:
        """What to ask each member, with the place of its title. Once each: a bound-with is one piece."""
        keys: defaultdict[str, dict[str, int]] = defaultdict(dict)
        for place, title in enumerate(titles):
            for source in title.sources:
                if self._keyed_by(source.member) == "record":
                    keys[source.member][_circulation_id(source)] = place
            for holding in title.holdings:
                if key_of := self._item_key(holding.member):
                    for key in filter(None, map(key_of, holding.items)):
                        keys[holding.member][key] = place
        return keys

    def _keyed_by(self, code: str) -> str:
        return self._sources[code].system.keyed_by if code in self._sources else ""

    def _item_key(self, code: str) -> Callable[[Item], str] | None:
        """How to name an item to this member's system, unless it is asked by record."""
        if self._keyed_by(code) == "item_id":
            plain_id = self._sources[code].system.context.plain_id
            return lambda item: plain_id(item.id)
        return attrgetter("barcode") if self._keyed_by(code) == "barcode" else None

    def _joined(self, title: Title, answers_of: Mapping[str, _PageStatus]) -> Title:
        if not any(source.member in answers_of for source in title.sources):
            return title
        by_member: defaultdict[str, list[Holding]] = defaultdict(list)
        for holding in title.holdings:
            by_member[holding.member].append(holding)
        holdings: list[Holding] = []
        for code, own in by_member.items():
            if code not in answers_of:
                holdings += own
                continue
            if key_of := self._item_key(code):
                joined = join.by_item(own, answers_of[code].snapshots, key_of)
            else:
                joined = self._by_record(
                    [s for s in title.sources if s.member == code], own, answers_of[code]
                )
            holdings += filter(None, (rules.apply(self._members[code], holding) for holding in joined))
        return replace(title, holdings=tuple(holdings))

    def _by_record(
        self, sources: list[Source], holdings: list[Holding], answers: _PageStatus
    ) -> list[Holding]:
        """A member may have several records of one title, each with items of its own."""
        keys = {source.id: _circulation_id(source) for source in sources}
        blanks = {keys[source.id]: Holding(member=source.member, record_id=source.id) for source in sources}
        groups: dict[str, list[Holding]] = {key: [] for key in blanks}
        for holding in holdings:
            groups[keys.get(holding.record_id, keys[sources[0].id])].append(holding)
        plain_id = self._sources[sources[0].member].system.context.plain_id
        return [
            joined
            for key, own in groups.items()
            for joined in join.by_record(
                own, answers.snapshots.get(key), blanks[key], plain_id, answers.piece
            )
        ]


def _circulation_id(source: Source) -> str:
    return source.circulation_id or source.id
