"""Brings one page of titles up to date, asking all the circulation systems at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence, Set
from functools import cached_property
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from onshelf.availability.join import Join
from onshelf.availability.owners import divide
from onshelf.availability.source import StatusSnapshot, StatusSource, source_name
from onshelf.availability.system import LiveItem
from onshelf.holdings import rules
from onshelf.holdings.bound import unite
from onshelf.model import Holding, Item, Outcome, Source, Title
from onshelf.net.deadline import Deadline, Reactor, gather
from onshelf.net.shared_state import SharedState
from onshelf.settings.root import Settings, kbart_code


class _Question(Struct):
    """What one system is asked about one title: one record, or the barcodes of one record's items."""

    asked: StatusSource
    sources: list[Source] = []
    holdings: list[Holding] = []

    @property
    def record_key(self) -> str:
        return self.sources[0].circulation_id or self.sources[0].id

    @property
    def item_key(self) -> Callable[[Item], str] | None:
        """The function that names an item to the system, or None if the system is asked by record."""
        adapter = self.asked.system
        if adapter.keyed_by == "item_id":
            return lambda item: adapter.context.plain_id(item.id)
        return attrgetter("barcode") if adapter.keyed_by == "barcode" else None

    def all_keys(self) -> Iterator[str]:
        if key_of := self.item_key:
            return filter(None, (key_of(item) for holding in self.holdings for item in holding.items))
        return iter([self.record_key])


class _PageStatus:
    """What one system said about a page, and the searched members for whom it said so."""

    def __init__(self, snapshots: Mapping[str, StatusSnapshot], members: Set[str]) -> None:
        self.snapshots = snapshots
        self.members = members

    def piece(self, barcode: str) -> tuple[LiveItem, StatusSnapshot] | None:
        return self._by_barcode.get(barcode)

    @cached_property
    def _by_barcode(self) -> dict[str, tuple[LiveItem, StatusSnapshot]]:
        oldest_first = sorted(self.snapshots.values(), key=attrgetter("at"))
        return {item.barcode: (item, snapshot) for snapshot in oldest_first for item in snapshot.items}


class Availability:
    def __init__(self, settings: Settings, reactor: Reactor, shared: SharedState) -> None:
        self._members = settings.members
        self._order = {code: place for place, code in enumerate(settings.members)}
        self._by_member: dict[str, StatusSource] = {}
        self._served: defaultdict[StatusSource, set[str]] = defaultdict(set)
        by_name: dict[str, StatusSource] = {}
        for code in settings.members:
            if owner := settings.circulation_of(code):
                if (name := source_name(owner)) not in by_name:
                    by_name[name] = StatusSource(owner, settings.limits, reactor, shared)
                self._by_member[code] = by_name[name]
                self._served[by_name[name]].add(code)
        self._last: dict[StatusSource, Outcome] = {}

    async def update(
        self, titles: Sequence[Title], deadline: Deadline, members: Collection[str] | None = None
    ) -> tuple[tuple[Title, ...], dict[str, Outcome]]:
        """Return the titles with live status, and the outcome for each member whose system was asked.

        `members` are the searched members, or None for all. Live items of other members are left out.
        """
        questions = [self._questions(title) for title in titles] if self._by_member else []
        # Each key is asked about once, since a bound-with is one piece. Its value is its title's place.
        wanted: defaultdict[StatusSource, dict[str, int]] = defaultdict(dict)
        for place, own in enumerate(questions):
            for question in own:
                for key in question.all_keys():
                    wanted[question.asked][key] = place
        if not wanted:
            return unite(titles), {}
        answers = await gather(asked.read(list(keys), deadline, keys) for asked, keys in wanted.items())
        status, outcomes = {}, {}
        for asked, (snapshots, outcome) in zip(wanted, answers, strict=True):
            served = self._served[asked] if members is None else self._served[asked].intersection(members)
            status[asked], self._last[asked] = _PageStatus(snapshots, served), outcome
            outcomes.update(dict.fromkeys(served, outcome))
        joined = [self._joined(title, own, status) for title, own in zip(titles, questions, strict=True)]
        return unite(joined), outcomes

    def health(self) -> dict[str, Outcome | None]:
        """Return how each member's system last answered, or None for one that has not been asked."""
        return {code: self._last.get(asked) for code, asked in self._by_member.items()}

    async def close(self) -> None:
        for asked in self._served:
            await asked.system.close()

    def _questions(self, title: Title) -> list[_Question]:
        """Group a title's sources and holdings by system and record. A member may have several records."""
        questions: dict[tuple[StatusSource, str], _Question] = {}
        by_record: dict[tuple[str, str], _Question | None] = {}
        by_member: dict[str, _Question] = {}
        for source in title.sources:
            asked = self._by_member.get(source.member)
            if asked is None or source.system == kbart_code(source.member):
                by_record.setdefault((source.member, source.id), None)
                continue
            question = questions.setdefault((asked, source.circulation_id or source.id), _Question(asked))
            question.sources.append(source)
            by_record[source.member, source.id] = question
            by_member.setdefault(source.member, question)
        for holding in title.holdings if questions else ():
            if own := by_record.get((holding.member, holding.record_id), by_member.get(holding.member)):
                own.holdings.append(holding)
        return list(questions.values())

    def _joined(
        self, title: Title, questions: list[_Question], status: Mapping[StatusSource, _PageStatus]
    ) -> Title:
        if not (questions := [question for question in questions if question.asked in status]):
            return title
        replaced = {id(holding) for question in questions for holding in question.holdings}
        holdings: list[Holding] = []
        sources = list(title.sources)
        for question in questions:
            joined = self._answer(title, question, status[question.asked])
            holdings += joined
            if question.asked.owner.is_shared:
                sources = _with_owners(sources, question, joined)
        holdings += (holding for holding in title.holdings if id(holding) not in replaced)
        # Members keep their order, and one that only the circulation system shows comes after them.
        places = {code: at for at, code in enumerate(dict.fromkeys(h.member for h in title.holdings))}
        holdings.sort(key=lambda each: places.get(each.member, len(places) + self._order.get(each.member, 0)))
        return replace(title, holdings=tuple(holdings), sources=tuple(sources) or title.sources)

    def _answer(self, title: Title, question: _Question, status: _PageStatus) -> list[Holding]:
        """Return the holdings of one record, with live status and with each member's rules applied."""
        adapter, key_of = question.asked.system, question.item_key
        snapshot = None if key_of else status.snapshots.get(question.record_key)
        recorded: defaultdict[str, list[Holding]] = defaultdict(list)
        for holding in question.holdings:
            if not (snapshot and _is_disproved(holding, snapshot, title)):
                recorded[holding.member].append(holding)
        live = _live_items(question, snapshot) if snapshot else {}
        shown: list[Holding] = []
        for code in {**recorded, **{code: [] for code in live if code in status.members}}:
            member = self._members[code]
            join = Join(
                member=member,
                plain_id=adapter.context.plain_id,
                reported=adapter.lasting_statuses,
                elsewhere=status.piece,
            )
            if key_of:
                joined = join.by_item(recorded[code], status.snapshots, key_of)
            else:
                own = snapshot and replace(snapshot, items=tuple(live.get(code, ())))
                joined = join.by_record(recorded[code], own, question.sources[0].id)
            shown += filter(None, (rules.apply(member, holding) for holding in joined))
        return shown


def _live_items(question: _Question, snapshot: StatusSnapshot) -> Mapping[str, Sequence[LiveItem]]:
    """Return a record's live items by member. All that a member's own system lists is that member's."""
    owner = question.asked.owner
    if not owner.is_shared:
        return {owner.code: snapshot.items}
    hashes, plain_id = question.sources[0].barcode_hashes, question.asked.system.context.plain_id
    return divide(owner, question.holdings, hashes, snapshot.items, plain_id)


def _is_disproved(holding: Holding, snapshot: StatusSnapshot, title: Title) -> bool:
    """Return whether a holding stands only for its record, and the system confirms that there are no items.

    A part of a larger work has no items of its own, and is held if its host (773) is.
    """
    has_no_items = snapshot.is_known and not snapshot.items and not snapshot.is_stale
    return has_no_items and rules.is_bare(holding) and "773" not in title.record.tags


def _with_owners(sources: list[Source], question: _Question, holdings: list[Holding]) -> list[Source]:
    """Return the sources with one for each member of the shared system that now holds the record."""
    holders = dict.fromkeys(holding.member for holding in holdings)
    kept = [source for source in sources if source.member in holders or source not in question.sources]
    had = {source.member for source in question.sources}
    return kept + [replace(question.sources[0], member=code) for code in holders if code not in had]
