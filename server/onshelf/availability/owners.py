"""Divides a shared system's live items among its members, so that each item goes to exactly one."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

from msgspec.structs import replace

from onshelf.availability.pairing import Pairing
from onshelf.availability.system import LiveItem
from onshelf.holdings.owners import barcode_hash, library_of
from onshelf.model import Holding
from onshelf.settings.member import System


def divide(
    system: System,
    holdings: Sequence[Holding],
    barcode_hashes: bytes,
    items: Sequence[LiveItem],
    plain_id: Callable[[str], str],
) -> dict[str, list[LiveItem]]:
    """Return one record's live items by member code. Items that no member claims are left out.

    An item's `owner_code` decides. Without one, the item stays with the member whose holdings list it, and
    an item that none lists goes by its location. An item that has changed owners since the export is also
    given to its former member, as suppressed, which removes it there.

    `holdings` are only those of the searched members. `barcode_hashes` cover the whole record, and so show
    that an item is another library's and not a new one.
    """
    pairs = Pairing(holdings, items, plain_id).certain
    listed = {id(live): holdings[place] for (place, _), live in pairs.items()}
    by_holding_id = {holding.id: holding for holding in holdings if holding.id}
    in_export = {barcode_hashes[at : at + 4] for at in range(0, len(barcode_hashes), 4)}
    divided: defaultdict[str, list[LiveItem]] = defaultdict(list)
    for live in items:
        former = listed.get(id(live))
        holding = former or by_holding_id.get(live.holding_id)
        if live.owner_code:
            # A member may claim an institution, whose libraries' codes other institutions can also use.
            is_unmoved = holding and library_of(holding).casefold() == live.owner_code.casefold()
            member = holding.member if holding and is_unmoved else _claimant(system, live)
        elif not former and live.barcode and barcode_hash(live.barcode) in in_export:
            continue
        else:
            member = holding.member if holding else _claimant(system, live)
        if member:
            divided[member].append(live)
        if former and former.member != member:
            divided[former.member].append(replace(live, suppressed=True))
    return divided


def unclaimed(system: System, items: Iterable[LiveItem]) -> Counter[str]:
    """Count the items that no member claims, by library code. The code is empty if an item names none."""
    return Counter(next(iter(_library_codes(live)), "") for live in items if not _claimant(system, live))


def _claimant(system: System, live: LiveItem) -> str | None:
    return next((member.code for code in _library_codes(live) if (member := system.owner(code))), None)


def _library_codes(live: LiveItem) -> list[str]:
    if live.owner_code:
        return [live.owner_code]
    hints = [hint for hint in live.owner_hints if hint]
    return hints or [code for code in (live.library_code or live.location_code or live.location,) if code]
