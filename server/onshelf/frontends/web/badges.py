"""A title, or one library's part of it, in a few words and a colour."""

from __future__ import annotations

from msgspec import Struct

from onshelf.formats import labels
from onshelf.holdings.summary import CopySummary, summarise
from onshelf.model import Coverage, Report, State, Status, Title
from onshelf.search.lenders import by_member, is_electronic

# Each class in the stylesheet gives a colour and a shape. They are always shown with words.
CSS_CLASSES: dict[Status | Coverage, str] = {
    Status.AVAILABLE: "yes",
    Status.LIBRARY_USE: "there",
    Status.ON_LOAN: "wait",
    Status.ON_HOLD_SHELF: "wait",
    Status.IN_TRANSIT: "wait",
    Status.IN_PROCESS: "wait",
    Status.ON_ORDER: "wait",
    Status.MISSING: "no",
    Status.LOST: "no",
    Status.WITHDRAWN: "no",
    Status.UNAVAILABLE: "no",
    Status.UNKNOWN: "unknown",
    Coverage.HELD: "yes",
    Coverage.POSSIBLY: "wait",
    Coverage.NOT_HELD: "no",
}
_BEST_FIRST = ("yes", "there", "wait", "unknown", "no")


class Badge(Struct, frozen=True):
    css_class: str
    words: str


def best_answer(title: Title) -> Coverage | None:
    answers = {holding.answer for holding in title.holdings}
    return next((answer for answer in Coverage if answer in answers), None)


def is_partial(report: Report) -> bool:
    """Whether a catalog may hold what was not found."""
    return any(one.catalog.state is not State.OK or not one.holdings_complete for one in report.members)


def overall(title: Title, report: Report) -> Badge:
    words = labels.verdict(title, report.wanted)
    if best_answer(title) is Coverage.NOT_HELD and is_partial(report):
        return Badge("unknown", f"{words} by the libraries that answered")
    return Badge(briefly(title).css_class, words)


def holders(title: Title) -> list[tuple[str, Badge]]:
    """Return each member's code and badge, the most promising first."""
    badges = [(code, briefly(own)) for code, own in by_member(title).items()]
    return sorted(badges, key=lambda pair: _BEST_FIRST.index(pair[1].css_class))


def briefly(title: Title) -> Badge:
    """Return a badge for the best copy or holding."""
    answer, summary = best_answer(title), summarise(title)
    if answer in (Coverage.POSSIBLY, Coverage.NOT_HELD):
        return Badge(CSS_CLASSES[answer], labels.ANSWERS[answer])
    if summary.available:
        return Badge(CSS_CLASSES[Status.AVAILABLE], f"{summary.available:,} of {summary.copies:,} available")
    if summary.libraries and not summary.copies:
        is_shelved = any(holding.call_number for holding in title.holdings)
        is_online = not is_shelved and any(map(is_electronic, title.holdings))
        return Badge(CSS_CLASSES[answer] if answer else "there", "Online" if is_online else "Held")
    if not (summary.libraries or summary.on_order or any(holding.items for holding in title.holdings)):
        return Badge(CSS_CLASSES[Coverage.NOT_HELD], labels.ANSWERS[Coverage.NOT_HELD])
    status = _best_status(title, summary)
    return Badge(CSS_CLASSES[status], labels.STATUSES[status])


def _best_status(title: Title, summary: CopySummary) -> Status:
    items = (item for holding in title.holdings for item in holding.items)
    present = {item.status for item in items if item.answer is not Coverage.NOT_HELD}
    if summary.on_order:
        present.add(Status.ON_ORDER)
    return min(
        (status for status in Status if status in present),
        key=lambda status: _BEST_FIRST.index(CSS_CLASSES[status]),
        default=Status.UNKNOWN,
    )
