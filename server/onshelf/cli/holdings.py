"""`onshelf holdings`: prints the holdings in MARC files, with no configuration and no merging."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryFile

import click
from msgspec.structs import replace

from onshelf import registry
from onshelf.cli.printing import text_style, warn
from onshelf.errors import OperatorError
from onshelf.files import Reject, read_records
from onshelf.files.spool import Spool
from onshelf.formats import json, marc, text
from onshelf.holdings import detection
from onshelf.holdings.bound import sharing, unite
from onshelf.holdings.parents import family_places
from onshelf.holdings.reader import HoldingsReader
from onshelf.holdings.rewriting import Rewrite, rewritten
from onshelf.holdings.rules import is_bare
from onshelf.holdings.serials import coverage
from onshelf.holdings.serials import rewrite as serials
from onshelf.holdings.standard import public_holdings_record
from onshelf.holdings.unread import UnreadFields
from onshelf.marc import charsets, marcxml, mrk
from onshelf.marc.record import Record
from onshelf.model import MemberReport, Origin, Report, Title, WantedPart
from onshelf.settings.member import Member
from onshelf.settings.output import OutputSettings

_MEMBER = "local"  # JSON needs a member for each holding; the other formats do without


@click.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="PATH...")
@click.option(
    "--dialect",
    type=click.Choice(registry.names("dialects"), case_sensitive=False),
    default=detection.STANDARD,
    show_default=True,
    help="The library system that wrote the item fields.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the JSON report.")
@click.option(
    "--mfhd",
    "syntax",
    type=click.Choice(["marc", "marcxml", "mrk"], case_sensitive=False),
    help="Write MARC 21 holdings records, in this form.",
)
@click.option("--expand", is_flag=True, help="List each issue, where the pattern allows.")
@click.option("--compress", is_flag=True, help="Join issues into runs, where the pattern allows.")
@click.option("--volume", default="", help="Say which holdings have this volume.")
@click.option("--issue", default="", help="Say which holdings have this issue.")
@click.option("--year", default="", help="Say which holdings have this year.")
@click.option("--encoding", default="", help="The character set, if it is neither UTF-8 nor MARC-8.")
def holdings(
    paths: tuple[Path, ...],
    dialect: str,
    as_json: bool,
    syntax: str | None,
    expand: bool,
    compress: bool,
    volume: str,
    issue: str,
    year: str,
    encoding: str,
) -> None:
    """Print the holdings in MARC files.

    There is one title for each bibliographic record, and one for each holdings record whose parent is in
    none of the files. Warnings go to standard error.
    """
    if expand and compress:
        raise click.UsageError("Choose one of --expand and --compress.")
    if as_json and syntax:
        raise click.UsageError("Choose one of --json and --mfhd.")
    wanted = WantedPart(volume=volume.strip(), issue=issue.strip(), year=year.strip())
    if syntax and wanted != WantedPart():
        raise click.UsageError("--volume, --issue and --year do not go with --mfhd.")
    if wanted.year and not wanted.year[:4].isdecimal():
        raise click.BadParameter(f"{year} is not a year", param_hint="--year")
    rewrite = serials.expand if expand else serials.compress if compress else None
    if encoding:
        try:
            charsets.codec(encoding)
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint="--encoding") from None
    member = Member(code=_MEMBER if as_json else "", dialect=dialect)
    # A holdings record or a bound-with may be anywhere among the files, so records are kept on disk.
    with TemporaryFile() as record_file, TemporaryFile() as title_file:
        records, titles = Spool[Record](record_file), Spool[Title](title_file)
        reader = HoldingsReader(member)
        for path in paths:
            _read(path, encoding, reader, records)
        if not records:
            raise OperatorError(f"there are no MARC records in {', '.join(map(str, paths))}")
        # A status is as old as the export that states it.
        exported = datetime.fromtimestamp(min(path.stat().st_mtime for path in paths), UTC)
        found = _titles(records, reader, exported, rewrite)
        if syntax:
            _write((one for title, own in found for one in _holdings_records(title, own, rewrite)), syntax)
            return
        for title, _ in found:
            titles.append(title)
        _print(titles, member, None if wanted == WantedPart() else wanted, as_json)


def _read(path: Path, encoding: str, reader: HoldingsReader, records: Spool[Record]) -> None:
    counts: Counter[str] = Counter()
    unread = UnreadFields()
    for found in read_records(path, encoding):
        if isinstance(found, Reject):
            warn(found)
        else:
            records.append(found)
            counts.update(detection.evidence([found]))
            unread.add(reader, [found])
    if advice := detection.advice(reader.system, counts):
        warn(f"{path}: {advice}; try --dialect {detection.likely(counts)}")
        return
    for advice in unread.advice("members.CODE"):
        message, _, field_map = advice.partition("\n")
        warn(f"{path}: {message}")
        click.echo(field_map, err=True)


def _print(titles: Spool[Title], member: Member, wanted: WantedPart | None, as_json: bool) -> None:
    shared = sharing(titles)
    bound = dict(zip(shared, unite([titles[at] for at in shared]), strict=True))
    united = (bound.get(at, title) for at, title in enumerate(titles))
    if wanted:
        united = (coverage.answered(title, wanted) for title in united)
    members = (MemberReport(code=member.code, name=member.code, hits=len(titles)),)
    head = Report(total=len(titles), members=members, wanted=wanted)
    if as_json:
        sys.stdout.buffer.writelines(json.streamed(head, united))
    else:
        style = text_style()
        click.echo(text.report(head, style), nl=False)
        for number, title in enumerate(united, 1):
            click.echo("\n" + text.title(title, wanted=wanted, style=style, number=number), nl=False)


def _titles(
    records: Spool[Record], reader: HoldingsReader, as_of: datetime, rewrite: Rewrite | None
) -> Iterator[tuple[Title, list[Record]]]:
    """Yield each title, with the holdings records that it was read from."""
    for at, children in family_places(records):
        bib, mfhd = records[at], [records[child] for child in children]
        entry = reader.read(bib, mfhd, origin=Origin.FILE, as_of=as_of)
        if entry is None:
            continue
        for warning in entry.warnings:
            warn(warning)
        source = reader.source(bib)
        held = tuple(rewritten(h, rewrite) if rewrite else h for h in entry.holdings)
        title = Title(id=source.id, record=entry.record, sources=(source,), holdings=held)
        yield title, [reader.dialect.prepare(r) for r in reader.current([bib, *mfhd]) if r.is_holdings]


def _holdings_records(title: Title, own: list[Record], rewrite: Rewrite | None) -> Iterator[Record]:
    """Yield the title's own holdings records, then a new one for each holding that had none."""
    for record in map(public_holdings_record, own):
        yield rewrite(record) if rewrite else record
    leaders = {record.leader for record in own}
    others = tuple(h for h in title.holdings if h.leader not in leaders and not is_bare(h))
    yield from marc.holdings_records(replace(title, holdings=others), OutputSettings())


def _write(records: Iterable[Record], syntax: str) -> None:
    out = sys.stdout.buffer
    if syntax == "marc":
        out.writelines(part for record in records for part in marc.holdings_iso2709(record))
    elif syntax == "mrk":
        out.writelines(f"{mrk.write(record)}\n".encode() for record in records)
    else:
        out.write(
            f'<?xml version="1.0" encoding="UTF-8"?>\n<collection xmlns="{marcxml.NAMESPACE}">\n'.encode()
        )
        out.writelines(f"{marcxml.write(record)}\n".encode() for record in records)
        out.write(b"</collection>\n")
