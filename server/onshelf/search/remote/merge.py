"""Gives titles their positions.

Catalogs take turns, and each hit in turn joins an earlier title or starts the next one. So positions
depend on the catalogs' orders alone: not on when replies came, nor on how the client pages.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Hashable, Iterable, Sequence

from onshelf.match.groups import Groups
from onshelf.search.remote.hits import Fetched, Hit, LocalHit
from onshelf.settings.matching import MatchingSettings


class HitQueue:
    """One catalog's results: first those merged, then those `waiting`, then those `unread`."""

    def __init__(self) -> None:
        self.total = 0
        self.next = 1  # the first position not yet fetched
        self.waiting: deque[Hit] = deque()
        self.size = 0  # bytes
        self._seen: set[Hashable] = set()

    @property
    def unread(self) -> int:
        return max(0, self.total - self.next + 1)

    @property
    def hits(self) -> int:
        """Like `total`, but without the records that turned out to be suppressed or repeated."""
        return len(self._seen) + self.unread

    def receive(self, start: int, fetched: Fetched) -> bool:
        """False if they are not the queue's next positions, and so were not taken."""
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


class Merger:
    def __init__(self, queues: Sequence[HitQueue], overrides: MatchingSettings) -> None:
        self.titles: list[list[Hit]] = []  # in the order found, by which they are numbered from 0
        self._queues = deque(queues)  # those with hits left, the next to have its turn first
        self._overrides = overrides
        self._groups = Groups(overrides)
        self._placed: set[Hashable] = set()

    @property
    def left(self) -> int:
        """Hits not yet merged. Each might be another title."""
        return sum(len(queue.waiting) + queue.unread for queue in self._queues)

    def advance(self, titles: float, passing: Collection[HitQueue] = ()) -> bool:
        """Merge until there are this many titles or no more. False if a queue must be fetched first.

        A queue in `passing` cannot be fetched just now, and misses its turns when it has nothing waiting.
        """
        queues, passes = self._queues, 0
        while len(self.titles) < titles and passes < len(queues):
            queue = queues[0]
            if queue.waiting:
                self._place(queue.waiting.popleft())
                passes = 0
            elif not queue.unread:
                queues.popleft()
                continue
            elif queue in passing:
                passes += 1
            else:
                return False
            queues.rotate(-1)
        return True

    def completed(self, numbers: Sequence[int], found: Iterable[Hit]) -> list[list[Hit]]:
        """These titles, each with those of the hits `found` ahead of their turn that belong to it.

        Nothing is remembered, or positions would depend on which pages had been seen.
        """
        page = {number: list(self.titles[number]) for number in numbers}
        trials: dict[int, Groups] = {}
        for hit in {hit.key: hit for hit in found if hit.key not in self._placed}.values():
            home = self._home(hit)
            if home is None or home not in page:
                continue
            if len(page[home]) > len(self.titles[home]):
                # It matches the title as merged so far, but may conflict with another hit found here.
                if home not in trials:
                    trials[home] = Groups(self._overrides)
                    trials[home].add({n: p for each in page[home] for n, p in each.profiles.items()})
                if trials[home].find(hit.profiles) is None:
                    continue
                trials[home].add(hit.profiles, 0)
            page[home].append(hit)
        return list(page.values())

    def _place(self, hit: Hit) -> None:
        number = self._groups.add(hit.profiles, self._home(hit))
        if number == len(self.titles):
            self.titles.append([])
        self.titles[number].append(hit)
        self._placed.add(hit.key)

    def _home(self, hit: Hit) -> int | None:
        home = self._groups.find(hit.profiles)
        if home is not None and all(isinstance(each, LocalHit) for each in (hit, *self.titles[home])):
            return None  # the union catalog, which knows more, has kept these apart
        return home
