"""The status page: how each member's catalog and circulation system last answered."""

from __future__ import annotations

from onshelf.frontends.http import Response
from onshelf.frontends.web.addresses import Address
from onshelf.frontends.web.glance import Glance
from onshelf.frontends.web.page import Site, render
from onshelf.model import State
from onshelf.node.desk import Visit
from onshelf.search.health import MemberHealth

_STATES = {
    None: Glance("unknown", "Not asked yet"),
    State.OK: Glance("yes", "Working"),
    State.UNSUPPORTED: Glance("yes", "Working"),  # it declined one query, which is no fault
    State.THROTTLED: Glance("wait", "Request limit reached"),
    State.TIMEOUT: Glance("no", "Timed out"),
    State.UNREACHABLE: Glance("no", "Unreachable"),
    State.ERROR: Glance("no", "Error"),
    State.SKIPPED: Glance("no", "Failing"),
}


def status_page(here: Address, site: Site, visit: Visit) -> Response:
    members = [member for member in visit.service.health() if member.code in site.libraries]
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
    return member.breaker_is_open or any(_STATES[state].tone in ("wait", "no") for state in states)
