"""Reads the configuration file."""

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from onshelf import registry
from onshelf.errors import OperatorError
from onshelf.marc import charsets
from onshelf.settings.member import Adapter, Member
from onshelf.settings.root import Settings
from onshelf.settings.spelling import suggestion, syntax_hint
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
    settings = convert(table, Settings, "", folder)
    if not members:
        raise OperatorError("there are no members; add a [members.CODE] table with a catalog")
    settings = replace(
        settings, members={code: _member(code, each, folder) for code, each in members.items()}
    )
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


def _member(code: str, table: dict[str, Any], folder: Path) -> Member:
    key = f"members.{code}"
    if "catalog" not in table:
        raise OperatorError(
            f'{key}.catalog: this key is needed, such as {{ type = "marc", files = ["x.mrc"] }}'
        )
    if "code" in table:
        raise OperatorError(f"{key}.code: no such key; a member's code is the name of its table")
    table = {"name": code, **table, "code": code}
    table["catalog"] = _adapter("catalogs", table["catalog"], f"{key}.catalog", folder)
    if "availability" in table:
        table["availability"] = _adapter("availability", table["availability"], f"{key}.availability", folder)
    member = convert(table, Member, key, folder)
    _find("dialects", member.dialect, f"{key}.dialect")
    try:
        charsets.codec(member.encoding)
    except ValueError as error:
        raise OperatorError(f"{key}.encoding: {error}") from None
    try:
        if member.timezone:
            ZoneInfo(member.timezone)
    except (KeyError, ValueError, OSError):
        raise OperatorError(
            f'{key}.timezone: "{member.timezone}" is not known; use a name such as "America/Chicago"'
        ) from None
    return member


def _adapter(group: registry.Group, value: object, key: str, folder: Path) -> Adapter[Any]:
    table = convert(value, dict[str, Any], key, folder)
    if "type" not in table:
        raise OperatorError(f"{key}.type: this key is needed; use one of: {', '.join(registry.names(group))}")
    name = str(table.pop("type"))
    cls = _find(group, name, f"{key}.type")
    return Adapter(name, cls, convert(table, cls.Settings, key, folder))


def _find(group: registry.Group, name: str, key: str) -> Any:
    try:
        return registry.find(group, name)
    except OperatorError as error:
        raise OperatorError(f"{key}: {error}") from None


def _check_names(settings: Settings) -> None:
    taken = set(RESERVED_NAMES)
    for section, names in (("members", settings.members), ("groups", settings.groups)):
        for name in names:
            if not _DATABASE_NAME.fullmatch(name):
                raise OperatorError(
                    f'{section}."{name}": a name may have only letters, digits, "-", "_" and "."'
                )
            if name.lower() in taken:
                user = "the server itself" if name.lower() in RESERVED_NAMES else "another database"
                raise OperatorError(f'{section}.{name}: the name "{name}" is taken by {user}; choose another')
            taken.add(name.lower())
    for name, codes in settings.groups.items():
        if not codes:
            raise OperatorError(f"groups.{name}: the group is empty; list its members' codes")
        _check_known(f"groups.{name}", codes, "member", list(settings.members))
    databases = list(settings.databases)
    for name, account in settings.accounts.items():
        _check_known(f"accounts.{name}.databases", account.databases, "database", databases)
    _check_known("server.anonymous", settings.server.anonymous or (), "database", databases)
    _check_known("output.marc8_databases", settings.output.marc8_databases, "database", databases)


def _check_known(key: str, names: tuple[str, ...], what: str, known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise OperatorError(f'{key}: there is no {what} "{name}"; {suggestion(name, known)}')
