"""Turns a bibliographic record's own links (856) into online holdings."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.links import ONLINE, gives_access, is_online, read_links
from onshelf.holdings.local_data import library_named
from onshelf.holdings.ordering import holding_key
from onshelf.marc.record import Field
from onshelf.model import Holding


def with_record_links(
    holdings: list[Holding], fields: Sequence[Field], reading: ReadContext, *, may_be_bare: bool
) -> list[Holding]:
    """Add the record's links to its holdings. If that leaves none and `may_be_bare`, add an empty holding."""
    bare = Holding(member=reading.system.code)
    if not fields:
        return holdings or ([bare] if may_be_bare else [])
    holdings = sorted(holdings, key=holding_key)
    by_library: dict[str, list[Field]] = {}
    for field in fields:
        by_library.setdefault(library_named(field) if reading.system.is_shared else "", []).append(field)
    shown = {link.url for holding in holdings for link in holding.links}
    for library, own in by_library.items():
        links = tuple(link for link in read_links(own, reading) if library or link.url not in shown)
        at = None if library else next((at for at, held in enumerate(holdings) if is_online(held)), None)
        if at is None and any(map(gives_access, links)):
            online = replace(bare, owner_code=library, location=ONLINE, location_code=ONLINE, links=links)
            holdings.append(online)
            continue
        if not holdings and may_be_bare:
            holdings.append(bare)
        if holdings and not library:
            holdings[at or 0] = replace(holdings[at or 0], links=holdings[at or 0].links + links)
    return holdings
