"""Sorts merged titles. No single catalog could, since none has them all."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from onshelf.marc.description import Description, describe, fold
from onshelf.marc.record import Record
from onshelf.query.tree import Index, SortKey

_VALUES: dict[Index, Callable[[Description], str]] = {
    Index.TITLE: lambda description: description.sort_title,
    Index.AUTHOR: lambda description: fold(description.author),
    Index.DATE: lambda description: f"{description.year:04}" if description.year else "",
}


def sorted_order(records: Sequence[Record], keys: Sequence[SortKey]) -> list[int]:
    """Return the records' numbers in order. Those that lack a value come last, and ties keep their order."""
    order = list(range(len(records)))
    for key in reversed(keys):
        values = [_VALUES[key.index](describe(record)) for record in records]
        order.sort(key=values.__getitem__, reverse=key.descending)
        order.sort(key=[not value for value in values].__getitem__)
    return order
