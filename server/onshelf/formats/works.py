"""Arranges a page that is grouped by work, for the JSON report and the web page."""

from __future__ import annotations

from collections import defaultdict

from msgspec import Struct

from onshelf.holdings.summary import has_available_copy
from onshelf.marc.description import describe
from onshelf.model import Report, Title, Work


class WorkEntry(Struct, frozen=True):
    work: Work
    editions: list[Title]  # the one to offer first, then the others in the order found


def work_entries(page: Report) -> list[WorkEntry]:
    by_work: defaultdict[str, list[Title]] = defaultdict(list)
    for title in page.titles:
        by_work[title.work].append(title)
    return [WorkEntry(work, _best_first(by_work[work.id])) for work in page.works or () if by_work[work.id]]


def _best_first(editions: list[Title]) -> list[Title]:
    """Put first the editions with a copy available, and among them those most like the best match."""
    top = describe(editions[0].record)

    def rank(edition: Title) -> tuple[bool, ...]:
        about = describe(edition.record)
        return not has_available_copy(edition), about.language != top.language, about.format != top.format

    return sorted(editions, key=rank)
