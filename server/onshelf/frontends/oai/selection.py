"""What a list request selects. A resumption token is the same selection, with a place to go on from."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import UTC, datetime

from msgspec import Struct

from onshelf.errors import Refusal
from onshelf.frontends.oai.request import BAD_ARGUMENT, BAD_TOKEN, TOKEN

_MOMENT = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(T[0-9]{2}:[0-9]{2}:[0-9]{2}Z)?")
_SET = re.compile(r"[\w.!~*'()-]+(:[\w.!~*'()-]+)*", re.ASCII)
_TOKEN = re.compile(r"(\w+)\.([0-9]{1,12})\.([0-9]{0,12})\.([0-9]{1,18})\.(\w+)\.([\w.-]*)", re.ASCII)
_LAST_SECOND_OF_A_DAY = 24 * 3600 - 1


class Selection(Struct, frozen=True):
    prefix: str
    member: str = ""  # the set
    since: int = 0  # in seconds since 1970; both ends are included
    until: int | None = None
    after: int = 0  # the store's key of the last title sent
    store: str = ""  # which store that key belongs to

    @classmethod
    def read(cls, arguments: Mapping[str, str]) -> Selection:
        """Raises Refusal."""
        if TOKEN in arguments:
            if not (parts := _TOKEN.fullmatch(arguments[TOKEN])):
                raise Refusal(BAD_TOKEN, "this server did not issue that token")
            prefix, since, until, after, store, member = parts.groups()
            return cls(prefix, member, int(since), int(until) if until else None, int(after), store)
        if "set" in arguments and not _SET.fullmatch(arguments["set"]):
            raise Refusal(BAD_ARGUMENT, "set is a member's code, as ListSets gives it")
        first, last = _seconds(arguments, "from"), _seconds(arguments, "until")
        if first is not None and last is not None:
            if len(arguments["from"]) != len(arguments["until"]):
                raise Refusal(BAD_ARGUMENT, "from and until must both be dates, or both have a time")
            if first > last:
                raise Refusal(BAD_ARGUMENT, "from is later than until")
        return cls(arguments["metadataPrefix"], arguments.get("set", ""), max(first or 0, 0), last)

    @property
    def token(self) -> str:
        until = "" if self.until is None else self.until
        return f"{self.prefix}.{self.since}.{until}.{self.after}.{self.store}.{self.member}"


def _seconds(arguments: Mapping[str, str], name: str) -> int | None:
    if name not in arguments:
        return None
    found = _MOMENT.fullmatch(arguments[name])
    try:
        moment = datetime.fromisoformat(found[0] if found else "").replace(tzinfo=UTC)
    except ValueError:
        raise Refusal(BAD_ARGUMENT, f"write {name} as 2026-12-31 or as 2026-12-31T23:59:59Z") from None
    is_whole_day = name == "until" and "T" not in arguments[name]
    return int(moment.timestamp()) + (_LAST_SECOND_OF_A_DAY if is_whole_day else 0)
