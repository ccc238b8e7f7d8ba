"""Titles and reports as plain text, for the terminal and for SUTRS."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime

from msgspec import Struct

from onshelf.formats import labels, notes
from onshelf.formats.labels import clean, joined
from onshelf.holdings.summary import combined_runs
from onshelf.marc.description import describe
from onshelf.marc.identifiers import identifiers
from onshelf.model import (
    Coverage,
    Holding,
    Item,
    Kind,
    RelatedTitle,
    Relationship,
    Report,
    Status,
    Title,
    WantedPart,
)

_LABEL_WIDTH = 13
_WIDEST_COLUMN = 40
_SHORT_RELATIONS = dict(zip(Relationship, ("Earlier", "Later", "Also as"), strict=True))

Paint = Callable[[Status | Coverage | str, str], str]


class Style(Struct, frozen=True, kw_only=True):
    """How text is laid out.

    `paint(meaning, words)` may add colour. The meaning is a Status, a Coverage, or the kind of the line:
    `title`, `member` or `warning`.
    """

    width: int = 100
    paint: Paint = lambda meaning, words: words
    now: datetime | None = None


PLAIN = Style()


def report(page: Report, style: Style = PLAIN) -> str:
    names = {member.code: member.name for member in page.members}
    head = [labels.found(page)]
    for warning in (sentence for member in page.members for sentence in labels.warnings(member)):
        head += [style.paint("warning", line) for line in _wrapped(warning, style, "! ", "  ")]
    if page.suggestion:
        head += _wrapped(f"Did you mean: {page.suggestion}", style, "")
    if page.related:
        head += ["These titles are linked to that number:", *_labelled(_related(page.related), style, "  ")]
    titles = [
        title(one, names, page.wanted, style, number=number)
        for number, one in enumerate(page.titles, page.start)
    ]
    return "\n".join(["\n".join(head) + "\n", *titles])


def title(
    one: Title,
    names: Mapping[str, str] | None = None,
    wanted: WantedPart | None = None,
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
    if one.found_as:
        lines += [style.paint("warning", line) for line in _wrapped(notes.found_as(one), style, margin)]
    for detail in (*details, labels.verdict(one, wanted)):
        lines += _wrapped(detail, style, margin)
    lines += _labelled(_run(one, names or {}), style, margin)
    lines += _labelled(_related(one.related), style, margin)
    by_member: dict[str, list[Holding]] = {}
    for holding in () if brief else one.holdings:
        by_member.setdefault(holding.member, []).append(holding)
    for code, holdings in by_member.items():
        lines.append("")
        if name := clean((names or {}).get(code) or code):
            lines.append(margin + style.paint("member", name))
        for holding in holdings:
            lines += _holding(holding, wanted, style, margin + "  " * bool(name), len(holdings) == 1)
    return "\n".join(lines) + "\n"


def _description(one: Title) -> list[str]:
    about, numbers = describe(one.record), identifiers(one.record)
    imprint = joined(", ", joined(": ", about.place, about.publisher), str(about.year or ""))
    form = about.format.capitalize() + (
        f", {about.carrier}" if about.carrier in ("online", "microform") else ""
    )
    standard = [f"ISBN {number}" for number in numbers.isbn[:2]] + [f"ISSN {n}" for n in numbers.issn[:1]]
    return [
        about.title or f"[No title; record {one.record.id or one.id}]",
        about.original_title,
        about.author or about.responsibility,
        joined(" | ", form if about.title else "", about.edition, imprint, *standard),
    ]


def _related(related: Iterable[RelatedTitle]) -> Iterator[tuple[str, str]]:
    for one in related:
        yield _SHORT_RELATIONS[one.relation], f"{labels.related_name(one)}; rec.id={one.id}"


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


def _holding(
    holding: Holding, wanted: WantedPart | None, style: Style, margin: str, is_only: bool
) -> list[str]:
    place = joined(
        " | ", holding.location, holding.call_number, holding.copy and labels.copy_label(holding.copy)
    )
    if not (place or is_only):
        place = "[No location]"  # or it would read as more of the holding above it
    inner = margin + "  " if place else margin
    lines = _wrapped(place, style, margin, margin + "    ")
    if holding.answer:
        about = f"{labels.sentence(clean(labels.part(wanted)))}: " if wanted else ""
        answer = style.paint(holding.answer, labels.ANSWERS[holding.answer])
        lines.append(inner + about + joined("; ", answer, labels.partly(holding, wanted)))
    lines += _labelled(_facts(holding), style, inner)
    items = [item for item in holding.items if item.answer is not Coverage.NOT_HELD]
    lines += _items(holding, items, style, inner)
    if others := len(holding.items) - len(items):
        lines.append(f"{inner}({labels.counted(others, 'other piece')} not shown)")
    return lines or [margin + "Held; no details given"]


def _facts(holding: Holding) -> Iterator[tuple[str, str]]:
    if holding.shelving_title:
        yield "Shelved as", holding.shelving_title
    for kind in Kind:
        for statement in (one for one in holding.statements if one.kind is kind):
            said = "; ".join(statement.notes)
            yield labels.KINDS[kind], f"{statement.text} [{said}]".lstrip() if said else statement.text
    yield from (("Retention", notes.commitment(each)) for each in holding.commitments)
    yield from (("Policy", policy) for policy in holding.policies)
    yield from (("Note", note) for note in holding.notes)
    yield from (
        ("See also" if link.relation == "related" else "Link", labels.link_text(link))
        for link in holding.links
    )
    yield from (("Order", order.text) for order in holding.orders)


def _items(holding: Holding, items: Sequence[Item], style: Style, margin: str) -> list[str]:
    """Return a table of the items and their statuses, and a line that says where the statuses came from."""
    rows = [_cells(item) for item in items]
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in zip(*rows, strict=True)]
    now = style.now or datetime.now(UTC)
    origins = [labels.origin(item, now, is_loaded=bool(holding.member)) for item in items]
    usual = max(counts := Counter(filter(None, origins)), key=counts.__getitem__, default="")
    lines = []
    for item, row, origin in zip(items, rows, origins, strict=True):
        cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width]
        status = joined(
            ", ",
            style.paint(item.status, labels.STATUSES[item.status]),
            *map(clean, labels.circumstances(item)),
        )
        lines.append(
            margin + "  ".join([*cells, status]) + (f" ({origin})" if origin not in ("", usual) else "")
        )
        lines += _wrapped(labels.remarks(holding, item), style, margin + "    ")
    return [*lines, f"{margin}Status {usual}"] if usual else lines


def _cells(item: Item) -> list[str]:
    volume = item.volume if item.kind is Kind.BASIC else joined(" ", f"[{item.kind}]", item.volume)
    return [
        clean(cell) for cell in (volume, item.copy and labels.copy_label(item.copy), item.barcode or item.id)
    ]


def _wrapped(text: str, style: Style, first: str, later: str | None = None) -> list[str]:
    text = clean(text)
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
