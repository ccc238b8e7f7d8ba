"""The status page: how each member's catalog and circulation system last answered."""

from __future__ import annotations

from onshelf.app.context import RequestContext
from onshelf.frontends.messages import Response
from onshelf.frontends.web.addresses import Address
from onshelf.frontends.web.badges import Badge
from onshelf.frontends.web.page import Site, render
from onshelf.model import State
from onshelf.search.health import MemberHealth

_STATES = {
    None: Badge("unknown", "Not asked yet"),
    State.OK: Badge("yes", "Working"),
    State.UNSUPPORTED: Badge("yes", "Working"),  # it declined one query, which is no fault
    State.THROTTLED: Badge("wait", "Request limit reached"),
    State.TIMEOUT: Badge("no", "Timed out"),
    State.UNREACHABLE: Badge("no", "Unreachable"),
    State.ERROR: Badge("no", "Error"),
    State.SKIPPED: Badge("no", "Failing"),
}


def status_page(here: Address, site: Site, context: RequestContext) -> Response:
    members = [member for member in context.service.health() if member.code in site.libraries]
    return render(
        "status.html",
        here,
        site,
        members=members,
        troubled=[member.name for member in members if _is_troubled(member)],
        states=_STATES,
    )


def _is_troubled(member: MemberHealth) -> bool:
    states = member.state, member.availability.state if member.availability else None
    return bool(member.breaker_is_open or member.warnings) or any(
        _STATES[state].css_class in ("wait", "no") for state in states
    )
