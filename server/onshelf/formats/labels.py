"""The wording that the terminal, SUTRS and the web pages share."""

import re
from datetime import datetime

from onshelf.holdings.serials.runs import issues_held
from onshelf.holdings.summary import CopySummary, summarise
from onshelf.model import (
    Coverage,
    Holding,
    Item,
    Kind,
    Link,
    MemberReport,
    Origin,
    Outcome,
    RelatedTitle,
    Report,
    State,
    Status,
    Title,
    WantedPart,
)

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
ANSWERS = {Coverage.HELD: "Held", Coverage.POSSIBLY: "Possibly held", Coverage.NOT_HELD: "Not held"}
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
    State.THROTTLED: "was not asked, to keep within its request limits",
    State.SKIPPED: "has been failing and was not asked",
}
# Catalog text must not control the terminal, start a new line, or reverse the direction of a line.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_AGES = ((86400, "day"), (3600, "hour"), (60, "minute"))


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def availability(summary: CopySummary, *, by_library: bool = True) -> str:
    """Return words such as "3 of 5 copies available at 2 libraries". Unknown statuses are counted apart."""
    copies = counted(summary.copies, "copy", "copies")
    owners = summary.libraries - summary.libraries_unlisted - summary.libraries_unsure
    owned = f"{copies} at {_libraries(owners)}" if by_library else copies
    if not summary.copies:
        parts = [] if summary.libraries else ["Not held"]
    elif summary.unknown == summary.copies:
        parts = [f"{owned}, status unknown"]
    elif summary.library_use == summary.copies:
        parts = [f"{owned}, for library use only"]
    else:
        parts = [f"{summary.available:,} of {copies} available"]
        if summary.available and by_library:
            parts[0] += f" at {_libraries(summary.libraries_available)}"
        if summary.library_use:
            parts.append(f"{summary.library_use:,} for library use only")
        if summary.unknown:
            parts.append(f"{summary.unknown:,} of unknown status")
    if summary.earliest_due and not summary.available:
        parts.append(f"first due back {summary.earliest_due}")
    if summary.holds:
        parts.append(counted(summary.holds, "hold"))
    if by_library:
        parts += _other_holders(summary)
    elif not parts:
        parts.append("No copies listed")
    if summary.on_order:
        parts.append(f"{summary.on_order:,} on order")
    return sentence("; ".join(parts))


def _other_holders(summary: CopySummary) -> list[str]:
    """Describe the libraries that hold the title but list no copies."""
    parts = []
    if sure := summary.libraries_unlisted:
        parts.append(f"also held by {_more(sure)}" if summary.copies else f"held by {_libraries(sure)}")
    if unsure := summary.libraries_unsure:
        parts.append(f"possibly held by {_more(unsure) if summary.copies or sure else _libraries(unsure)}")
    return parts


def _libraries(number: int) -> str:
    return counted(number, "library", "libraries")


def _more(number: int) -> str:
    return counted(number, "more library", "more libraries")


def circumstances(item: Item) -> list[str]:
    """Return what follows an item's status: the due date, holds, and wording that we could not read."""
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


def part(wanted: WantedPart) -> str:
    """Return words such as "volume 3, issue 2"."""
    month = _MONTHS[int(wanted.month) - 1] if wanted.month else "year"
    named = (("volume", wanted.volume), ("issue", wanted.issue), (month, wanted.year))
    return ", ".join(f"{name} {value}" for name, value in named if value)


def warnings(member: MemberReport) -> list[str]:
    """Return a sentence for each way in which this member's answer failed or is incomplete."""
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


def found(page: Report) -> str:
    noun, shown = ("title", len(page.titles)) if page.works is None else ("work", len(page.works))
    words = counted(page.total, noun) if page.total else "No titles"
    words = f"{words} found" if page.total_is_exact else f"At most {words.lower()} found"
    if 0 < shown < page.total:
        last = page.start + shown - 1
        words += f"; showing {page.start:,}" + (f" to {last:,}" if last > page.start else "")
    return words + "."


def related_name(related: RelatedTitle) -> str:
    """Return its title and any special carrier, since the print and online titles are often the same."""
    name = related.title or "[No title]"
    return f"{name} ({related.carrier})" if related.carrier in ("online", "microform") else name


def verdict(one: Title, wanted: WantedPart | None) -> str:
    """Describe the availability of the title or the wanted part. `onshelf holdings` names no library."""
    summary, by_library = summarise(one), any(holding.member for holding in one.holdings)
    words = availability(summary, by_library=by_library)
    answers = {holding.answer for holding in one.holdings}
    if not wanted or not any(answers):
        return words
    words = words[0].lower() + words[1:]
    if Coverage.HELD in answers:
        if summary.unsure:
            words += f"; {counted(summary.unsure, 'copy', 'copies')} may not contain it"
        elif not (by_library or summary.copies):
            words = f"held; {words}"
    elif Coverage.POSSIBLY in answers and not words.startswith("possibly"):
        words = f"possibly held; {words}"
    return f"{sentence(part(wanted))}: {words}"


def sentence(words: str) -> str:
    """Capitalise the first letter and keep the rest, as in "Volume XII"."""
    return words[:1].upper() + words[1:]


def remarks(holding: Holding, item: Item) -> str:
    # Some systems make an item's call number of its holding's and its volume, spaced in their own way.
    usual = (holding.call_number, holding.call_number + item.volume)
    is_usual = item.call_number.replace(" ", "") in (one.replace(" ", "") for one in usual)
    moved = item.location and item.location != holding.location
    return joined(
        "; ",
        f"Shelved at {item.location}" if moved else "",
        "" if is_usual else item.call_number,
        "may contain it, or part of it" if item.answer is Coverage.POSSIBLY else "",
        "bound with other titles" if item.bound_with else "",
        *item.restrictions,
        *item.notes,
        *map(link_text, item.links),
    )


def link_text(link: Link) -> str:
    about = joined("; ", link.materials, link.note)
    return f"{link.url} ({about})" if about else link.url


def partly(holding: Holding, wanted: WantedPart | None) -> str:
    """Return what follows "Possibly held" when some issues of the wanted volume are surely held."""
    issues = issues_held(holding, wanted) if wanted and holding.answer is Coverage.POSSIBLY else ""
    return f"has {issues}" if issues else ""


def origin(item: Item, now: datetime, *, is_loaded: bool = True) -> str:
    words = "as exported" if item.source is Origin.FILE and not is_loaded else ORIGINS[item.source]
    return f"{words}, {age(item.as_of, now)}" if words and item.as_of else words


def copy_label(copy: str) -> str:
    return f"c.{copy}" if copy.isdecimal() else copy


def joined(separator: str, *parts: str) -> str:
    return separator.join(filter(None, parts))


def clean(text: str) -> str:
    return text if text.isprintable() else _CONTROLS.sub(" ", text)
