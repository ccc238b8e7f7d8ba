"""Finds local fields that look like items or holdings and that nothing reads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from msgspec import Struct, field

from onshelf.holdings.dialect import installed
from onshelf.holdings.group_by_852 import HOLDINGS_TAGS, ITEM_TAGS
from onshelf.holdings.guess_map import Guess, guess_maps, is_item_map
from onshelf.holdings.reader import HoldingsReader
from onshelf.marc.record import SUBFIELD, Field, Record

_SAMPLE = 300  # fields of each tag
_PER_RECORD = 10  # so that one long serial does not fill the sample
_MOST_TAGS = 100
# Fewer than both of these are left over from copied records.
_LEAST_SHARE, _LEAST_RECORDS = 0.05, 20
# Standard fields, OCLC's publication patterns, and Aleph's links and catalogers.
_NEVER_HOLDINGS = frozenset({*map(str, range(880, 888)), "891", "LKR", "CAT"})


class UnreadFields(Struct):
    """Collects a sample of the unread fields. Collections from several processes add up with `update`."""

    records: int = 0
    fields: Counter[str] = field(default_factory=Counter)  # by tag
    with_tag: Counter[str] = field(default_factory=Counter)  # records, by tag
    without_items: Counter[str] = field(default_factory=Counter)  # of those, the ones where no item is read
    without_holdings: Counter[str] = field(default_factory=Counter)  # and those where no holding is, either
    samples: dict[str, list[Field]] = {}

    def add(self, reader: HoldingsReader, records: Iterable[Record]) -> None:
        for record in records:
            self.records += 1
            unread: dict[str, list[Field]] = {}
            has_items = has_holdings = False
            for each in _candidates(reader.dialect.prepare(record)):
                if reader.claimant(each) or (each.tag in ITEM_TAGS and each.all("ap38")):
                    has_items = has_holdings = True
                elif each.tag in HOLDINGS_TAGS and each.tag not in ITEM_TAGS:
                    has_holdings |= each.tag == "852"
                elif each.data.count(SUBFIELD) > 1:
                    unread.setdefault(each.tag, []).append(each)
            for tag, found in unread.items():
                self.fields[tag] += len(found)
                self.with_tag[tag] += 1
                self.without_items[tag] += not has_items
                self.without_holdings[tag] += not has_holdings
                self._keep(tag, found[:_PER_RECORD])

    def update(self, other: UnreadFields) -> None:
        self.records += other.records
        self.fields.update(other.fields)
        self.with_tag.update(other.with_tag)
        self.without_items.update(other.without_items)
        self.without_holdings.update(other.without_holdings)
        for tag, found in other.samples.items():
            self._keep(tag, found)

    def advice(self, table: str) -> list[str]:
        """Return warnings that name the unread fields, each with a map for a table such as "members.north".

        They quote no value, since the fields may hold staff data. Without a table, no map is printed.
        """
        guesses = guess_maps({tag: found for tag, found in self.samples.items() if self._is_common(tag)})
        tags = sorted(guesses, key=lambda tag: -self.fields[tag])
        missed = {tag for tag in tags if self._is_missed(tag, guesses[tag])}
        joined = [tag for tag in tags if "holding_id" in guesses[tag]]
        groups = [joined, *([tag] for tag in tags if tag not in joined)]
        groups = [group for group in groups if not missed.isdisjoint(group)]
        return [
            self._warning({tag: guesses[tag] for tag in group}, table, is_first=group is groups[0])
            for group in groups
        ]

    def _keep(self, tag: str, found: list[Field]) -> None:
        if tag in self.samples or len(self.samples) < _MOST_TAGS:
            kept = self.samples.setdefault(tag, [])
            kept += found[: _SAMPLE - len(kept)]

    def _is_common(self, tag: str) -> bool:
        return (
            self.with_tag[tag] >= min(_LEAST_RECORDS, self.records * _LEAST_SHARE)
            or self.fields[tag] >= 5 * _LEAST_RECORDS
        )

    def _is_missed(self, tag: str, guess: Guess) -> bool:
        """A field is only another form of what is shown if enough of its records show items, or holdings."""
        lacking = self.without_items if is_item_map(guess) or "holding_id" in guess else self.without_holdings
        return lacking[tag] > self.with_tag[tag] / 2 or lacking[tag] >= _LEAST_RECORDS

    def _warning(self, guesses: dict[str, Guess], table: str, *, is_first: bool) -> str:
        item_tag = next((tag for tag, guess in guesses.items() if is_item_map(guess)), "")
        counted = ", ".join(f"{tag} ({self.fields[tag]:,} seen)" for tag in guesses)
        subject, pronoun = (
            (f"fields {counted} look", "them") if len(guesses) > 1 else (f"field {counted} looks", "it")
        )
        text = f"{subject} like {'items' if item_tag else 'holdings'}, but nothing reads {pronoun}"
        if name := self._dialect_that_reads(item_tag or next(iter(guesses))):
            text += f'; the dialect "{name}" does'
        if not table:
            return text
        if item_tag and not is_first:
            text += ". A map can have only one item field, so choose between this and any above"
        lines = [f"{text}. A field map to start from; check each subfield before you use it:"]
        if item_tag:
            lines += _toml(f"[{table}.fields]", item_tag, guesses[item_tag])
        for tag, guess in guesses.items():
            if not is_item_map(guess):
                lines += _toml(f"[[{table}.fields.holdings]]", tag, guess)
        return "\n".join(lines)

    def _dialect_that_reads(self, tag: str) -> str:
        sample = self.samples[tag]
        readers = (name for name, dialect in installed().items() if tag in dialect.tags)
        return next(
            (name for name in readers if sum(map(installed()[name].claims, sample)) > len(sample) / 2), ""
        )


def _candidates(record: Record) -> Iterator[Field]:
    """Yield the holdings fields and the local ones, which sort after the description."""
    for tag, data in zip(record.tags, record.data, strict=True):
        if tag > "845" and tag not in _NEVER_HOLDINGS and tag.isalnum():
            yield Field(tag, data)


def _toml(heading: str, tag: str, guess: Guess) -> list[str]:
    return [f"    {heading}", *(f'    {key} = "{codes}"' for key, codes in {"tag": tag, **guess}.items())]
