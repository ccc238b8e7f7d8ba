"""Ranks the members that could lend a title to a borrowing member."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from msgspec import Struct
from msgspec.structs import replace

from onshelf.holdings.links import gives_access, is_online
from onshelf.holdings.summary import Copy, summarise
from onshelf.marc.description import describe
from onshelf.model import Coverage, Holding, MemberReport, Origin, Report, State, Status, Title
from onshelf.settings.member import Member

_ON_THE_SHELF = (Status.AVAILABLE, Status.LIBRARY_USE)


class Lender(Struct, frozen=True, kw_only=True):
    """One member's best offer."""

    member: Member
    title: Title
    record_id: str
    copies: tuple[Copy, ...]  # the best first; none when the member holds the title but lists no copies
    status: Status  # of the best copy, and unknown unless that copy surely has the wanted part


def lenders(titles: Sequence[Title], members: Mapping[str, Member], borrower: str) -> list[Lender]:
    """Return one offer for each member that may lend, the best first. Equal offers keep the titles' order."""
    offers = [
        offer
        for title in titles
        for code, own in by_member(title).items()
        if code != borrower and members[code].lends and (offer := _offer(members[code], own))
    ]
    today, order = date.today(), {code: place for place, code in enumerate(members)}
    position = {title.id: place for place, title in enumerate(titles)}
    offers.sort(key=lambda each: (*_rank(each, today), position[each.title.id], order[each.member.code]))
    best: dict[str, Lender] = {}
    for offer in offers:
        best.setdefault(offer.member.code, offer)
    return list(best.values())


def is_at_home(report: Report, borrower: str) -> bool | None:
    """Return whether the borrower has it on its own shelf or online now, or None if that is not known."""
    answers = [
        answer
        for title in report.titles
        for holding in title.holdings
        if holding.member == borrower and holding.answer is not Coverage.NOT_HELD
        for answer in _at_hand(holding)
    ]
    if True in answers:
        return True
    has_answered = any(member.code == borrower and _is_complete(member) for member in report.members)
    return False if has_answered and None not in answers else None


def interchangeable(editions: Sequence[Title], asked: Sequence[Title]) -> list[Title]:
    """Return the editions that would do instead: a translation or a recording would not."""
    wanted = [describe(title.record) for title in asked]
    return [
        edition
        for edition in editions
        if any(
            about.format == one.format
            and (about.language == one.language or not about.language or not one.language)
            for about in [describe(edition.record)]
            for one in wanted
        )
    ]


def by_member(title: Title) -> dict[str, Title]:
    """Return the title as each member holds it."""
    holdings: dict[str, list[Holding]] = {}
    for holding in title.holdings:
        holdings.setdefault(holding.member, []).append(holding)
    return {code: replace(title, holdings=tuple(own)) for code, own in holdings.items()}


def is_electronic(holding: Holding) -> bool:
    """Whether it is online access: its location says so, or it has a link and nothing on a shelf."""
    is_shelved = holding.items or holding.call_number
    return is_online(holding) or (not is_shelved and any(map(gives_access, holding.links)))


def _offer(member: Member, own: Title) -> Lender | None:
    if copies := summarise(own).lendable:
        best = copies[0]
        record_id = best.holding.record_id
        is_sure = Coverage.POSSIBLY not in (best.item.answer, best.holding.answer) and _is_current(best)
        return Lender(
            member=member,
            title=own,
            record_id=record_id,
            copies=tuple(copy for copy in copies if copy.holding.record_id == record_id),
            status=best.item.status if is_sure else Status.UNKNOWN,
        )
    if unlisted := next(filter(_may_lend_unlisted, own.holdings), None):
        return Lender(
            member=member, title=own, record_id=unlisted.record_id, copies=(), status=Status.UNKNOWN
        )
    return None


def _is_current(copy: Copy) -> bool:
    """A status is out of date when the circulation system was asked for it and did not answer."""
    return not copy.item.unanswered or copy.item.source is Origin.RECORD


def _may_lend_unlisted(holding: Holding) -> bool:
    """Whether it may have a physical copy that it does not list, as a serial's statement of holdings does."""
    if holding.lendable is False or holding.answer is Coverage.NOT_HELD or is_electronic(holding):
        return False
    if any(item.answer is not Coverage.NOT_HELD for item in holding.items):
        return False
    return bool(holding.answer or holding.statements or not (holding.items or holding.orders))


def _at_hand(holding: Holding) -> Iterator[bool | None]:
    """Yield, for each of the borrower's own copies, whether it can be used now. None means not known."""
    items = [item for item in holding.items if item.answer is not Coverage.NOT_HELD]
    if is_electronic(holding):
        yield None if holding.answer is Coverage.POSSIBLY else True
    elif not items and (holding.statements or holding.answer or not holding.orders):
        yield None
    for item in items:
        if item.status is Status.UNKNOWN or not _is_current(Copy(holding, item)):
            yield None
        elif item.status not in _ON_THE_SHELF:
            yield False
        else:
            yield None if Coverage.POSSIBLY in (item.answer, holding.answer) else True


def _is_complete(member: MemberReport) -> bool:
    return member.catalog.state is State.OK and member.holdings_complete


def _rank(offer: Lender, today: date) -> tuple[object, ...]:
    """Order by availability, tier, holds and due date. An overdue copy has no date on which to expect it."""
    if offer.status is Status.UNKNOWN:
        return 2, offer.member.tier, not offer.copies, date.max
    item = offer.copies[0].item
    is_available = offer.status is Status.AVAILABLE
    holds = item.holds or int(offer.status is Status.ON_HOLD_SHELF)
    if offer.status is Status.ON_LOAN:
        expected = item.due if item.due and item.due >= today else date.max
    else:
        expected = date.min
    return int(not is_available), offer.member.tier, holds, expected
