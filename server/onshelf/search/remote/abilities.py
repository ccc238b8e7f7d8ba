"""What a remote catalog has been found to support or refuse, kept in a file so that a new process knows."""

from __future__ import annotations

import os
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path

import msgspec

from onshelf.net.deadline import Reactor
from onshelf.settings.member import System

# The name of an index is a feature too.
OPAC_SYNTAX = "opac_syntax"
STOP_WORDS = "stop_words"  # whether words such as "the" can be searched for

# A running server tries everything again each day. Without one, a finding is dropped after two days.
SECONDS_BETWEEN_TRIALS = 24 * 3600.0
SECONDS_TO_KEEP = 2 * SECONDS_BETWEEN_TRIALS
SECONDS_IF_DOUBTFUL = 600.0  # for a refusal that may have had another cause


class _Findings(msgspec.Struct):
    catalog: str = ""  # a digest of the settings under which they were made
    features: dict[str, tuple[bool, float]] = {}  # whether each works, and until when that holds


class Abilities:
    """A feature that has not been tried is assumed to work. The file is only a cache, and may be deleted."""

    def __init__(self, clock: Reactor) -> None:
        self._clock = clock
        self._path: Path | None = None
        self._findings = _Findings()
        self._refused: frozenset[str] = frozenset()
        self._expires = float("inf")

    def keep_in(self, folder: Path, system: System) -> None:
        """Adopt the findings in the system's file, unless its settings have changed, and save new ones."""
        assert system.catalog is not None
        settings = msgspec.structs.asdict(system.catalog.settings) | {"password": ""}
        digest = blake2b(repr(settings).encode(), digest_size=8).hexdigest()
        self._path, self._findings = folder / f"{system.code}.json", _Findings(digest)
        with suppress(OSError, msgspec.DecodeError):
            saved = msgspec.json.decode(self._path.read_bytes(), type=_Findings)
            if saved.catalog == digest:
                self._findings = saved
        self._update()

    @property
    def refused(self) -> frozenset[str]:
        if self._refused and self._expires <= self._clock.seconds():
            self._update()
        return self._refused

    def has_worked(self, feature: str) -> bool:
        return self._findings.features.get(feature, (False,))[0]

    def note(self, feature: str, works: bool, seconds: float = SECONDS_TO_KEEP) -> None:
        if not (works and self.has_worked(feature)):
            self._findings.features[feature] = works, self._clock.seconds() + seconds
            self._update()
            self._save()

    def forget(self, feature: str) -> None:
        self._findings.features.pop(feature, None)
        self._update()

    def _update(self) -> None:
        now = self._clock.seconds()
        refused = {
            name: at for name, (works, at) in self._findings.features.items() if not works and at > now
        }
        self._refused = frozenset(refused)
        self._expires = min(refused.values(), default=float("inf"))

    def _save(self) -> None:
        if self._path is not None:
            draft = self._path.with_suffix(f".{os.getpid()}")  # several workers may save at once
            with suppress(OSError):
                draft.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(msgspec.json.encode(self._findings))
                draft.replace(self._path)
