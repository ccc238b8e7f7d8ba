"""What derived data was made with. When a fingerprint changes, the data is derived again."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from functools import cache
from hashlib import blake2b
from pathlib import Path

from msgspec import json
from msgspec.structs import replace

import onshelf
from onshelf import registry
from onshelf.settings.member import Member

# The code and tables that decide what an entry, a title or an index document holds.
_DERIVING_CODE = (
    "model.py",
    *(f"{package}/**/*.*" for package in ("marc", "holdings", "match")),
    *(f"union/{name}.py" for name in ("access_points", "document", "families", "rows", "terms", "titles")),
)


def reading_settings(member: Member) -> Member:
    """Only what bears on reading its records: no secrets, and nothing that a worker cannot import."""
    return replace(member, catalog=None, availability=None, encoding="")


@cache
def code_fingerprint() -> str:
    root = Path(onshelf.__file__).parent
    paths = [path for pattern in _DERIVING_CODE for path in sorted(root.glob(pattern))]
    return _hash(path.read_bytes() for path in paths if path.parent.name != "__pycache__")


def member_fingerprint(member: Member) -> str:
    settings = json.encode(reading_settings(member), order="sorted")
    return _hash([code_fingerprint().encode(), _dialect_code(member.dialect), settings])


@cache
def _dialect_code(dialect: str) -> bytes:
    classes = registry.find("dialects", dialect).__mro__
    modules = [
        sys.modules[cls.__module__] for cls in classes if cls.__module__ not in sys.stdlib_module_names
    ]
    return b"".join(Path(module.__file__).read_bytes() for module in modules if module.__file__)


def _hash(parts: Iterable[bytes]) -> str:
    return blake2b(b"\0".join(parts), digest_size=12).hexdigest()
