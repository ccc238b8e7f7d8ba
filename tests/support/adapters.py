"""Asking an availability adapter as the server does, from its configuration table."""

from contextlib import asynccontextmanager
from pathlib import Path

from twisted.internet import reactor

from onshelf.availability.source import StatusSource
from onshelf.net.deadline import Deadline
from onshelf.net.shared_state import SharedState
from onshelf.settings.reading import build_settings


def settings_for(table, limits=(), **member):
    member = {"catalog": {"type": "marc", "files": ["none.mrc"]}, "timezone": "UTC", **member}
    return build_settings(
        {"members": {"m": {"availability": {"cache_seconds": 0, **table}, **member}}, "limits": dict(limits)},
        Path(),
    )


@asynccontextmanager
async def source_for(table, **member):
    settings = settings_for(table, **member)
    source = StatusSource(settings.members["m"], settings.limits, reactor, SharedState(reactor))
    try:
        yield source
    finally:
        await source.system.close()


@asynccontextmanager
async def asking(table, **member):
    """Yields `await ask(*keys)`, which gives the fresh items by key, and the outcome."""

    async def ask(*keys, seconds=20):
        snapshots, outcome = await source.read(keys, Deadline(reactor, seconds))
        return {key: each.items for key, each in snapshots.items() if not each.is_stale}, outcome

    async with source_for(table, **member) as source:
        yield ask


async def ask_once(table, *keys, seconds=20, **member):
    async with asking(table, **member) as ask:
        return await ask(*keys, seconds=seconds)


async def items_of(table, key, **member):
    found, outcome = await ask_once(table, key, **member)
    assert outcome.state == "ok", outcome.message
    return found[key]
