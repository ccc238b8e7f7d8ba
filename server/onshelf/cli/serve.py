"""`onshelf serve`."""

from __future__ import annotations

import logging
import signal
from pathlib import Path

import click

from onshelf.cli.options import config_option
from onshelf.net.deadline import Reactor
from onshelf.node import process
from onshelf.node.port import ServerCertificate, bind, listen
from onshelf.node.workers import Supervisor
from onshelf.settings.reading import read_settings
from onshelf.settings.root import Settings
from onshelf.union.load.loader import load_changed

log = logging.getLogger("onshelf")


@click.command()
@config_option
def serve(config: Path) -> None:
    """Run the server.

    Members' files that are new or changed are loaded first. The log goes to standard error, one JSON
    object a line. SIGHUP reloads the configuration, and SIGTERM finishes open requests and stops.
    """
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until there is something to reload
    settings = read_settings(config)
    listening = bind(settings.server.listen)
    request_log = process.open_request_log()
    _prepare(settings)
    url = listen(listening, settings.server)

    def reread() -> Settings:
        return _prepare(read_settings(config))

    def announce() -> None:
        log.info("Onshelf is serving Z39.50 and HTTP at %s", url)

    async def main(reactor: Reactor) -> None:
        serving = process.Process(settings, reactor, request_log)
        process.on_signals(reactor, lambda: serving.reload(reread), signal.SIGHUP)
        await serving.serve(listening, announce)

    if settings.server.workers > 1:
        Supervisor(settings, listening, reread).serve(announce)
    else:
        process.run(main)


def _prepare(settings: Settings) -> Settings:
    if settings.server.tls:
        ServerCertificate(settings.server.tls)
    load_changed(settings)
    return settings
