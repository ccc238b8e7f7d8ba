"""The words that readers see, alike in the terminal, in SUTRS and on the web page."""

from datetime import datetime

from onshelf.holdings.summary import Summary
from onshelf.model import Answer, Item, Kind, MemberReport, Origin, Outcome, State, Status, Wanted

STATUSES = {
    Status.AVAILABLE: "Available",
    Status.LIBRARY_USE: "Library use only",
    Status.ON_LOAN: "On loan",
    Status.ON_HOLD_SHELF: "On hold shelf",
    Status.IN_TRANSIT: "In transit",
    Status.IN_PROCESS: "In process",
    Status.ON_ORDER: "On order",
    Status.MISSING: "Missing",
    Status.LOST: "Lost",
    Status.WITHDRAWN: "Withdrawn",
    Status.UNAVAILABLE: "Unavailable",
    Status.UNKNOWN: "Status unknown",
}
ANSWERS = {Answer.HELD: "Held", Answer.POSSIBLY: "Possibly held", Answer.NOT_HELD: "Not held"}
KINDS = {Kind.BASIC: "Library has", Kind.SUPPLEMENT: "Supplements", Kind.INDEX: "Indexes"}
ORIGINS = {
    Origin.LIVE: "from the circulation system",
    Origin.RECORD: "from the library's catalog",
    Origin.FILE: "from a loaded file",
    Origin.PERMANENT: "from the holdings record",
    Origin.NONE: "",
}
STATES = {
    State.OK: "answered",
    State.TIMEOUT: "did not answer in time",
    State.UNREACHABLE: "could not be reached",
    State.ERROR: "answered with an error",
    State.UNSUPPORTED: "cannot run this search",
    State.THROTTLED: "has had its share of requests for now",
    State.SKIPPED: "has been failing and was not asked",
}
_AGES = ((86400, "day"), (3600, "hour"), (60, "minute"))


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def availability(summary: Summary) -> str:
    """Such as "3 of 5 copies available at 2 libraries". Not knowing is never put as "none available"."""
    copies = counted(summary.copies, "copy", "copies")
    holders = counted(summary.libraries, "library", "libraries")
    if not summary.copies:
        parts = [f"Held by {holders}" if summary.libraries else "Not held"]
    elif summary.unknown == summary.copies:
        parts = [f"{copies} at {holders}, status unknown"]
    elif summary.library_use == summary.copies:
        parts = [f"{copies} at {holders}, for library use only"]
    else:
        parts = [f"{summary.available:,} of {copies} available"]
        if summary.available:
            parts[0] += f" at {counted(summary.libraries_available, 'library', 'libraries')}"
        if summary.library_use:
            parts.append(f"{summary.library_use:,} for library use only")
        if summary.unknown:
            parts.append(f"{summary.unknown:,} of unknown status")
    if summary.earliest_due and not summary.available:
        parts.append(f"first due back {summary.earliest_due}")
    if summary.holds:
        parts.append(counted(summary.holds, "hold"))
    if summary.on_order:
        parts.append(f"{summary.on_order:,} on order")
    return "; ".join(parts)


def circumstances(item: Item) -> list[str]:
    """What to say after an item's status: the due date, holds, and wording that we could not read."""
    parts = [f"due {item.due}"] if item.due else []
    if item.holds:
        parts.append(counted(item.holds, "hold"))
    if item.status in (Status.UNKNOWN, Status.UNAVAILABLE) and (own := item.status_text or item.status_code):
        parts.append(f'the library says "{own}"')
    if item.lendable is False and item.status is not Status.LIBRARY_USE:
        parts.append("not for loan")
    if item.unanswered:
        parts.append("no live answer")
    return parts


def age(then: datetime, now: datetime) -> str:
    seconds = now.timestamp() - then.timestamp()
    for length, unit in _AGES:
        if seconds >= length:
            return f"{counted(int(seconds // length), unit)} ago"
    return "just now"


def part(wanted: Wanted) -> str:
    """Such as "volume 3, issue 2"."""
    named = (("volume", wanted.volume), ("issue", wanted.issue), ("year", wanted.year))
    return ", ".join(f"{name} {value}" for name, value in named if value)


def warnings(member: MemberReport) -> list[str]:
    """What a reader must know about this member's part in an answer, as sentences."""
    name = member.name or member.code
    said = []
    if member.catalog.state is not State.OK:
        said.append(f"{name}: the catalog {_failure(member.catalog)}. Its holdings may be missing.")
    elif not member.holdings_complete:
        said.append(f"{name} may hold more of these titles than is shown{_reason(member.catalog)}.")
    if member.availability and member.availability.state is not State.OK:
        said.append(
            f"{name}: the circulation system {_failure(member.availability)}. Statuses may be old or unknown."
        )
    return said


def _failure(outcome: Outcome) -> str:
    return STATES[outcome.state] + _reason(outcome)


def _reason(outcome: Outcome) -> str:
    return f" ({outcome.message.rstrip('.')})" if outcome.message else ""
