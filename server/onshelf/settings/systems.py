"""Builds the members and their systems from [members] and [systems]."""

from itertools import combinations, product
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from onshelf import registry
from onshelf.errors import OperatorError
from onshelf.marc import charsets
from onshelf.settings.library_codes import overlap
from onshelf.settings.member import Adapter, Member, System
from onshelf.settings.root import kbart_code
from onshelf.settings.spelling import suggestion
from onshelf.settings.tables import convert

S = TypeVar("S", bound=System)
Tables = dict[str, dict[str, Any]]

# A shared system's records are read once for all its members, so these can only be set on the system.
_SYSTEM_ONLY = (
    "dialect",
    "fields",
    "circulation_id",
    "check_digits",
    "encoding",
    "day_first",
    "bare_records",
    "public_notes",
    "stale_days",
)
_DEFAULTS_FOR_MEMBERS = ("timezone", "summaries_state_gaps")


def build_members(
    member_tables: Tables, system_tables: Tables, folder: Path
) -> tuple[dict[str, Member], dict[str, System]]:
    """Return the members, and every system that has their records."""
    shared = {code: _section(System, "systems", code, each, folder) for code, each in system_tables.items()}
    members = {code: _member(code, each, shared, folder) for code, each in member_tables.items()}
    systems: dict[str, System] = {code: _with_members(each, members) for code, each in shared.items()}
    for code, member in members.items():
        if not member.system:
            if code in shared:
                raise OperatorError(f'systems.{code}: the member "{code}" has that code; choose another')
            systems[code] = member
        if member.kbart:
            systems[kbart_code(code)] = _kbart_system(member, folder)
    return members, systems


def _member(code: str, table: dict[str, Any], shared: dict[str, System], folder: Path) -> Member:
    key = f"members.{code}"
    member = _section(Member, "members", code, table, folder)
    member = replace(member, symbol=member.symbol or code)
    if "system" not in table:
        if "libraries" in table:
            raise OperatorError(f'{key}.libraries: this key needs a shared system; add system = "CODE"')
        return member
    if (system := shared.get(member.system)) is None:
        fix = suggestion(member.system, shared) if shared else "add a [systems.CODE] table"
        raise OperatorError(f'{key}.system: there is no system "{member.system}"; {fix}')
    for name in ("catalog", *_SYSTEM_ONLY):
        if name in table:
            raise OperatorError(
                f"{key}.{name}: its system decides this; put it under [systems.{system.code}]"
            )
    if not member.libraries or not all(map(str.strip, member.libraries)):
        raise OperatorError(f'{key}.libraries: list the codes of its libraries, such as ["ASH", "ASH-*"]')
    inherited = [name for name in (*_SYSTEM_ONLY, *_DEFAULTS_FOR_MEMBERS) if name not in table]
    return replace(
        member,
        **{name: getattr(system, name) for name in inherited},
        locations=system.locations | member.locations,
        statuses=system.statuses | member.statuses,
        rules=system.rules + member.rules,
    )


def _with_members(system: System, members: dict[str, Member]) -> System:
    own = tuple(member for member in members.values() if member.system == system.code)
    if not own:
        raise OperatorError(
            f'systems.{system.code}: it has no members; add system = "{system.code}" and libraries to one'
        )
    for first, second in combinations(own, 2):
        for ours, theirs in product(first.libraries, second.libraries):
            if overlap(ours, theirs):
                raise OperatorError(
                    f'members.{second.code}.libraries: "{theirs}" claims a library that members.{first.code} '
                    f'claims with "{ours}"; a library belongs to one member'
                )
    return replace(system, members=own)


def _kbart_system(member: Member, folder: Path) -> System:
    table = {"type": "kbart", "files": list(map(str, member.kbart))}
    catalog = _adapter("catalogs", table, f"members.{member.code}.kbart", folder)
    return System(code=kbart_code(member.code), name=member.name, catalog=catalog, members=(member,))


def _section(kind: type[S], section: str, code: str, table: dict[str, Any], folder: Path) -> S:
    key = f"{section}.{code}"
    if "catalog" not in table and not (kind is Member and "system" in table):
        raise OperatorError(
            f'{key}.catalog: this key is needed, such as {{ type = "marc", files = ["x.mrc"] }}'
        )
    if "code" in table:
        raise OperatorError(f"{key}.code: no such key; a {section[:-1]}'s code is the name of its table")
    if "members" in table:
        raise OperatorError(f'{key}.members: no such key; each member names its system with system = "CODE"')
    table = {"name": code, **table, "code": code}
    if "catalog" in table:
        table["catalog"] = _adapter("catalogs", table["catalog"], f"{key}.catalog", folder)
    if "availability" in table:
        table["availability"] = _adapter("availability", table["availability"], f"{key}.availability", folder)
    system = convert(table, kind, key, folder)
    _find("dialects", system.dialect, f"{key}.dialect")
    try:
        charsets.codec(system.encoding)
    except ValueError as error:
        raise OperatorError(f"{key}.encoding: {error}") from None
    try:
        if system.timezone:
            ZoneInfo(system.timezone)
    except (KeyError, ValueError, OSError):
        raise OperatorError(
            f'{key}.timezone: "{system.timezone}" is not known; use a name such as "America/Chicago"'
        ) from None
    return system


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
