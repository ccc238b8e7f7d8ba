"""Tells a client that an answer is partial or its count inexact, in the places that Z39.50 has for it."""

from collections.abc import Iterable
from typing import NamedTuple

from onshelf.formats.outcomes import troubled
from onshelf.model import MemberReport, State
from onshelf.z3950 import oids
from onshelf.z3950.apdus import External, Information, SetStatus
from onshelf.z3950.schema import pack


class Notice(NamedTuple):
    subject: str  # a member's code, or "total"
    text: str
    total: int | None = None


def about_members(members: tuple[MemberReport, ...]) -> list[Notice]:
    notices = []
    for member in troubled(members):
        if member.catalog.state is not State.OK:
            notices.append(Notice(member.code, f"catalog {member.catalog.state}: {member.catalog.message}"))
        elif not member.holdings_complete:
            why = member.catalog.message or "it may hold more of these titles"
            notices.append(Notice(member.code, f"holdings incomplete: {why}"))
        if (live := member.availability) and live.state is not State.OK:
            notices.append(Notice(member.code, f"availability {live.state}: {live.message}"))
    return notices


def about_total(total: int, is_exact: bool) -> Notice:
    return Notice("total", f"{'exactly' if is_exact else 'at most'} {total}", total)


def set_status(members: Iterable[MemberReport], total_is_exact: bool) -> SetStatus | None:
    if any(member.catalog.state is not State.OK for member in members):
        return SetStatus.SUBSET
    return None if total_is_exact else SetStatus.ESTIMATE


def as_text(notices: list[Notice]) -> Information:
    return tuple(f"{notice.subject}: {notice.text}" for notice in notices)


def as_search_report(notices: list[Notice]) -> Information:
    """Return the notices as a SearchResult-1, which is the only form that YAZ's clients display."""
    if not notices:
        return ()
    report = [
        {
            "id": notice.subject.encode(),
            "full-query": True,
            "expression": ("term", {"term": ("general", f"{notice.subject}: {notice.text}".encode())}),
            **({} if notice.total is None else {"count": notice.total}),
        }
        for notice in notices
    ]
    return (External(oids.SEARCH_RESULT1, pack("SearchResult1", report), structured=True),)
