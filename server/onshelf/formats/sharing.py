"""Holdings in the two shapes that resource-sharing systems read: ReShare's 999, and the German 924."""

from __future__ import annotations

from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import replace

from onshelf.formats import notes
from onshelf.formats.marc_cutting import Embedded
from onshelf.holdings.links import gives_access, is_online
from onshelf.holdings.summary import Copy
from onshelf.marc.record import Field
from onshelf.model import Holding, Item, Status, Title
from onshelf.settings.member import Member
from onshelf.settings.root import Settings

TAGS = frozenset({"924", "999"})

_ON_THE_SHELF = (Status.AVAILABLE, Status.LIBRARY_USE)
_LOAN_OR_COPY, _COPY_ONLY, _NEITHER = "c", "b", "d"  # 924 $d
# ReShare's material types, by leader/06.
_MATERIALS = {"at": "BKS", "m": "COM", "ef": "MAP", "cd": "SCO", "ij": "REC", "g": "VIS"}


class Sharing(Struct, frozen=True):
    """How a database for a resource-sharing system writes holdings."""

    is_924: bool
    members: Mapping[str, Member]

    @classmethod
    def of(cls, settings: Settings, database: str) -> Sharing | None:
        """Return None for a database with the usual shape. `database` is its name as configured."""
        shape = settings.database(database).holdings
        return None if shape == "onshelf" else cls(shape == "924", settings.members)

    def with_pauses(self, title: Title) -> Title:
        """Mark everything of a paused member as not lendable."""
        holdings = (each if self.members[each.member].lends else _paused(each) for each in title.holdings)
        return replace(title, holdings=tuple(holdings))

    def embedded(self, title: Title) -> list[Embedded]:
        """Return each holding's fields, best lender first, since a broker asks them in that order."""
        if title.found_as:
            return []  # a broker reads no notes, and would request this in place of the wanted title
        ids = {(source.member, source.id): source.circulation_id for source in title.sources}
        write = _in_924 if self.is_924 else _in_999
        return [
            write(
                title,
                each,
                self.members[each.member],
                ids.get((each.member, each.record_id)) or each.record_id,
            )
            for each in sorted(self.with_pauses(title).holdings, key=self._rank)
        ]

    def _rank(self, holding: Holding) -> tuple[bool, bool, int]:
        is_free = any(
            item.status is Status.AVAILABLE and Copy(holding, item).is_lendable for item in holding.items
        )
        return not _can_lend(holding), not is_free, self.members[holding.member].tier


def _paused(holding: Holding) -> Holding:
    return replace(holding, lendable=False, items=tuple(replace(i, lendable=False) for i in holding.items))


def _is_online(holding: Holding) -> bool:
    has_only_links = not holding.call_number and any(map(gives_access, holding.links))
    return not holding.items and (is_online(holding) or has_only_links)


def _is_on_a_shelf(holding: Holding) -> bool:
    """Return whether a holding that lists no items is of something physical that has arrived."""
    is_awaited = bool(holding.orders) and not holding.statements
    return not (_is_online(holding) or is_awaited)


def _can_lend(holding: Holding) -> bool:
    if holding.items:
        return any(Copy(holding, item).is_lendable for item in holding.items)
    return holding.lendable is not False and _is_on_a_shelf(holding)


def _extent(holding: Holding) -> str:
    return "; ".join(map(notes.statement, holding.statements))


def _in_999(title: Title, holding: Holding, member: Member, record_id: str) -> Embedded:
    names = [("l", record_id), ("s", member.symbol)]  # the broker needs $l before $s
    common = [*names, ("i", member.name), ("t", _material(title.record.leader))]

    def item_field(item: Item, is_lendable: bool, extent: str = "") -> Field:
        subfields = [
            ("a", item.location or holding.location),
            ("b", item.barcode),
            ("c", item.call_number or holding.call_number),
            ("d", holding.scheme),
            ("g", item.copy or holding.copy),
            ("n", extent),
            ("v", item.volume),
            ("x", item.item_type),
            ("y", item.id),
            ("p", "LOANABLE" if is_lendable else "UNLOANABLE"),
        ]
        return Field.of("999", "11", common + subfields)

    details = [
        Field.of(
            "999",
            "12",
            [*common, ("u", link.url), ("z", link.materials or _extent(holding)), ("z", link.note)],
        )
        for link in holding.links
        if gives_access(link)
    ]
    if holding.items or _is_online(holding):
        items = [item_field(item, Copy(holding, item).is_lendable) for item in holding.items]
    else:  # suppliers are read from item fields only, so the holding stands as one item
        items = [item_field(Item(), _can_lend(holding), _extent(holding))]
        holding = replace(holding, items=(Item(),))
    return Embedded(holding, Field.of("999", "10", [("i", title.id), *names]), details, [], items)


def _material(leader: str) -> str:
    if leader[7] in "bs":
        return "CNR"
    return next((name for types, name in _MATERIALS.items() if leader[6] in types), "MIX")


def _in_924(title: Title, holding: Holding, member: Member, record_id: str) -> Embedded:
    links = [link for link in holding.links if gives_access(link)]
    coverage = [link.materials for link in links if link.materials and _is_online(holding)]
    subfields = [
        ("a", record_id),
        ("b", member.symbol.removeprefix("ISIL:")),
        ("d", _lending_code(holding) if member.lends else _NEITHER),
        ("g", holding.call_number),
        *(("k", link.url) for link in links),
        ("z", _extent(holding) or "; ".join(coverage)),
    ]
    field = Field.of("924", "1 " if _is_online(holding) else "0 ", subfields)
    return Embedded(replace(holding, items=()), field, [], [], [])


def _lending_code(holding: Holding) -> str:
    if _can_lend(holding):
        return _LOAN_OR_COPY
    if holding.items:
        return _COPY_ONLY if any(item.status in _ON_THE_SHELF for item in holding.items) else _NEITHER
    return _COPY_ONLY if _is_on_a_shelf(holding) else _NEITHER
