"""What a check has to say."""

from __future__ import annotations

from enum import StrEnum

from msgspec import Struct


class Level(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "FAILED"


class Finding(Struct, frozen=True):
    level: Level
    subject: str
    text: str
    lines: tuple[str, ...] = ()  # to put in the configuration
