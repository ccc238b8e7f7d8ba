"""Options that several commands share."""

from pathlib import Path

import click

config_option = click.option(
    "-c",
    "--config",
    type=click.Path(path_type=Path),
    default="onshelf.toml",
    show_default=True,
    metavar="FILE",
    help="The configuration file.",
)
