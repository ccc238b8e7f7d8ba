"""An operator's forced and forbidden merges, arranged for look-up."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from onshelf.settings.matching import MatchingSettings, Name


class Overrides:
    def __init__(self, settings: MatchingSettings) -> None:
        self.together = {name: names for names in settings.forced() for name in names}
        self.apart: dict[Name, set[Name]] = {}
        for names in settings.forbidden():
            for name in names:
                self.apart.setdefault(name, set()).update(names - {name})
        self.named = self.together.keys() | self.apart.keys()

    def forbids(self, these: Iterable[Name], those: set[Name]) -> bool:
        return any(not those.isdisjoint(self.apart.get(name, ())) for name in these)


@lru_cache(maxsize=4)
def overrides_of(settings: MatchingSettings) -> Overrides:
    return Overrides(settings)
