"""Compresses or expands the coded statements of a Holding."""

from __future__ import annotations

from collections.abc import Callable

from msgspec.structs import replace

from onshelf.holdings.group_by_852 import ITEM_TAGS
from onshelf.holdings.serials.statements import statements
from onshelf.marc.record import Field, Record
from onshelf.model import Holding, Kind

Rewrite = Callable[[Record], Record]

_ITEM_TAGS = dict(zip(Kind, ITEM_TAGS, strict=True))
_NO_LEADER = " " * 24


def rewritten(holding: Holding, rewrite: Rewrite) -> Holding:
    # A field that an item links to must stay one piece, and the item must follow its new number.
    links = [
        Field.of(_ITEM_TAGS[item.kind], "  ", [("8", item.field_link), ("a", str(at))])
        for at, item in enumerate(holding.items)
        if item.field_link
    ]
    record = rewrite(Record.of(holding.leader or _NO_LEADER, [*holding.marc, *links]))
    items = list(holding.items)
    for link in record.find(*ITEM_TAGS):
        at = int(link.get("a"))
        items[at] = replace(items[at], field_link=link.get("8"))
    marc = tuple(record.without(ITEM_TAGS).fields)
    return replace(holding, marc=marc, statements=statements(marc, holding.leader), items=tuple(items))
