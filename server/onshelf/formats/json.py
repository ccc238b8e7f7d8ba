"""The JSON report. Its keys are a promise: each is always present, and openapi.json describes them all."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from typing import Any

import msgspec
from msgspec.structs import asdict

from onshelf.formats.works import WorkEntry, work_entries
from onshelf.holdings.serials.runs import Run, Runs, Stretch
from onshelf.holdings.summary import Copy, CopySummary, combined_runs, summarise
from onshelf.marc.description import describe
from onshelf.marc.identifiers import identifiers
from onshelf.match.works import edition_label
from onshelf.model import (
    Coverage,
    Holding,
    Item,
    Link,
    MemberReport,
    Outcome,
    RelatedTitle,
    Report,
    State,
    Title,
)

Json = dict[str, Any]

_MAY_CONTAIN = (Coverage.HELD, Coverage.POSSIBLY)


def report(page: Report) -> Json:
    return envelope(page) | {"titles": [entry(*each) for each in entries(page)]}


def envelope(page: Report) -> Json:
    """Return the report without its titles."""
    shown = len(page.titles if page.works is None else page.works)
    following = page.start + shown
    return {
        "total": page.total,
        "total_is_exact": page.total_is_exact,
        "start": page.start,
        "next": following if shown and following <= page.total else None,
        "wanted": page.wanted and asdict(page.wanted),
        "suggestion": page.suggestion,
        "related": _related(page.related),
        "holdings_complete": is_complete(page),
        "members": members(page.members),
    }


def entries(page: Report) -> list[tuple[Title, WorkEntry | None]]:
    """Return the arguments of `entry` for each title of the page or, if it is grouped, for each work."""
    if page.works is None:
        return [(one, None) for one in page.titles]
    return [(each.editions[0], each) for each in work_entries(page)]


def entry(one: Title, work: WorkEntry | None) -> Json:
    if not work:
        return title(one)
    return title(one) | {
        "editions": [_edition(edition) for edition in work.editions],
        "editions_complete": work.work.is_complete and work.work.editions == len(work.editions),
    }


def is_complete(page: Report) -> bool:
    return all(map(_is_complete, page.members))


def streamed(head: Report, titles: Iterable[Title]) -> Iterator[bytes]:
    """Yield an indented report of more titles than fit in memory. `head` has no titles of its own."""
    opening, _, closing = _indented(report(head)).rpartition(b"[]")
    yield opening + b"["
    for at, one in enumerate(titles):
        yield (b",\n" if at else b"\n") + b"    " + _indented(title(one)).replace(b"\n", b"\n    ")
    yield b"\n  ]" + closing + b"\n"


def _indented(value: Json) -> bytes:
    return msgspec.json.format(msgspec.json.encode(value), indent=2)


def members(reports: Sequence[MemberReport]) -> list[Json]:
    return [
        {
            "code": member.code,
            "name": member.name,
            **_outcome(member.catalog),
            "hits": member.hits,
            "holdings_complete": _is_complete(member),
            "availability": member.availability and _outcome(member.availability),
        }
        for member in reports
    ]


def title(one: Title) -> Json:
    about, numbers = describe(one.record), identifiers(one.record)
    return {
        "id": one.id,
        "title": about.title,
        "original_title": about.original_title,
        "author": about.author,
        "edition": about.edition,
        "place": about.place,
        "publisher": about.publisher,
        "year": about.year,
        "language": about.language,
        "format": about.format,
        "carrier": about.carrier,
        "isbn": list(numbers.isbn),
        "issn": list(numbers.issn),
        "oclc": list(numbers.oclc),
        "lccn": list(numbers.lccn),
        "sources": [{"member": source.member, "id": source.id} for source in one.sources],
        "summary": _summary(summarise(one)),
        "run": _runs(combined_runs(one)),
        "holdings": [_holding(holding) for holding in one.holdings],
        "work": one.work or one.id,
        "related": _related(one.related),
        "found_as": one.found_as and one.found_as.value,
        "editions": None,
        "editions_complete": None,
    }


def _edition(one: Title) -> Json:
    about = describe(one.record)
    return {
        "id": one.id,
        "title": about.title,
        "edition": about.edition,
        "publisher": about.publisher,
        "year": about.year,
        "language": about.language,
        "format": about.format,
        "label": edition_label(one.record),
        "summary": _summary(summarise(one)),
    }


def _related(related: Sequence[RelatedTitle]) -> list[Json]:
    return [{"relation": one.relation.value, "id": one.id, "title": one.title} for one in related]


def timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")


def _is_complete(member: MemberReport) -> bool:
    return member.holdings_complete and member.catalog.state is State.OK


def _outcome(outcome: Outcome) -> Json:
    return {"state": outcome.state.value, "message": outcome.message, "seconds": round(outcome.seconds, 3)}


def _summary(summary: CopySummary) -> Json:
    return {
        "copies": summary.copies,
        "available": summary.available,
        "library_use": summary.library_use,
        "unknown": summary.unknown,
        "on_order": summary.on_order,
        "libraries": summary.libraries,
        "libraries_available": summary.libraries_available,
        "earliest_due": _day(summary.earliest_due),
        "holds": summary.holds,
        "lendable": [_copy(copy) for copy in summary.lendable],
    }


def _copy(copy: Copy) -> Json:
    return {"member": copy.holding.member, **_piece(copy.holding, copy.item)}


def _runs(runs: Runs | None) -> Json | None:
    if not runs:
        return None
    return {
        **_run(runs.combined),
        "axis": runs.axis,
        "members": [{"member": code, **_run(run)} for code, run in runs.members.items()],
        "unplaced": list(runs.unplaced),
    }


def _run(run: Run) -> Json:
    return {"text": run.text, "spans": list(map(_stretch, run.spans)), "gaps": list(map(_stretch, run.gaps))}


def _stretch(one: Stretch) -> Json:
    return {"text": one.text, "start": one.start, "end": one.end, "certain": one.certain, "open": one.is_open}


def _holding(holding: Holding) -> Json:
    return {
        "member": holding.member,
        "id": holding.id,
        "record_id": holding.record_id,
        "location": holding.location,
        "location_code": holding.location_code,
        "call_number": holding.call_number,
        "scheme": holding.scheme,
        "shelving_title": holding.shelving_title,
        "copy": holding.copy,
        "statements": [
            {"kind": one.kind.value, "text": one.text, "notes": list(one.notes), "is_summary": one.is_summary}
            for one in holding.statements
        ],
        "policies": list(holding.policies),
        "lendable": holding.lendable,
        "notes": list(holding.notes),
        "links": _links(holding.links),
        "orders": [{"id": one.id, "text": one.text, "status": one.status.value} for one in holding.orders],
        "commitments": [asdict(commitment) for commitment in holding.commitments],
        "answer": holding.answer and holding.answer.value,
        "pieces": [_piece(holding, item) for item in holding.items if item.answer in _MAY_CONTAIN],
        "items": [item_of(holding, item) for item in holding.items],
    }


def _piece(holding: Holding, item: Item) -> Json:
    """Return enough to find the item on the shelf, or to request it."""
    return {
        "id": item.id,
        "barcode": item.barcode,
        "volume": item.volume,
        "copy": item.copy,
        "location": item.location or holding.location,
        "call_number": item.call_number or holding.call_number,
        "status": item.status.value,
        "due": _day(item.due),
        "holds": item.holds,
        "answer": item.answer and item.answer.value,
    }


def item_of(holding: Holding, item: Item) -> Json:
    return {
        **_piece(holding, item),
        "source": item.source.value,
        "as_of": item.as_of and timestamp(item.as_of),
        "unanswered": item.unanswered,
        "status_text": item.status_text or item.status_code,
        "kind": item.kind.value,
        "item_type": item.item_type,
        "loan_type": item.loan_type,
        "lendable": holding.lendable if item.lendable is None else item.lendable,
        "bound_with": item.bound_with,
        "restrictions": list(item.restrictions),
        "notes": list(item.notes),
        "links": _links(item.links),
    }


def _links(links: Sequence[Link]) -> list[Json]:
    return [
        {"url": link.url, "relation": link.relation, "materials": link.materials, "note": link.note}
        for link in links
    ]


def _day(day: date | None) -> str | None:
    return day.isoformat() if day else None
