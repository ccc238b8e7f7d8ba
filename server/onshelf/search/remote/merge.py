"""Gives titles their positions: catalogs take turns, and each hit joins an earlier title or starts one."""

from __future__ import annotations

from collections import deque
from collections.abc import Container, Hashable, Iterable, Sequence
from typing import Protocol

from onshelf.match.groups import Groups
from onshelf.search.remote.hits import Fetched, Hit, LocalHit
from onshelf.settings.matching import MatchingSettings


class HitQueue:
    """One catalog's hits: first the merged ones, then those fetched and `waiting`, then those `unread`."""

    def __init__(self) -> None:
        self.total = 0
        self.next = 1  # the first position not yet fetched
        self.waiting: deque[Hit] = deque()
        self.size = 0  # bytes
        self.rejected = 0  # records that turned out to be no hits when their turn came
        self._seen: set[Hashable] = set()

    @property
    def unread(self) -> int:
        return max(0, self.total - self.next + 1)

    @property
    def hits(self) -> int:
        """The catalog's count, less the records that turned out to be suppressed, repeated or not held."""
        return len(self._seen) - self.rejected + self.unread

    @property
    def left(self) -> int:
        return len(self.waiting) + self.unread

    def receive(self, start: int, fetched: Fetched) -> bool:
        """Append fetched hits. Return False, and take none, if they are not the queue's next positions."""
        if start != self.next:
            return False  # another request has brought these already
        vanished, self.total = self.total - fetched.total, fetched.total
        if vanished > 0 and start > 1:
            # Records were deleted, so later ones may have moved up to positions that we have passed.
            self.next = max(1, start - vanished)
            return False
        self.next += fetched.positions
        for hit in fetched.hits:
            if hit.key not in self._seen:
                self._seen.add(hit.key)
                self.waiting.append(hit)
                self.size += hit.size
        return True

    def end(self) -> None:
        """Give up what has not been fetched."""
        self.total = self.next - 1


class HitSource(Protocol):
    queue: HitQueue

    def accept(self, hit: Hit) -> bool: ...


class Merger:
    def __init__(self, sources: Sequence[HitSource], overrides: MatchingSettings) -> None:
        self.titles: list[list[Hit]] = []  # in the order found, by which they are numbered from 0
        self._sources = deque(sources)  # those with hits left; the first has the next turn
        self._overrides = overrides
        self._groups = Groups(overrides)
        self._placed: set[Hashable] = set()

    @property
    def left(self) -> int:
        """The number of hits not yet merged. Each might be another title."""
        return sum([source.queue.left for source in self._sources])

    def advance(self, titles: float, passing: Container[HitSource] = ()) -> bool:
        """Merge until there are this many titles or no more. Return False if hits must be fetched first.

        A source in `passing` cannot be fetched just now, and misses its turns when it has nothing waiting.
        """
        sources, passes = self._sources, 0
        while len(self.titles) < titles and passes < len(sources):
            source = sources[0]
            queue = source.queue
            if queue.waiting:
                if not source.accept(hit := queue.waiting.popleft()):
                    queue.rejected += 1
                    queue.size -= hit.size
                    continue  # it keeps its turn
                self._place(hit)
                passes = 0
            elif not queue.unread:
                sources.popleft()
                continue
            elif source in passing:
                passes += 1
            else:
                return False
            sources.rotate(-1)
        return True

    def completed(self, numbers: Sequence[int], found: Iterable[Hit]) -> list[list[Hit]]:
        """Return these titles' hits, together with those of `found` that are unmerged and belong to them.

        Nothing is remembered, or positions would depend on which pages had been seen.
        """
        page = {number: list(self.titles[number]) for number in numbers}
        trials: dict[int, Groups] = {}
        for hit in {hit.key: hit for hit in found if hit.key not in self._placed}.values():
            number = self._title_of(hit)
            if number is None or number not in page:
                continue
            if len(page[number]) > len(self.titles[number]):
                # It matches the title as merged so far, but may conflict with another hit found here.
                if number not in trials:
                    trials[number] = Groups(self._overrides)
                    trials[number].add({n: p for each in page[number] for n, p in each.profiles.items()})
                if trials[number].find(hit.profiles) is None:
                    continue
                trials[number].add(hit.profiles, 0)
            page[number].append(hit)
        return list(page.values())

    def _place(self, hit: Hit) -> None:
        number = self._groups.add(hit.profiles, self._title_of(hit))
        if number == len(self.titles):
            self.titles.append([])
        self.titles[number].append(hit)
        self._placed.add(hit.key)

    def _title_of(self, hit: Hit) -> int | None:
        number = self._groups.find(hit.profiles)
        if number is not None and all(isinstance(each, LocalHit) for each in (hit, *self.titles[number])):
            return None  # the union catalog has compared all their records, and has kept these apart
        return number
