"""Reads the configuration file."""

import codecs
import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from onshelf.errors import OperatorError
from onshelf.settings.root import Settings
from onshelf.settings.spelling import suggestion, syntax_hint
from onshelf.settings.systems import build_members
from onshelf.settings.tables import convert

# A database is served at /NAME, so it cannot be called what a page is. /daia is told by its parameters.
RESERVED_NAMES = frozenset({"all", "default", "api", "health", "metrics", "static", "status", "title"})

_VARIABLE = re.compile(r"\$(\$?)\{(\w+)\}")
_DATABASE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")


def read_settings(path: Path) -> Settings:
    table = read_table(path)
    try:
        return build_settings(table, path.absolute().parent)
    except OperatorError as error:
        raise OperatorError(f"{path}: {error}") from None


def read_table(path: Path) -> dict[str, Any]:
    """The file as TOML, with no key checked."""
    try:
        text = _decode(path.read_bytes())
        return tomllib.loads(text)
    except FileNotFoundError:
        problem = "no such file; name one with -c, or write one with `onshelf init`"
    except OSError as error:
        problem = str(error.strerror)
    except tomllib.TOMLDecodeError as error:
        problem = f"not valid TOML: {error}{syntax_hint(text, str(error))}"
    except RecursionError:
        problem = "not valid TOML: it is nested too deeply"
    except ValueError as error:
        problem = str(error)
    raise OperatorError(f"{path}: {problem}")


def build_settings(table: dict[str, Any], folder: Path) -> Settings:
    """Settings from a parsed file. Its paths are relative to `folder`."""
    table = {"data_dir": "data", **_expand(table, "")}
    members = convert(table.pop("members", {}), dict[str, dict[str, Any]], "members", folder)
    systems = convert(table.pop("systems", {}), dict[str, dict[str, Any]], "systems", folder)
    settings = convert(table, Settings, "", folder)
    if not members:
        raise OperatorError("there are no members; add a [members.CODE] table with a catalog")
    libraries, sources = build_members(members, systems, folder)
    try:
        matching = settings.matching.by_system({code: each.system_code for code, each in libraries.items()})
    except ValueError as error:
        raise OperatorError(f"matching: {error}") from None
    settings = replace(settings, matching=matching, members=libraries, systems=sources)
    _check_names(settings)
    return settings


def encoding_of(raw: bytes) -> str:
    """A codec that keeps any byte-order mark."""
    if raw.startswith(codecs.BOM_UTF16_BE) or raw[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if raw.startswith(codecs.BOM_UTF16_LE) or raw[1:2] == b"\0" else "utf-8"


def _decode(raw: bytes) -> str:
    try:
        return re.sub("\r\n?", "\n", raw.decode(encoding_of(raw))).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8; save the file as UTF-8") from None


def _expand(value: Any, key: str) -> Any:
    """Replace ${NAME} from the environment, after parsing, so that a value can never become syntax."""

    def look_up(found: re.Match[str]) -> str:
        if found[1]:
            return found[0][1:]
        if found[2] not in os.environ:
            raise OperatorError(f"{key}: the environment variable {found[2]} is not set")
        return os.environ[found[2]]

    if isinstance(value, dict):
        return {name: _expand(each, f"{key}.{name}" if key else name) for name, each in value.items()}
    if isinstance(value, list):
        return [_expand(each, key) for each in value]
    return _VARIABLE.sub(look_up, value) if isinstance(value, str) else value


def _check_names(settings: Settings) -> None:
    taken = set(RESERVED_NAMES)
    for name, system in settings.systems.items():
        if system.is_shared:
            _check_spelling("systems", name)
    sections: dict[str, Iterable[str]] = {
        "members": settings.members,
        "groups": settings.groups,
        "databases": settings.client_databases,
    }
    for section, names in sections.items():
        for name in names:
            _check_spelling(section, name)
            if name.lower() in taken:
                user = "the server itself" if name.lower() in RESERVED_NAMES else "another database"
                raise OperatorError(f'{section}.{name}: the name "{name}" is taken by {user}; choose another')
            taken.add(name.lower())
    for name, codes in settings.groups.items():
        if not codes:
            raise OperatorError(f"groups.{name}: the group is empty; list its members' codes")
        _check_known(f"groups.{name}", codes, "member", list(settings.members))
    for name, database in settings.client_databases.items():
        if database.members == ():
            raise OperatorError(f"databases.{name}.members: the list is empty; leave it out to mean all")
        _check_known(f"databases.{name}.members", database.members or (), "member", list(settings.members))
    databases = list(settings.databases)
    for name, account in settings.accounts.items():
        _check_known(f"accounts.{name}.databases", account.databases, "database", databases)
    _check_known("server.anonymous", settings.server.anonymous or (), "database", databases)
    _check_known("output.marc8_databases", settings.output.marc8_databases, "database", databases)


def _check_spelling(section: str, name: str) -> None:
    if not _DATABASE_NAME.fullmatch(name):
        raise OperatorError(f'{section}."{name}": a name may have only letters, digits, "-", "_" and "."')


def _check_known(key: str, names: tuple[str, ...], what: str, known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise OperatorError(f'{key}: there is no {what} "{name}"; {suggestion(name, known)}')
