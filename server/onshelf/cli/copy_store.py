"""`onshelf copy-store`."""

from __future__ import annotations

from pathlib import Path

import click

from onshelf.cli.options import config_option
from onshelf.cli.progress import progress_bar
from onshelf.settings.reading import read_settings
from onshelf.union.store.copying import copy_to_postgres


@click.command("copy-store")
@config_option
@click.option("--force", is_flag=True, help="Replace whatever the PostgreSQL store already holds.")
def copy_store(config: Path, force: bool) -> None:
    """Copy the SQLite store into PostgreSQL.

    It reads the store in data_dir, and writes to the database named by [store] url. Title ids stay the
    same, and the SQLite file is left as it is.
    """
    settings = read_settings(config)
    with progress_bar() as reporter:
        titles = copy_to_postgres(settings, reporter.progress, force=force)
    click.echo(f"Titles copied: {titles:,}")
