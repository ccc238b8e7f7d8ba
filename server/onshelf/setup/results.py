"""The result of one check."""

from __future__ import annotations

from enum import StrEnum

from msgspec import Struct


class Severity(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "FAILED"


class CheckResult(Struct, frozen=True):
    level: Severity
    subject: str
    text: str
    lines: tuple[str, ...] = ()  # to put in the configuration
