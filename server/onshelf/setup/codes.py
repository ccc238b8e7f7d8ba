"""Counts the status codes that Onshelf cannot read, and the location codes that readers would see."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from onshelf.availability.system import LiveItem
from onshelf.formats.labels import counted
from onshelf.holdings.dialect import Dialect
from onshelf.model import Holding, Item, Status
from onshelf.settings.member import System
from onshelf.setup import toml
from onshelf.setup.results import CheckResult, Severity

_MOST_LINES = 200
_ON_THE_SHELF = (Status.AVAILABLE, Status.LIBRARY_USE)


class CodeCounts:
    """A code counts unless the settings of the member that owns the holding already name it."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._statuses: Counter[str] = Counter()
        self._locations: Counter[str] = Counter()
        self._shelves: Counter[str] = Counter()  # items shown as on the shelf, by unnamed location

    def add_holding(self, holding: Holding) -> None:
        owner = self._system.owner(holding.owner_code) or self._system
        if f"{holding.library_code}/{holding.location_code}" not in owner.locations:
            self._add_locations(owner, holding.location, holding.library_code, holding.location_code)
            has_rule = any(holding.location_code in rule.locations for rule in owner.rules)
            if holding.location_code and holding.location_code not in owner.locations and not has_rule:
                self._shelves[holding.location_code] += sum(i.status in _ON_THE_SHELF for i in holding.items)
        for item in holding.items:
            self.add_item(item, owner)

    def add_item(self, item: Item | LiveItem, owner: System) -> None:
        named = owner.statuses.keys() & {item.status_code, item.status_text}
        if item.status is Status.UNKNOWN and not named and (code := item.status_code or item.status_text):
            self._statuses[code] += 1
        self._add_locations(owner, item.location or item.location_code, item.location_code)

    def results(self, dialect: Dialect) -> Iterator[CheckResult]:
        if self._statuses:
            codes, choices = counted(len(self._statuses), "code"), ", ".join(Status)
            text = f'{codes} that readers see as "unknown". Give each one of: {choices}'
            yield self._result("statuses", text, self._statuses, Status.UNKNOWN)
        if (shelves := +self._shelves) and (advice := dialect.location_advice(shelves)):
            yield CheckResult(Severity.WARNING, "shelves", advice)
        if self._locations:
            text = f"{counted(len(self._locations), 'code')} with no display name. Give each its name"
            yield self._result("locations", text, self._locations)

    def _add_locations(self, owner: System, shown: str, *codes: str) -> None:
        words = shown.split()
        unnamed = {code for code in codes if code in words and code not in owner.locations}
        self._locations.update(unnamed - _names(codes))

    def _result(self, table: str, text: str, counts: Counter[str], placeholder: str = "") -> CheckResult:
        name = f"{toml.table_of(self._system)}.{table}"
        # TOML lets a table be opened only once.
        lines = [f"# beside the others in {name}" if getattr(self._system, table) else f"[{name}]"]
        lines += [
            f"{toml.pair(code, placeholder or code)}  # seen {counted(count, 'time')}"
            for code, count in counts.most_common(_MOST_LINES)
        ]
        if len(counts) > _MOST_LINES:
            lines.append(f"# and {len(counts) - _MOST_LINES:,} rarer ones")
        return CheckResult(Severity.WARNING, table, f"{text}:", tuple(lines))


def _names(codes: tuple[str, ...]) -> set[str]:
    """Some members record a word, such as "Stacks", which needs no other name."""
    return {code for code in codes if len(code) > 3 and code.isalpha() and code.istitle()}
