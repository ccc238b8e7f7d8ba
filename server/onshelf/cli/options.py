"""Options that several commands share."""

from pathlib import Path

import click

DEFAULT_CONFIG = Path("onshelf.toml")

config_option = click.option(
    "-c",
    "--config",
    type=click.Path(path_type=Path),
    default=DEFAULT_CONFIG,
    show_default=True,
    metavar="FILE",
    help="The configuration file.",
)

database_option = click.option(
    "--database", default="all", show_default=True, metavar="NAME", help="A member's code, or a group."
)
