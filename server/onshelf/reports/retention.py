"""Lists members' commitments to retain titles."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from onshelf.model import Commitment, Holding, Title
from onshelf.reports.columns import HOLDING_HEADINGS, TITLE_HEADINGS, Row, holding_cells, title_cells
from onshelf.reports.overlap import holders


def retention(titles: Iterable[Title]) -> Iterator[Row]:
    """Yield a row for each commitment of each member, although several of its holdings may state it."""
    yield (
        *("member", *TITLE_HEADINGS, *HOLDING_HEADINGS),
        *("program", "institution", "extent", "until", "members_committed", "members_holding"),
    )
    for title in titles:
        stated: dict[tuple[str, Commitment], list[Holding]] = defaultdict(list)
        for holding in title.holdings:
            for commitment in holding.commitments:
                stated[holding.member, commitment].append(holding)
        committed = len({member for member, _ in stated})
        for (member, commitment), holdings in stated.items():
            terms = commitment.program, commitment.institution, commitment.extent, commitment.until
            yield (
                member,
                *title_cells(title),
                *holding_cells(holdings),
                *terms,
                committed,
                len(holders(title)),
            )
