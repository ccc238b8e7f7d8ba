"""Reads vendors' replies. A value may be absent, null, a number or text, depending on the version."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo
from typing import Any, TypeVar

from msgspec.structs import replace

from onshelf.holdings.status_text import read_date
from onshelf.marc import xml
from onshelf.plugin import MemberFailure, Reply, Token, read_json, read_xml

Cursor = TypeVar("Cursor")

FORM = {"Content-Type": "application/x-www-form-urlencoded"}
JSON = {"Content-Type": "application/json"}
XML = {"Content-Type": "text/xml; charset=utf-8", "Accept": "application/xml, text/xml"}
MOST_ROWS = 50_000
_MOST_PAGES = 1000
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0"), False
)
_MILLISECONDS = re.compile(r"/Date\((\d{1,14})")
_SIP2_UTC = re.compile(r"(\d{8}) *(?:Z|UTC|GMT) *(\d{6})")
_PLAIN_CODE = re.compile(r"[\w -]{1,50}")


class NotAnId(Exception):
    """The system refused a key as malformed. The adapter reports that for the one key, with `wrong_id`."""


class Node:
    """A part of a JSON or XML reply. Paths are dotted, and a path that does not exist gives an empty Node."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __getitem__(self, path: str) -> Node:
        value = self.value
        for name in path.split("."):
            value = value[0] if isinstance(value, list) and value else value
            value = value.get(name) if isinstance(value, dict) else None
        return Node(value)

    def __bool__(self) -> bool:
        return bool(self.value)

    def has(self, name: str) -> bool:
        return isinstance(self.value, dict) and name in self.value

    def each(self, path: str) -> list[Node]:
        value = self[path].value
        return [Node(each) for each in (value if isinstance(value, list) else [value] if value else [])]

    def text(self, *paths: str) -> str:
        """Return the text of the first path that has any."""
        return next(filter(None, (str(self[path]) for path in paths)), "")

    def texts(self, *paths: str) -> list[str]:
        return [text for path in paths for each in self.each(path) if (text := str(each))]

    def __str__(self) -> str:
        return str(self.value).strip() if isinstance(self.value, str | int | float) else ""


def flag(text: str) -> bool | None:
    return _FLAGS.get(text.lower())


def number(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 10 else None


def joined(*texts: str) -> str:
    return " ".join(filter(None, texts))


def due_day(text: str, zone: tzinfo | None, day_first: bool | None = None) -> date | None:
    """Return the day at the library. A time without a zone is taken as the library's local time."""
    with suppress(ValueError, OverflowError, OSError):
        if found := _MILLISECONDS.match(text):
            moment = datetime.fromtimestamp(int(found[1]) / 1000, UTC)
        elif found := _SIP2_UTC.fullmatch(text):
            moment = datetime.fromisoformat(f"{found[1]}T{found[2]}Z")
        else:
            moment = datetime.fromisoformat(text)
        return (moment.astimezone(zone) if moment.tzinfo else moment).date()
    return read_date(text, day_first=bool(day_first))


def read(reply: Reply) -> Node:
    """Read a successful reply. Some systems answer in XML whatever they are asked for."""
    is_xml = reply.body.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
    return Node(_from_xml(read_xml(reply)) if is_xml else read_json(reply, object))


def read_error(reply: Reply) -> Node:
    """Read a reply of any HTTP status. One that cannot be read gives an empty Node."""
    with suppress(MemberFailure):
        return read(replace(reply, status=200))
    return Node(None)


def _from_xml(element: xml.Element) -> Any:
    if not len(element) and not element.attrib:
        return element.text or ""
    if not len(element) and element.text:
        return element.text
    children: dict[str, list[Any]] = {str(name): [value] for name, value in element.attrib.items()}
    for child in element:
        children.setdefault(xml.local_name(child), []).append(_from_xml(child))
    return {name: values if len(values) > 1 else values[0] for name, values in children.items()}


def unexpected(what: str) -> MemberFailure:
    return MemberFailure(f"its reply is not {what}; check the url")


def reported(code: str, kind: type[MemberFailure] = MemberFailure, advice: str = "") -> MemberFailure:
    """Report an error by its code alone, since its message may quote a key or name a patron."""
    return kind(f"it reported {f'the error {code}' if _PLAIN_CODE.fullmatch(code) else 'an error'}{advice}")


def is_not_found(reply: Reply) -> bool:
    """A 404 in HTML or plain words is a web server's or a proxy's, and says nothing of the record."""
    return reply.status == 404 and reply.body.lstrip()[:1] in (b"", b"{")


def wrong_id(what: str) -> MemberFailure:
    """Return the failure for one key, so that the member's other records are still asked about."""
    return MemberFailure(f"a record's id is not {what}; see circulation_id")


def basic(user: str, password: str) -> dict[str, str]:
    return {"Authorization": "Basic " + b64encode(f"{user}:{password}".encode()).decode()}


def bearer(reply: Reply) -> Token:
    """Return the token in an OAuth 2 reply."""
    grant = read(reply)
    if not (token := grant.text("access_token")):
        raise unexpected("a token")
    return Token({"Authorization": f"Bearer {token}"}, number(grant.text("expires_in")) or 3600)


async def all_pages(
    page: Callable[[Cursor, int], Awaitable[tuple[list[Node], Cursor | None]]], first: Cursor
) -> list[Node]:
    """Return every row. `page` takes a cursor and the count so far, and returns rows and the next cursor."""
    rows: list[Node] = []
    cursor, previous = first, None
    for _ in range(_MOST_PAGES):
        more, following = await page(cursor, len(rows))
        rows += more
        if following is None:
            return rows
        this = [row.value for row in more]
        if this == previous or len(rows) > MOST_ROWS:
            break
        cursor, previous = following, this
    raise MemberFailure("its list of items does not end")
