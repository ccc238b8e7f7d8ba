"""The base of catalog adapters whose records are loaded into the union catalog."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import ClassVar

from msgspec import Struct

from onshelf.marc.record import Record
from onshelf.settings.limits import Limits
from onshelf.settings.member import Member
from onshelf.settings.root import Settings
from onshelf.settings.section import Section


class HarvestedRecord(Struct, frozen=True):
    """What a repository now has under one of its own identifiers. No records means it was deleted."""

    label: str
    records: tuple[Record, ...] = ()
    fault: str = ""  # why it could not be read; what was loaded under this label is then kept


class LoadInput(Struct, frozen=True, kw_only=True):
    """The input of one load."""

    files: tuple[Path, ...] = ()
    harvested_records: Iterable[HarvestedRecord] = ()
    replaces: bool = True  # whether it is everything the member has
    bookmark: str = ""  # handed back to the feed at the next load


class Feed(ABC):
    """Its methods may block. They raise OperatorError for a local fault, MemberFailure for a remote one."""

    Settings: ClassVar[type[Section]]

    def __init__(self, member: Member, limits: Limits) -> None:
        assert member.catalog
        self.member = member
        self.settings = member.catalog.settings
        self.limits = limits

    @property
    def has_source(self) -> bool:
        """False for a member that is only ever loaded from files named on the command line."""
        return True

    @abstractmethod
    def stamp(self) -> str:
        """Identify the source, without using the network.

        A server loads the member at start when this has changed, and the old bookmark is dropped.
        """

    @abstractmethod
    def deliver(self, bookmark: str) -> LoadInput:
        """What has changed since the bookmark, or everything if it is empty."""

    @abstractmethod
    def probe(self) -> str:
        """Check that the source can be read, and describe it in a few words."""


def loaded_members(settings: Settings) -> dict[str, Member]:
    members = settings.members.items()
    return {code: each for code, each in members if each.catalog and issubclass(each.catalog.cls, Feed)}


def feeds_of(settings: Settings) -> dict[str, Feed]:
    members = loaded_members(settings).items()
    return {code: each.catalog.cls(each, settings.limits) for code, each in members if each.catalog}
