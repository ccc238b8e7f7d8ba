"""Titles and reports as plain text, for the terminal and for SUTRS."""

import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime

from msgspec import Struct

from onshelf.formats import wording
from onshelf.holdings.summary import combined_runs, summarise
from onshelf.marc.description import describe
from onshelf.marc.identifiers import identifiers
from onshelf.model import Answer, Holding, Item, Kind, Link, Report, Status, Title, Wanted

# Catalog text must not steer the terminal, start a line of its own, or turn the rest of one around.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_LABEL_WIDTH = 13
_WIDEST_COLUMN = 32

Paint = Callable[[Status | Answer | str, str], str]


class Style(Struct, frozen=True, kw_only=True):
    """`paint(meaning, words)` may add colour. A meaning is a Status, an Answer, or the kind of a line:
    `title`, `member` or `warning`."""

    width: int = 100
    paint: Paint = lambda meaning, words: words
    now: datetime | None = None


PLAIN = Style()


def report(page: Report, style: Style = PLAIN) -> str:
    names = {member.code: member.name for member in page.members}
    head = [_count(page)]
    for warning in (sentence for member in page.members for sentence in wording.warnings(member)):
        head += [style.paint("warning", line) for line in _wrapped(warning, style, "! ", "  ")]
    titles = [
        title(one, names, page.wanted, style, number=number)
        for number, one in enumerate(page.titles, page.start)
    ]
    return "\n".join(["\n".join(head) + "\n", *titles])


def title(
    one: Title,
    names: Mapping[str, str] | None = None,
    wanted: Wanted | None = None,
    style: Style = PLAIN,
    *,
    number: int | None = None,
    brief: bool = False,
) -> str:
    """`names` are the members' names by code. A brief title has its summary but no holdings."""
    label = f"{number}. " if number else ""
    margin = " " * len(label)
    heading, *details = _description(one)
    lines = [style.paint("title", line) for line in _wrapped(heading, style, label, margin)]
    for detail in (*details, _summary(one, wanted)):
        lines += _wrapped(detail, style, margin)
    lines += _labelled(_run(one, names or {}), style, margin)
    by_member: dict[str, list[Holding]] = {}
    for holding in () if brief else one.holdings:
        by_member.setdefault(holding.member, []).append(holding)
    for code, holdings in by_member.items():
        lines.append("")
        if name := _clean((names or {}).get(code) or code):
            lines.append(margin + style.paint("member", name))
        for holding in holdings:
            lines += _holding(holding, wanted, style, margin + "  " * bool(name))
    return "\n".join(lines) + "\n"


def _count(page: Report) -> str:
    found = wording.counted(page.total, "title") if page.total else "No titles"
    found = f"{found} found" if page.total_is_exact else f"At most {found.lower()} found"
    if page.titles and len(page.titles) < page.total:
        last = page.start + len(page.titles) - 1
        found += f"; showing {page.start:,}" + (f" to {last:,}" if last > page.start else "")
    return found + "."


def _description(one: Title) -> list[str]:
    about, numbers = describe(one.record), identifiers(one.record)
    imprint = _joined(", ", _joined(": ", about.place, about.publisher), str(about.year or ""))
    form = about.format.capitalize() + (
        f", {about.carrier}" if about.carrier in ("online", "microform") else ""
    )
    standard = [f"ISBN {number}" for number in numbers.isbn[:2]] + [f"ISSN {n}" for n in numbers.issn[:1]]
    return [
        about.title or f"[No title; record {one.record.id or one.id}]",
        about.original_title,
        about.author or about.responsibility,
        _joined(" | ", form if about.title else "", about.edition, imprint, *standard),
    ]


def _summary(one: Title, wanted: Wanted | None) -> str:
    words = wording.availability(summarise(one))
    answers = {holding.answer for holding in one.holdings}
    if not wanted or not any(answers):
        return words
    if Answer.HELD not in answers and Answer.POSSIBLY in answers:
        words = "possibly held" + ("" if words.startswith("Held") else f"; {words}")
    return f"{wording.part(wanted).capitalize()}: {words[0].lower()}{words[1:]}"


def _run(one: Title, names: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    if not (runs := combined_runs(one)):
        return
    gaps = runs.combined.gaps
    if len(one.holdings) > 1:
        yield "Together", runs.combined.text
    yield "Gaps", ", ".join(gap.text for gap in gaps if gap.certain)
    yield "May lack", ", ".join(gap.text for gap in gaps if not gap.certain)
    if gaps and runs.unplaced and len(one.holdings) > 1:
        yield "May have it", ", ".join(names.get(code) or code for code in runs.unplaced)


def _labelled(facts: Iterable[tuple[str, str]], style: Style, margin: str) -> list[str]:
    lines, last_label = [], ""
    for label, text in facts:
        shown = "" if label == last_label else f"{label}:"
        lines += _wrapped(text, style, margin + shown.ljust(_LABEL_WIDTH), margin + " " * _LABEL_WIDTH)
        last_label = label
    return lines


def _holding(holding: Holding, wanted: Wanted | None, style: Style, margin: str) -> list[str]:
    place = _joined(" | ", holding.location, holding.call_number, holding.copy and _copy(holding.copy))
    inner = margin + "  " if place else margin
    lines = _wrapped(place, style, margin, margin + "    ")
    if holding.answer:
        about = f"{_clean(wording.part(wanted)).capitalize()}: " if wanted else ""
        lines.append(inner + about + style.paint(holding.answer, wording.ANSWERS[holding.answer]))
    lines += _labelled(_facts(holding), style, inner)
    items = [item for item in holding.items if item.answer is not Answer.NOT_HELD]
    lines += _items(holding, items, style, inner)
    if others := len(holding.items) - len(items):
        lines.append(f"{inner}({wording.counted(others, 'other piece')} not shown)")
    return lines or [margin + "Held; no details given"]


def _facts(holding: Holding) -> Iterator[tuple[str, str]]:
    if holding.shelving_title:
        yield "Shelved as", holding.shelving_title
    for kind in Kind:
        for statement in (one for one in holding.statements if one.kind is kind):
            notes = "; ".join(statement.notes)
            yield wording.KINDS[kind], f"{statement.text} [{notes}]".lstrip() if notes else statement.text
    yield from (("Policy", policy) for policy in holding.policies)
    yield from (("Note", note) for note in holding.notes)
    yield from (("See also" if link.relation == "related" else "Link", _link(link)) for link in holding.links)
    yield from (("Order", order.text) for order in holding.orders)


def _link(link: Link) -> str:
    about = _joined("; ", link.materials, link.note)
    return f"{link.url} ({about})" if about else link.url


def _items(holding: Holding, items: Sequence[Item], style: Style, margin: str) -> list[str]:
    """A table: what the piece is, then its status. Below it, once, where the statuses came from."""
    rows = [_cells(item) for item in items]
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in zip(*rows, strict=True)]
    origins = [_origin(item, style.now or datetime.now(UTC)) for item in items]
    usual = max(counts := Counter(filter(None, origins)), key=counts.__getitem__, default="")
    lines = []
    for item, row, origin in zip(items, rows, origins, strict=True):
        cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width]
        status = _joined(
            ", ",
            style.paint(item.status, wording.STATUSES[item.status]),
            *map(_clean, wording.circumstances(item)),
        )
        lines.append(
            margin + "  ".join([*cells, status]) + (f" ({origin})" if origin not in ("", usual) else "")
        )
        lines += _wrapped(_remarks(holding, item), style, margin + "    ")
    return [*lines, f"{margin}Status {usual}"] if usual else lines


def _cells(item: Item) -> list[str]:
    volume = item.volume if item.kind is Kind.BASIC else _joined(" ", f"[{item.kind}]", item.volume)
    return [_clean(cell) for cell in (volume, item.copy and _copy(item.copy), item.barcode or item.id)]


def _remarks(holding: Holding, item: Item) -> str:
    # Some systems make an item's call number of its holding's and its volume, spaced in their own way.
    usual = (holding.call_number, holding.call_number + item.volume)
    is_usual = item.call_number.replace(" ", "") in (one.replace(" ", "") for one in usual)
    moved = item.location and item.location != holding.location
    return _joined(
        "; ",
        f"Shelved at {item.location}" if moved else "",
        "" if is_usual else item.call_number,
        "may contain it" if item.answer is Answer.POSSIBLY else "",
        "bound with other titles" if item.bound_with else "",
        *item.restrictions,
        *item.notes,
        *map(_link, item.links),
    )


def _origin(item: Item, now: datetime) -> str:
    origin = wording.ORIGINS[item.source]
    return f"{origin}, {wording.age(item.as_of, now)}" if origin and item.as_of else origin


def _copy(copy: str) -> str:
    return f"c.{copy}" if copy.isdecimal() else copy


def _joined(separator: str, *parts: str) -> str:
    return separator.join(filter(None, parts))


def _clean(text: str) -> str:
    return text if text.isprintable() else _CONTROLS.sub(" ", text)


def _wrapped(text: str, style: Style, first: str, later: str | None = None) -> list[str]:
    text = _clean(text)
    if len(first) + len(text) <= style.width:
        return [first + text] if text else []
    # A link or a statement of holdings is never broken.
    return textwrap.wrap(
        text,
        style.width,
        initial_indent=first,
        subsequent_indent=first if later is None else later,
        break_long_words=False,
        break_on_hyphens=False,
    )
