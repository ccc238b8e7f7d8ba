"""One serial with 1,000, then 10,000 parts, through reading, coverage, the combined run and each format."""

from __future__ import annotations

import gc
import time
import tracemalloc
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from itertools import count

import click
import msgspec
from msgspec.structs import replace

from onshelf.formats import daia, isohold, json, marc, opac, text
from onshelf.holdings.reader import HoldingsReader
from onshelf.holdings.rewriting import rewritten
from onshelf.holdings.serials import coverage, rewrite
from onshelf.holdings.summary import combined_runs
from onshelf.marc.record import Field, Record
from onshelf.model import Origin, Title, WantedPart
from onshelf.settings.member import Member
from onshelf.settings.output import OutputSettings

Issue = tuple[int, int, int]  # volume, number, year
Step = Callable[[], object]

_MONTHS = ("Jan.", "Feb.", "Mar.", "Apr.", "May", "June", "July", "Aug.", "Sept.", "Oct.", "Nov.", "Dec.")
_ISSUES_A_VOLUME = 60
_FIRST_YEAR = 1830
_first_volumes = count(3000, 1000)  # no two serials share a label, so that no cache answers


def _field(tag: str, indicators: str = "  ", /, **subfields: object) -> Field:
    return Field.of(tag, indicators, ((code[-1], str(value)) for code, value in subfields.items()))


def _month(number: int) -> int:
    return 1 + (number - 1) * 12 // _ISSUES_A_VOLUME


def _label(volume: int, number: int, year: int) -> str:
    return f"v.{volume}:no.{number} ({year}:{_MONTHS[_month(number) - 1]})"


def _labelled(issues: list[Issue]) -> Iterator[Field]:
    for at, issue in enumerate(issues):
        yield _field("952", a="MAIN", c="PER", o="Q1 .N2", p=f"3{at:09}", h=_label(*issue))


def _coded(issues: list[Issue]) -> Iterator[Field]:
    yield _field("852", b="per", h="Q1 .N2")
    yield _field("853", "20", _8=1, a="v.", b="no.", u=_ISSUES_A_VOLUME, v="r", i="(year)", j="(month)")
    for at, (volume, number, year) in enumerate(issues, 1):
        yield _field("863", "41", _8=f"1.{at}", a=volume, b=number, i=year, j=f"{_month(number):02}")


def _linked(issues: list[Issue]) -> Iterator[Field]:
    yield from _coded(issues)
    for at in range(1, len(issues) + 1):
        yield _field("876", _8=f"1.{at}", a=f"i{at:06}", p=f"3{at:09}")


def _written(issues: list[Issue]) -> Iterator[Field]:
    yield _field("852", b="per", h="Q1 .N2")
    yield from (_field("866", "41", _8=0, a=_label(*issue)) for issue in issues)


def _shelved_apart(issues: list[Issue]) -> Iterator[Field]:
    for at, issue in enumerate(issues):
        yield _field("852", _0=f"h{at:06}", b="stacks", h=f"Q{at} .N2")
        yield _field("876", _0=f"h{at:06}", _3=_label(*issue), p=f"3{at:09}")


SHAPES = {"952": _labelled, "863": _coded, "863+876": _linked, "866": _written, "852+876": _shelved_apart}


def steps(shape: str, size: int) -> Iterator[tuple[str, Step]]:
    """Each step works on what the ones before it made. Every seventh issue is lacking."""
    first = next(_first_volumes)
    places = (divmod(at + at // 6, _ISSUES_A_VOLUME) for at in range(size))
    issues = [(first + volume, 1 + number, _FIRST_YEAR + volume) for volume, number in places]
    fields = [Field("001", "s1"), _field("245", "00", a="Proceedings"), *SHAPES[shape](issues)]
    record = Record.of("00000nas a2200000 a 4500", fields)
    reader, settings = HoldingsReader(Member(code="north", dialect="koha")), OutputSettings()
    title = Title(id="s1", record=record, sources=(), holdings=())

    def read() -> None:
        nonlocal title
        entry = reader.read(record, origin=Origin.FILE, as_of=datetime.now(UTC))
        assert entry
        title = replace(title, record=entry.record, holdings=entry.holdings)

    def ask() -> None:
        wanted = WantedPart(volume=str(first + 5), issue="2")
        assert "held" in {coverage.answer(holding, wanted).answer for holding in title.holdings}

    yield "Reading", read
    yield "Coverage", ask
    yield "Coverage again", ask
    yield "Combined run", lambda: combined_runs(title)
    yield "JSON", lambda: msgspec.json.encode(json.title(title))
    yield "Text", lambda: text.title(title)
    yield "MARC", lambda: marc.iso2709(title, settings)
    yield "MARCXML", lambda: marc.xml(title, settings)
    yield "MFHD", lambda: [marc.holdings_iso2709(one) for one in marc.holdings_records(title, settings)]
    yield "OPAC", lambda: opac.xml(title)
    yield "ISO 20775", lambda: isohold.xml(title)
    yield "DAIA", lambda: daia.document("urn:s1", "s1", [title], {}, ())
    yield "Compressing", lambda: [rewritten(holding, rewrite.compress) for holding in title.holdings]


def seconds(step: Step) -> float:
    gc.collect()
    began = time.process_time()
    step()
    return time.process_time() - began


def peak_bytes(step: Step) -> float:
    tracemalloc.start()
    step()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def least(measure: Callable[[Step], float], shape: str, size: int, rounds: int) -> dict[str, float]:
    runs = [{name: measure(step) for name, step in steps(shape, size)} for _ in range(rounds)]
    return {name: min(run[name] for run in runs) for name in runs[0]}


@click.command(help=__doc__)
@click.option("--size", default=10_000, show_default=True, help="Parts in the larger serial.")
@click.option("--rounds", default=3, show_default=True, help="The least time of so many is shown.")
@click.option("--memory", is_flag=True, help="Show each step's peak allocation, not its CPU time.")
@click.option("--shape", "shapes", multiple=True, type=click.Choice(list(SHAPES)), help="Only this one.")
def main(size: int, rounds: int, memory: bool, shapes: tuple[str, ...]) -> None:
    gc.set_threshold(20_000)  # as the server does
    measure, scale, unit = (peak_bytes, 1e-6, "MB") if memory else (seconds, 1e3, "ms")
    rows: dict[str, list[str]] = {f"{unit} at {size:,} (growth)": list(shapes or SHAPES)}
    for shape in shapes or SHAPES:
        small, large = (least(measure, shape, n, 1 if memory else rounds) for n in (size // 10, size))
        for name, used in large.items():
            rows.setdefault(name, []).append(f"{used * scale:,.0f} ({used / small[name]:.1f}x)")
    for name, cells in rows.items():
        click.echo(f"{name:24}" + "".join(f"{cell:>16}" for cell in cells))


if __name__ == "__main__":
    main()
