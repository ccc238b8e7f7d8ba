"""Shows under a part, such as an article or a title bound with others, the pieces of its hosts (773).

The reader leaves the links in `Holding.hosts`. For a page that has any, this stage makes one more search of
each system, and copies the right pieces of the hosts, with their status, to the parts.
"""

from __future__ import annotations

import re
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

from msgspec.structs import replace

from onshelf.errors import MemberFailure, Refusal
from onshelf.holdings.dialect import installed
from onshelf.holdings.links import is_online
from onshelf.holdings.rules import is_bare
from onshelf.holdings.serials import coverage
from onshelf.marc import identifiers
from onshelf.marc.description import describe
from onshelf.model import Coverage, Holding, Host, Item, Source, Title, WantedPart
from onshelf.net.deadline import gather
from onshelf.query.tree import Index, Operator, Search, Term, combine
from onshelf.settings.member import System
from onshelf.settings.root import Settings

# Runs a search, and returns its first titles with live status. It must not run this stage again.
FindTitles = Callable[[Search], Awaitable[Sequence[Title]]]
# The candidates for each system and link. A search that failed leaves no key.
_Found = dict[tuple[str, str], Sequence[Title]]

NOT_LOOKED_UP = "The volume that contains it could not be looked up"
NOT_PLACED = "It is not certain that the volume that contains it is held"

_IDS_PER_SEARCH = 10
_MOST_SEARCHES = 10  # of one system for one page
_PREFIXED = re.compile(r"\(([^)]*)\)\s*(.+)", re.DOTALL)
_NUMBERS = {"ocolc": Index.OCLC, "dlc": Index.LCCN}
_VOLUME = re.compile(
    r"(?:\b(?:v|vols?|volume|bd|band|jg|jahrg|t|tome)\b\W{0,3}|^)(?!(?:1[6-9]|20)\d\d)(\d+)", re.I
)
_ISSUE = re.compile(r"\b(?:no|nr|issue|h|heft)\b\W{0,3}(\d+)", re.IGNORECASE)
_YEAR = re.compile(r"(?<![\d-])(?:1[6-9]|20)\d\d(?![\d-])")
_PAGES = re.compile(
    r"\b(?:pp?|pages?|s|seiten?|leaves|col)\b\W{0,3}\d[\d\s,–-]*|^\d+ ?[-–] ?\d+$", re.IGNORECASE
)
_WORD = re.compile(r"\w{4,}")


def has_parts(titles: Sequence[Title]) -> bool:
    return any(holding.hosts for title in titles for holding in title.holdings)


async def with_host_pieces(
    titles: Sequence[Title], members: tuple[str, ...], settings: Settings, find: FindTitles
) -> tuple[Title, ...]:
    """Return the titles, with each part's links replaced by its hosts' holdings among these members."""
    wanted: dict[str, dict[str, None]] = {}
    for title in titles:
        for system, link in _links(title, settings):
            wanted.setdefault(system, {})[link.id] = None
    found: _Found = {}

    async def look_up(system: str, ids: list[str]) -> None:
        own = tuple(code for code in members if settings.members[code].system_code == system)
        query = combine(Operator.OR, [term for id in ids for term in _terms(id)])
        with suppress(Refusal, MemberFailure):
            hosts = await find(Search(query=query, members=own))
            found.update(dict.fromkeys(((system, id) for id in ids), hosts))

    await gather(
        look_up(system, list(ids)[at : at + _IDS_PER_SEARCH])
        for system, ids in wanted.items()
        for at in range(0, len(ids), _IDS_PER_SEARCH)[:_MOST_SEARCHES]
    )
    return tuple(_with_hosts(title, found, settings) if has_parts([title]) else title for title in titles)


def _links(title: Title, settings: Settings) -> list[tuple[str, Host]]:
    """Return each link with the code of the system in which its id has meaning."""
    links = (
        (settings.members[each.member].system_code, host) for each in title.holdings for host in each.hosts
    )
    return list(dict.fromkeys(links))


def _with_hosts(part: Title, found: _Found, settings: Settings) -> Title:
    added: list[Holding] = []
    sources = list(part.sources)
    failed, resolved = set(), set()
    for system, link in _links(part, settings):
        candidates = found.get((system, link.id))
        if candidates is None:
            failed.add(system)
        for host in candidates or ():
            if host.id == part.id:
                continue
            for holding in _host_holdings(host, link, settings.systems[system]):
                resolved.add(system)
                if piece := _piece(holding, link, host):
                    added.append(piece)
                    sources += [
                        s for s in host.sources if (s.member, s.id) == (piece.member, piece.record_id)
                    ]
    own = []
    for holding in part.holdings:
        member = settings.members[holding.member]
        if holding.hosts and is_bare(holding):
            if member.system_code in resolved:
                continue
            if member.system_code in failed:
                holding = replace(holding, notes=(NOT_LOOKED_UP,), answer=Coverage.POSSIBLY)
            elif member.system or member.bare_records != "held":
                continue
        own.append(replace(holding, hosts=()))
    return replace(part, holdings=_joined(own, added), sources=tuple(dict.fromkeys(sources)))


def _terms(link_id: str) -> list[Term]:
    organization, id = _split(link_id)
    if organization in _NUMBERS:
        return [Term(_NUMBERS[organization], id)]
    # After a migration, the link is the former number that the host keeps in its 035.
    return [Term(Index.RECORD_ID, text) for text in dict.fromkeys((id, link_id))]


def _split(link_id: str) -> tuple[str, str]:
    """Return the organization in a link such as "(DE-605)HT0068", and the id."""
    found = _PREFIXED.fullmatch(link_id)
    return (found[1].casefold(), found[2]) if found else ("", link_id)


def _host_holdings(host: Title, link: Host, system: System) -> list[Holding]:
    """Return the physical holdings of the record that the link names, if this title has that record."""
    sources = [
        each
        for each in host.sources
        if each.system_code == system.code and _is_named(host, each, link, system)
    ]
    records = {(source.member, source.id) for source in sources}
    own = (each for each in host.holdings if (each.member, each.record_id) in records)
    return [holding for holding in own if not (is_online(holding) or is_bare(holding))]


def _is_named(host: Title, source: Source, link: Host, system: System) -> bool:
    organization, id = _split(link.id)
    if organization == "ocolc":
        return identifiers.oclc(id) in identifiers.identifiers(host.record).oclc
    if organization == "dlc":
        return identifiers.lccn(id) in identifiers.identifiers(host.record).lccn
    if organization and any(link.id in field.all("a") for field in host.record.find("035")):
        return True
    if id == source.id and organization in ("", host.record.control("003").strip().casefold()):
        return True
    # In a system without numbers of its own, a circulation id is one member's, and means nothing in a link.
    has_numbers = system.circulation_id or installed()[system.dialect].id_field
    ids = (source.id, source.circulation_id if has_numbers or not system.is_shared else "")
    # Another organization's number, or a system's number and a 001, may be the same by chance.
    return id in ids and (bool(link.item_id) or _has_title(host, link))


def _has_title(host: Title, link: Host) -> bool:
    """Return False if the link gives a title that shares no word with this one."""
    words = set(_WORD.findall(link.title.casefold()))
    return not words or not words.isdisjoint(_WORD.findall(describe(host.record).title.casefold()))


def _piece(holding: Holding, link: Host, host: Title) -> Holding | None:
    """Return the host's holding with only the items that contain the part, or None if it lacks the part."""
    items, is_sure = holding.items, True
    if link.item_id:
        items = tuple(item for item in items if item.id == link.item_id)
        if not items:
            return None
    elif holding.statements or any(item.volume for item in items):
        answered = coverage.answer(holding, wanted) if (wanted := _wanted(link.part)) else holding
        if answered.answer is Coverage.NOT_HELD and not any(
            i.answer is Coverage.HELD for i in answered.items
        ):
            return None
        items = _containing(answered.items, describe(host.record).is_serial)
        is_sure = bool(items) or answered.answer is Coverage.HELD
    note = ", ".join(filter(None, (f"In: {describe(host.record).title}", link.part)))
    return replace(
        holding,
        statements=(),
        marc=(),
        hosts=(),
        links=(),
        commitments=(),
        notes=(note,) if is_sure else (note, NOT_PLACED),
        answer=None if is_sure else Coverage.POSSIBLY,
        items=tuple(replace(item, bound_with=True, answer=None) for item in items),
    )


def _containing(items: tuple[Item, ...], is_serial: bool) -> tuple[Item, ...]:
    """Return the items known to contain the part. If it may be in any of several volumes, return none.

    A serial has other volumes than those that are listed as items, so its only item proves nothing.
    """
    if certain := tuple(item for item in items if item.answer is Coverage.HELD):
        return certain
    possible = tuple(item for item in items if item.answer is not Coverage.NOT_HELD)
    return possible if not is_serial and len({item.volume for item in possible}) == 1 else ()


def _wanted(part: str) -> WantedPart | None:
    """Read a place in a host, such as "Vol. 24, no. 9 (Sept. 1993), p. 235-248" or "259(1980)"."""
    text = _PAGES.sub("", part)
    volume, issue, year = _VOLUME.search(text), _ISSUE.search(text), _YEAR.search(text)
    if not (volume or issue or year):
        return None
    return WantedPart(
        volume=volume[1] if volume else "", issue=issue[1] if issue else "", year=year[0] if year else ""
    )


def _joined(own: list[Holding], added: list[Holding]) -> tuple[Holding, ...]:
    """Return both without repeats. Alma and Koha may already list a host's holding or item under the part."""
    names = {
        (each.member, name) for each in own for item in each.items for name in (item.id, item.barcode) if name
    }
    joined = list(own)
    for holding in dict.fromkeys(added):
        new = tuple(
            i
            for i in holding.items
            if names.isdisjoint({(holding.member, i.id), (holding.member, i.barcode)})
        )
        if holding.items and not new:
            continue
        same = [
            at
            for at, each in enumerate(own)
            if holding.id and (each.member, each.id) == (holding.member, holding.id)
        ]
        if same and not any(item.id or item.barcode for item in joined[same[0]].items):
            joined[same[0]] = replace(holding, items=new)
        else:
            joined.append(replace(holding, items=new))
    return tuple(joined)
