"""Finds adapters, ours and third parties' alike, through entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

from onshelf.errors import OperatorError
from onshelf.settings.spelling import suggestion

Group = Literal["catalogs", "dialects", "availability"]


@cache
def _installed(group: Group) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=f"onshelf.{group}")}


def names(group: Group) -> list[str]:
    return sorted(_installed(group))


def find(group: Group, name: str) -> Any:
    """The adapter's class."""
    if name not in _installed(group):
        raise OperatorError(f'"{name}" is not known; {suggestion(name, names(group))}')
    try:
        return _installed(group)[name].load()
    except (ImportError, AttributeError) as error:
        raise OperatorError(f'the adapter "{name}" is installed but cannot be loaded: {error}') from error
