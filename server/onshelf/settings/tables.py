"""Turns a TOML table into its `Section`, or names the key, the mistake and the likely fix."""

import re
from enum import Enum
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import msgspec

from onshelf.errors import OperatorError
from onshelf.settings.limits import Limits
from onshelf.settings.member import Member, System
from onshelf.settings.root import Settings
from onshelf.settings.server import ServerSettings
from onshelf.settings.spelling import suggestion

T = TypeVar("T")

_TYPE_NAMES = {
    "str": "text in quotes",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list in [ ]",
    "object": "a table",
    "null": "nothing",
}
_HOMES: dict[str, type[msgspec.Struct]] = {
    "above the first table": Settings,
    "under [members.CODE]": Member,
    "under [server]": ServerSettings,
    "under [limits]": Limits,
}


def convert(value: object, kind: type[T], key: str, folder: Path) -> T:
    """`key` is the value's dotted name, and paths are relative to `folder`."""
    converted: T = _convert(value, kind, key, folder)
    return converted


def _convert(value: Any, kind: Any, key: str, folder: Path) -> Any:
    # msgspec could do this in one call, but its errors name neither a table's key nor the choices.
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType) and len(arguments) == 2 and type(None) in arguments:
        return _convert(value, arguments[0], key, folder)
    if isinstance(value, msgspec.Struct):
        return value
    if isinstance(value, dict) and isinstance(kind, type) and issubclass(kind, msgspec.Struct):
        return _section(value, kind, key, folder)
    if isinstance(value, dict) and origin is dict:
        return {name: _convert(each, arguments[1], f"{key}.{name}", folder) for name, each in value.items()}
    if isinstance(value, list) and origin is tuple and arguments[1:] == (...,):
        return tuple(_convert(each, arguments[0], f"{key}[{n}]", folder) for n, each in enumerate(value, 1))
    if (choices := _choices(kind)) and value not in choices:
        raise OperatorError(f'{key}: "{value}" is not known; {suggestion(str(value), map(str, choices))}')
    try:
        # Not strict, so that a number can come from the environment, as text.
        return msgspec.convert(value, kind, strict=False, dec_hook=lambda _, text: _path(text, folder))
    except msgspec.ValidationError as error:
        raise OperatorError(f"{key}: {_in_plain_words(error)}") from None


def _section(table: dict[str, Any], kind: type[msgspec.Struct], key: str, folder: Path) -> Any:
    fields = _fields(kind)
    prefix = f"{key}." if key else ""
    for name in table:
        if name not in fields:
            raise OperatorError(f"{prefix}{name}: {_no_such_key(name, fields.keys() - _internal(kind))}")
    for name, field in fields.items():
        if field.required and name not in table:
            raise OperatorError(f"{prefix}{name}: this key is needed; add it")
    values = {
        fields[name].name: _convert(table[name], fields[name].type, prefix + name, folder) for name in table
    }
    try:
        return kind(**values)
    except ValueError as error:
        raise OperatorError(f"{key}: {error}") from None


@cache
def _fields(kind: type[msgspec.Struct]) -> dict[str, msgspec.structs.FieldInfo]:
    return {field.encode_name: field for field in msgspec.structs.fields(kind)}


def _internal(kind: type) -> set[str]:
    """Return the fields that Onshelf fills in, which are not keys of the file."""
    return {"code", "members"} if issubclass(kind, System) else set()


def _no_such_key(name: str, known: set[str]) -> str:
    fix = suggestion(name, known)
    # In TOML, a line added at the end belongs to the last table, whatever was meant.
    home = next((place for place, section in _HOMES.items() if name in section.__struct_fields__), "")
    if home and name != "code" and not fix.endswith("?"):
        return f"no such key here; put it {home}"
    return f"no such key; {fix}"


def _choices(kind: Any) -> list[Any]:
    if get_origin(kind) is Annotated:
        return _choices(get_args(kind)[0])
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    if isinstance(kind, type) and issubclass(kind, Enum):
        return [choice.value for choice in kind]
    return []


def _path(text: object, folder: Path) -> Path:
    if not isinstance(text, str) or "\0" in text:
        raise TypeError("Expected a path in quotes")
    return folder / (Path.home() / text[2:] if text.startswith("~/") else text)


def _in_plain_words(error: msgspec.ValidationError) -> str:
    def name_types(found: re.Match[str]) -> str:
        return " or ".join(_TYPE_NAMES.get(name, name) for name in found[1].split(" | "))

    words = re.sub(r"`([a-z |]+)`", name_types, str(error).partition(" - at `")[0])
    return words.replace("Expected", "expected").replace(", got", ", but found").replace("regex ", "")
