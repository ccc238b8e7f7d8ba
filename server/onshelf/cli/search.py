"""`onshelf search`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import click
from msgspec.structs import replace

from onshelf.cli.options import config_option, database_option
from onshelf.cli.printing import print_report
from onshelf.cli.searching import members_of, with_service
from onshelf.model import Report
from onshelf.net.deadline import Deadline
from onshelf.query import cql
from onshelf.query.plain import understand
from onshelf.search.service import SearchService
from onshelf.settings.reading import read_settings


@click.command()
@config_option
@click.argument("query", nargs=-1, required=True, metavar="QUERY")
@database_option
@click.option("--volume", default="", help="Say who has this volume.")
@click.option("--issue", default="", help="Say who has this issue.")
@click.option("--year", default="", help="Say who has this year.")
@click.option("--available", is_flag=True, help="Only titles with a copy on the shelf now.")
@click.option("--start", type=click.IntRange(min=1), default=1, help="The first title to show.")
@click.option("--count", type=click.IntRange(min=0), default=10, show_default=True, help="How many to show.")
@click.option("--json", "as_json", is_flag=True, help="Print the JSON report.")
def search(
    config: Path,
    query: tuple[str, ...],
    database: str,
    volume: str,
    issue: str,
    year: str,
    available: bool,
    start: int,
    count: int,
    as_json: bool,
) -> None:
    """Search the members, and print who holds each title.

    QUERY is plain words, an ISBN or ISSN, or CQL. No server needs to be running.

    \b
      onshelf search moby dick
      onshelf search 978-1-99999-031-2
      onshelf search 'dc.creator = darwin and dc.date > 2000'
      onshelf search estuary studies --volume 12 --issue 3
    """
    settings = read_settings(config)
    asked = understand(" ".join(query), settings.limits)
    asked = cql.qualify(asked, volume, issue, year, "true" if available else "")
    asked = replace(asked, members=members_of(settings, database))

    async def answer(service: SearchService, deadline: Callable[[], Deadline]) -> Report:
        report = await service.report(asked, start, count, deadline())
        return await service.annotated(report, asked, " ".join(query), deadline())

    print_report(with_service(settings, answer), as_json=as_json)
