"""Reads a part's links to its hosts (773), which `search.hosts` follows when the part is shown."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.marc.description import clean
from onshelf.marc.record import Field, Record
from onshelf.model import Holding, Host, Origin

_MOST_HOSTS = 20


def read_hosts(record: Record) -> tuple[Host, ...]:
    if "773" not in record.tags:
        return ()
    hosts = (host for field in record.find("773") for host in _hosts(field))
    return tuple(dict.fromkeys(hosts))[:_MOST_HOSTS]


def possible_holders(host_owners: Sequence[str], context: ReadContext) -> list[Holding]:
    """Return a bare holding for each library of a shared system that may have a part's host.

    A network's record names them. A remote record is never stored or counted, so it can go to every member
    until its hosts are looked up. Otherwise the holding names no library, so no member gets it.
    """
    owners = [*host_owners, *context.local_ids]
    if not owners and context.origin is Origin.RECORD:
        owners = [member.libraries[0] for member in context.system.members]
    return [Holding(member=context.system.code, owner_code=owner) for owner in dict.fromkeys(owners or [""])]


def with_hosts(holdings: list[Holding], hosts: tuple[Host, ...]) -> list[Holding]:
    """Put the links on each member's first holding, so that they are there in any member's database."""
    first = {holding.member: at for at, holding in reversed(list(enumerate(holdings)))}
    return [
        replace(each, hosts=hosts) if first[each.member] == at else each for at, each in enumerate(holdings)
    ]


def _hosts(field: Field) -> list[Host]:
    # Koha names the host's record in $0 and its item in $9, and gives the item's barcode in $o.
    is_koha = field.get("0").isdecimal() and bool(field.get("9"))
    item_id = field.get("9") if is_koha else ""
    ids = field.all("0") if is_koha else field.all("w")
    title, part = clean(field.get("t")), clean(", ".join(field.all("g")))
    return [Host(id=id, title=title, part=part, item_id=item_id) for id in ids]
