"""The JSON report. Its keys are a promise: each is always present, and openapi.json describes them all."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from typing import Any

import msgspec

from onshelf.holdings.serials.runs import Run, Runs, Stretch
from onshelf.holdings.summary import Copy, CopySummary, combined_runs, summarise
from onshelf.marc.description import describe
from onshelf.marc.identifiers import identifiers
from onshelf.model import Coverage, Holding, Item, Link, MemberReport, Outcome, Report, State, Title

Json = dict[str, Any]

_MAY_CONTAIN = (Coverage.HELD, Coverage.POSSIBLY)


def report(page: Report) -> Json:
    wanted = page.wanted
    following = page.start + len(page.titles)
    return {
        "total": page.total,
        "total_is_exact": page.total_is_exact,
        "start": page.start,
        "next": following if page.titles and following <= page.total else None,
        "wanted": wanted and {"volume": wanted.volume, "issue": wanted.issue, "year": wanted.year},
        "holdings_complete": all(map(_is_complete, page.members)),
        "members": members(page.members),
        "titles": [title(one) for one in page.titles],
    }


def streamed(head: Report, titles: Iterable[Title]) -> Iterator[bytes]:
    """An indented report of titles too many to hold at once. `head` has none of its own."""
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
    }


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
        "answer": holding.answer and holding.answer.value,
        "pieces": [_piece(holding, item) for item in holding.items if item.answer in _MAY_CONTAIN],
        "items": [_item(holding, item) for item in holding.items],
    }


def _piece(holding: Holding, item: Item) -> Json:
    """Enough to find the item on the shelf, or to request it."""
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


def _item(holding: Holding, item: Item) -> Json:
    return {
        **_piece(holding, item),
        "source": item.source.value,
        "as_of": item.as_of and timestamp(item.as_of),
        "unanswered": item.unanswered,
        "status_text": item.status_text or item.status_code,
        "kind": item.kind.value,
        "item_type": item.item_type,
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
