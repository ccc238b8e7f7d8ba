"""A member's status codes that Onshelf cannot read, and its location codes that readers would see."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from onshelf.availability.system import LiveItem
from onshelf.formats.labels import counted
from onshelf.model import Holding, Item, Status
from onshelf.settings.member import Member
from onshelf.setup import toml
from onshelf.setup.results import CheckResult, Severity

_MOST_LINES = 200


class CodeCounts:
    def __init__(self, member: Member) -> None:
        self._member = member
        self._statuses: Counter[str] = Counter()
        self._locations: Counter[str] = Counter()

    def add_holding(self, holding: Holding) -> None:
        if f"{holding.library_code}/{holding.location_code}" not in self._member.locations:
            self._add_locations(holding.location, holding.library_code, holding.location_code)
        for item in holding.items:
            self.add_item(item)

    def add_item(self, item: Item | LiveItem) -> None:
        named = self._member.statuses.keys() & {item.status_code, item.status_text}
        if item.status is Status.UNKNOWN and not named and (code := item.status_code or item.status_text):
            self._statuses[code] += 1
        self._add_locations(item.location or item.location_code, item.location_code)

    def results(self) -> Iterator[CheckResult]:
        if self._statuses:
            codes, choices = counted(len(self._statuses), "code"), ", ".join(Status)
            text = f'{codes} that readers see as "unknown". Give each one of: {choices}'
            yield self._result("statuses", text, self._statuses, Status.UNKNOWN)
        if self._locations:
            text = f"{counted(len(self._locations), 'code')} with no display name. Give each its name"
            yield self._result("locations", text, self._locations)

    def _add_locations(self, shown: str, *codes: str) -> None:
        words = shown.split()
        self._locations.update(
            {code for code in codes if code in words and code not in self._member.locations} - _names(codes)
        )

    def _result(self, table: str, text: str, counts: Counter[str], placeholder: str = "") -> CheckResult:
        name = f"members.{toml.key(self._member.code)}.{table}"
        # TOML lets a table be opened only once.
        lines = [f"# beside the others in {name}" if getattr(self._member, table) else f"[{name}]"]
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
