"""Starts the demo's members on loopback, then the consortium's server in front of them."""

from __future__ import annotations

import shutil
import socket
import tomllib
from collections.abc import Callable
from pathlib import Path
from string import Template

from msgspec.structs import replace

from onshelf.demo.circulation import DemoCirculation
from onshelf.net.deadline import Reactor
from onshelf.node import process
from onshelf.node.port import bind, listen
from onshelf.node.server import Server
from onshelf.settings.reading import build_settings
from onshelf.settings.root import Settings
from onshelf.union.load.loader import load_changed

FILES = Path(__file__).with_name("consortium")


def run_demo(port: int, folder: Path, on_ready: Callable[[Path, str], object]) -> None:
    """Serve until stopped, from `folder`. `on_ready` gets the configuration's path and the address."""
    front, hill, sip2 = bind(f"127.0.0.1:{port}"), bind("127.0.0.1:0"), bind("127.0.0.1:0")
    # Status is dated by its export, so the copies must not keep the dates of the installed files.
    shutil.copytree(FILES, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    addresses = {"SIP2_ADDRESS": _address(sip2), "HILL_ADDRESS": _address(hill)}
    hill_settings = _prepare(folder / "hill.toml", addresses, hill)
    settings = _prepare(folder / "consortium.toml", addresses, front)
    sip2.listen()
    request_log = process.open_request_log()
    address = _address(front)

    async def main(reactor: Reactor) -> None:
        reactor.adoptStreamPort(sip2.fileno(), sip2.family, DemoCirculation(folder / "loans.csv"))
        hill_server = Server(hill_settings, reactor, request_log)
        await hill_server.start(hill)
        try:
            consortium = process.Process(settings, reactor, request_log)
            await consortium.serve(front, lambda: on_ready(folder / "consortium.toml", address))
        finally:
            await hill_server.drain()

    process.run(main)


def _address(bound: socket.socket) -> str:
    return f"127.0.0.1:{bound.getsockname()[1]}"


def _prepare(config: Path, addresses: dict[str, str], bound: socket.socket) -> Settings:
    text = Template(config.read_text("utf-8")).substitute(addresses)
    config.write_text(text, "utf-8")
    settings = build_settings(tomllib.loads(text), config.parent)
    settings = replace(settings, server=replace(settings.server, listen=_address(bound)))
    load_changed(settings)
    listen(bound, settings.server)
    return settings
