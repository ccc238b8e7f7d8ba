"""One library's holdings, cut to what a page can show. The page links to whatever is left out."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from onshelf.errors import Problem, Refusal
from onshelf.formats import labels
from onshelf.frontends.web.badges import Badge, best_answer, briefly
from onshelf.model import Coverage, Holding, Item, Title

NO_MORE_ITEMS = Problem("There are no more items")

LISTING_ROWS = 250
_OVERVIEW_SHELVES = 30
_OVERVIEW_ITEMS = 12
_SUREST_FIRST = (*Coverage, None)


class ShelfRows(Struct, frozen=True):
    """A holding, and some of its items. In the library's listing a holding without items is one row."""

    holding: Holding
    items: list[Item]
    row: int  # of its first item in the listing
    count: int  # of its items, without those known not to contain the wanted part

    @property
    def rows(self) -> int:
        return max(self.count, 1)


class LibraryCard(Struct, frozen=True):
    code: str
    badge: Badge
    answer: Coverage | None
    shelves: list[ShelfRows]
    rows: int
    start: int = 1
    more_shelves: int = 0


def overview(code: str, own: Title) -> LibraryCard:
    """Return the first items of the library's first holdings."""
    whole = _library(code, own)
    shown = [replace(one, items=one.items[:_OVERVIEW_ITEMS]) for one in whole.shelves[:_OVERVIEW_SHELVES]]
    return replace(whole, shelves=shown, more_shelves=len(whole.shelves) - len(shown))


def listing(code: str, own: Title, start: int) -> LibraryCard:
    """Return one page of everything that the library has."""
    whole, end = _library(code, own), start + LISTING_ROWS
    if start > whole.rows:
        raise Refusal(NO_MORE_ITEMS, f"The list ends at {whole.rows:,}")
    shown = [
        replace(shelf, items=shelf.items[max(start - shelf.row, 0) : end - shelf.row])
        for shelf in whole.shelves
        if shelf.row < end and shelf.row + shelf.rows > start
    ]
    return replace(whole, shelves=shown, start=start)


def has_volumes(title: Title) -> bool:
    return len({item.volume for holding in title.holdings for item in holding.items} - {""}) > 1


def remarks(holding: Holding, item: Item) -> str:
    """Return an item's remarks without its links, which the page shows separately."""
    return labels.remarks(holding, replace(item, links=()))


def _library(code: str, own: Title) -> LibraryCard:
    shelves = list(_shelves(own))
    return LibraryCard(code, briefly(own), best_answer(own), shelves, sum(shelf.rows for shelf in shelves))


def _shelves(own: Title) -> Iterator[ShelfRows]:
    row = 1
    for holding in sorted(own.holdings, key=lambda holding: _SUREST_FIRST.index(holding.answer)):
        items = [item for item in holding.items if item.answer is not Coverage.NOT_HELD]
        items.sort(key=lambda item: item.answer is Coverage.POSSIBLY)
        shelf = ShelfRows(holding, items, row, len(items))
        yield shelf
        row += shelf.rows
