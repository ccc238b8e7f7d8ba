"""`onshelf reindex`."""

from __future__ import annotations

from pathlib import Path

import click

from onshelf.cli.options import config_option
from onshelf.cli.progress import progress_bar
from onshelf.settings.reading import read_settings
from onshelf.union.load import loader


@click.command()
@config_option
def reindex(config: Path) -> None:
    """Build the search index again from the store.

    No member's files are read. A running server answers from the old index until the new one is whole.
    """
    settings = read_settings(config)
    with progress_bar() as reporter:
        titles = loader.reindex(settings, reporter)
    click.echo(f"Titles indexed: {titles:,}")
