"""Turns a bibliographic record's own links (856) into online holdings, with the coverage that they state."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.links import ONLINE, gives_access, is_online, read_links
from onshelf.holdings.local_data import library_named
from onshelf.holdings.ordering import in_shelf_order
from onshelf.holdings.statement_fields import has_statements, textual
from onshelf.marc.record import Field
from onshelf.model import Holding, Link

_VOLUME = re.compile(r"(?<![^\W\d])(?:v|vols?|volumes?|bd|band|jg|jahrg|t|tome)\b\W{0,3}\d", re.IGNORECASE)
_ISSUE_OR_YEAR = re.compile(
    r"\b(?:no|nr|issues?|heft)\b\W{0,3}\d|(?<!\d)(?:1[6-9]|20)\d\d(?!\d)", re.IGNORECASE
)
_CONTINUING = "bis"  # of leader/07


def with_record_links(
    holdings: list[Holding], fields: Sequence[Field], context: ReadContext, *, may_be_bare: bool
) -> list[Holding]:
    """Add the record's links to its holdings. If that leaves none and `may_be_bare`, add an empty holding.

    Links that give access go to the holding at an online location, or make new ones. Others, such as a table
    of contents, go to the first holding.
    """
    bare = Holding(member=context.system.code)
    if not fields:
        return holdings or ([bare] if may_be_bare else [])
    holdings = in_shelf_order(holdings)
    by_library: dict[str, list[Field]] = {}
    is_shared = context.system.is_shared
    for field in fields:
        by_library.setdefault(library_named(field) if is_shared else "", []).append(field)
    shown = {link.url for holding in holdings for link in holding.links}
    for library, own in by_library.items():
        links = tuple(link for link in read_links(own, context) if library or link.url not in shown)
        waiting = [at for at, held in enumerate(holdings) if not (library or held.links) and is_online(held)]
        for at in waiting if is_shared else waiting[:1]:
            holdings[at] = _with_coverage(replace(holdings[at], links=links), context)
        if waiting:
            continue
        if any(map(gives_access, links)):
            for group in _by_coverage(links, context):
                online = replace(bare, owner_code=library, location=ONLINE, location_code=ONLINE, links=group)
                holdings.append(_with_coverage(online, context))
            continue
        if not holdings and may_be_bare:
            holdings.append(bare)
        if holdings and not library:
            holdings[0] = replace(holdings[0], links=holdings[0].links + links)
    return holdings


def _with_coverage(holding: Holding, context: ReadContext) -> Holding:
    """Give an online holding the coverage in its links' $3, if it has no statement and every link has one."""
    if not any(link.materials for link in holding.links) or holding.items or has_statements(holding):
        return holding
    stated = [_coverage(link, context) for link in holding.links if gives_access(link)]
    return replace(holding, marc=holding.marc + textual(*dict.fromkeys(stated))) if all(stated) else holding


def _by_coverage(links: tuple[Link, ...], context: ReadContext) -> Iterator[tuple[Link, ...]]:
    """Yield a serial's links by their coverage, so that a citation is answered with the right link."""
    if context.record.leader[7] not in _CONTINUING:
        yield links
        return
    groups: dict[str, list[Link]] = {}
    for link in filter(gives_access, links):
        groups.setdefault(_coverage(link, context), []).append(link)
    next(iter(groups.values())).extend(link for link in links if not gives_access(link))
    yield from map(tuple, groups.values())


def _coverage(link: Link, context: ReadContext) -> str:
    """Return the link's $3 if it names volumes or, for a serial, issues or years."""
    is_serial = context.record.leader[7] in _CONTINUING
    states_parts = _VOLUME.search(link.materials) or (is_serial and _ISSUE_OR_YEAR.search(link.materials))
    return link.materials.rstrip(" :") if states_parts else ""
