"""`onshelf demo`."""

import shlex
import sys
import tempfile
from pathlib import Path

import click

from onshelf.demo.running import run_demo

_WELCOME = """\
Onshelf is serving five invented libraries at {address}. Press Ctrl-C to stop.

In a browser:
  http://{address}/?q=moby+dick
  http://{address}/?q=estuary+studies
  http://{address}/?q=pride+and+prejudice

As JSON and over SRU:
  curl 'http://{address}/api/search?q=frankenstein'
  curl 'http://{address}/all?version=1.2&operation=searchRetrieve&query=dc.creator=darwin'

Who can lend Pride and prejudice to Ashby Library:
  curl 'http://{address}/api/lenders?q=9781999990107&for=ashby'

Over Z39.50:
  zoomsh 'connect {address}/all' 'set preferredRecordSyntax opac' 'search @attr 1=4 walden' 'show 0 1' quit

In another terminal:
  {search} moby dick
  {search} estuary studies --volume 12
"""


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=2100, show_default=True, help="On 127.0.0.1.")
def demo(port: int) -> None:
    """Serve a small built-in consortium, and print searches to try.

    One member is loaded from MARC 21 holdings and has a SIP2 circulation system, one is loaded from a
    Koha export, one is searched over Z39.50, and two share one system. Nothing is kept afterwards.
    """

    def welcome(config: Path, address: str) -> None:
        search = shlex.join([*_this_command(), "search", "-c", str(config)])
        click.echo(_WELCOME.format(address=address, search=search))

    with tempfile.TemporaryDirectory(prefix="onshelf-demo-") as folder:
        run_demo(port, Path(folder), welcome)


def _this_command() -> list[str]:
    """Return the command as it was typed, since `make demo` does not put it on the PATH."""
    return [sys.executable, "-m", "onshelf"] if sys.argv[0].endswith("__main__.py") else [sys.argv[0]]
