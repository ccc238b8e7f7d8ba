"""Builds a title from the hits that matched, as one database may see it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from msgspec.structs import replace

from onshelf.holdings.local_data import shared_description, visible_record
from onshelf.holdings.redact import public_record
from onshelf.match.merge import merge
from onshelf.model import Entry, Holding, Source, Title
from onshelf.search.remote.cursors import RemoteCursor
from onshelf.search.remote.hits import Hit, LocalHit, RemoteHit
from onshelf.search.remote.routing import title_id


def build_title(hits: Sequence[Hit], cursors: Mapping[str, RemoteCursor]) -> tuple[Title, list[RemoteHit]]:
    """Return the title, and the remote hits that a searched member holds something of."""
    loaded = [hit.title for hit in hits if isinstance(hit, LocalHit)]
    entries: list[Entry] = []
    held: list[RemoteHit] = []
    for hit in hits:
        if isinstance(hit, RemoteHit) and (entry := (cursor := cursors[hit.system]).entry(hit)):
            if cursor.is_divided:
                record = visible_record(entry.record, cursor.system.definition, frozenset(cursor.members))
                entry = replace(entry, record=record)
            entries.append(entry)
            held.append(hit)
    if not loaded and not held:
        # A holdings record that came after the title was placed has withdrawn all that was held.
        hit = hits[0]
        assert isinstance(hit, RemoteHit)
        record = shared_description(public_record(hit.record))
        return Title(id=title_id(hit.system, hit.id), record=record, sources=(), holdings=()), held
    if not loaded:
        first = min(held, key=lambda hit: (hit.system, hit.id))
        return merge(entries, title_id(first.system, first.id)), held
    if len(loaded) == 1 and not entries:
        return loaded[0], held
    own = min(loaded, key=lambda title: title.id)
    title = merge([*entries, *(entry for each in loaded for entry in _entries(each))], own.id)
    source = next((each.record_source for each in loaded if each.record is title.record), title.record_source)
    # The union catalog groups editions by the work that it has stored.
    return replace(title, record_source=source, work=own.work or title.work, related=own.related), held


def _entries(title: Title) -> Iterator[Entry]:
    """Turn a loaded title into entries that merge back into it."""
    by_member: dict[str, list[Holding]] = defaultdict(list)
    for holding in title.holdings:
        by_member[holding.member].append(holding)
    for source in title.sources:
        yield Entry(
            source=Source(member=source.system_code, id=source.id),
            record=title.record,
            holdings=tuple(by_member.pop(source.member, ())),
            owners=(source,),
        )
