"""Made-up members whose holdings are known, and clients that check every answer against them."""

from __future__ import annotations

import json
import random
import socket
from collections import Counter
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPConnection
from typing import Any
from urllib.parse import urlencode

import click
from stdnum import ean

from benchmarks.clients import Z3950
from benchmarks.corpus import PAGE
from onshelf.marc.record import Field, Record
from onshelf.query.tree import Index

LOADED, REMOTE = "home", ("east", "west", "south")

_MEMBERS = (LOADED, *REMOTE)
_TITLES = 6000
_SERIES = 150  # titles with one word in common, whose hits do not fit the merge window
_PATIENCE_SECONDS = 30


def export(member: str) -> list[Record]:
    """Return a member's records in an order of its own, so that a page's holders must be looked up."""
    records = [_record(number, member) for number in range(_TITLES) if member in _holders(number)]
    random.Random(member).shuffle(records)
    return records


def _holders(number: int) -> set[str]:
    choice = number % (2 ** len(_MEMBERS) - 1) + 1
    return {member for bit, member in enumerate(_MEMBERS) if choice >> bit & 1}


def _isbn(number: int) -> str:
    return (stem := f"97810{number:07}") + str(ean.calc_check_digit(stem))


def _word(number: int) -> str:
    return "".join("bakerimotu"[int(digit)] for digit in str(number))


def _series(number: int) -> str:
    return f"vol{_word(number // _SERIES)}s"


def _record(number: int, member: str) -> Record:
    fields = [
        Field("001", f"{member}-{number}"),
        Field.of("020", "  ", [("a", _isbn(number))]),
        Field.of("245", "00", [("a", f"On{_word(number)} {_series(number)}")]),
        Field.of("260", "  ", [("b", "Weir Press"), ("c", str(1900 + number % 120))]),
        Field.of("300", "  ", [("a", f"{100 + number} p.")]),
        Field.of("852", "  ", [("b", "Stacks")]),
        Field.of("876", "  ", [("a", "1"), ("p", f"{member}{number}")]),
    ]
    return Record.of("00000nam a2200000 a 4500", fields)


class Patron:
    """Raises ClickException at the first wrong answer. No search is made twice, so every cache fills."""

    def __init__(self, port: int, seed: int) -> None:
        self.pages: Counter[bool] = Counter()  # by whether they were whole
        self._port = port
        self._chance = random.Random(seed)

    def visit(self) -> bool:
        """Find a book, page through a series, and leave a session. True if no failure was reported."""
        number = self._chance.randrange(_TITLES)
        first = number - number % _SERIES
        with closing(HTTPConnection("127.0.0.1", self._port, timeout=_PATIENCE_SECONDS)) as line:
            is_whole = self._read(line, f"bath.isbn={_isbn(number)}", {number}, 1)
            pages = self._chance.choice((1, 1, 2, _SERIES))
            is_whole &= self._read(
                line, f"dc.title={_series(first)}", {*range(first, first + _SERIES)}, pages
            )
        self._abandon_session(_series(number))
        return is_whole

    def _read(self, line: HTTPConnection, query: str, wanted: set[int], pages: int) -> bool:
        query += f" or dc.title=no{self._chance.getrandbits(48)}"
        seen: list[int] = []
        failed: set[str] = set()
        for _ in range(pages):
            line.request(
                "GET", "/api/search?" + urlencode({"q": query, "start": len(seen) + 1, "count": PAGE})
            )
            reply = line.getresponse()
            report = json.load(reply)
            if reply.status != HTTPStatus.OK:
                # A page is refused when all that remain are a failed member's titles.
                _expect(bool(seen) and reply.status >= HTTPStatus.BAD_GATEWAY, "a refusal", query, report)
                self.pages[False] += 1
                return False
            members = {member["code"]: member for member in report["members"]}
            seen += (_checked(title, members, query) for title in report["titles"])
            _expect(len(seen) == len(wanted.intersection(seen)), "a title twice, or a stray", query, seen)
            failed |= {code for code, each in members.items() if not _has_answered(each)}
            is_whole = not failed and all(map(_has_status, members.values()))
            self.pages[is_whole] += 1
            due = {number for number in wanted if _holders(number) - failed}
            _expect(report["total"] >= len(due), "too low a total", query, report["total"])
            if len(seen) >= report["total"]:
                _expect(due.issubset(seen), "a skipped title", query, seen)
                break
        return is_whole

    def _abandon_session(self, word: str) -> None:
        """Act as a Z39.50 client that hangs up with a result set open, or in the middle of its search."""
        client = Z3950(Index.TITLE)
        with socket.create_connection(("127.0.0.1", self._port), _PATIENCE_SECONDS) as line:
            line.sendall(client.greeting)
            line.recv(1 << 16)
            line.sendall(client.search(word))
            if self._chance.getrandbits(1):
                line.recv(1 << 16)


def _checked(title: dict[str, Any], members: dict[str, Any], query: str) -> int:
    """Check a title's holdings, and return its number."""
    number = int(title["sources"][0]["id"].partition("-")[2])
    shown, holders = [holding["member"] for holding in title["holdings"]], _holders(number)
    _expect(len(shown) == len(holders.intersection(shown)), "a holding twice, or a stray", query, title)
    _expect(
        not any(_has_answered(members[code]) for code in holders - set(shown)), "a lost holding", query, title
    )
    for holding in title["holdings"]:
        code = holding["member"]
        items = [(item["barcode"], item["status"]) for item in holding["items"]]
        statuses = ("available",) if _has_status(members[code]) else ("available", "unknown")
        _expect(any(items == [(f"{code}{number}", each)] for each in statuses), "a wrong item", query, title)
    return number


def _has_answered(member: dict[str, Any]) -> bool:
    return bool(member["state"] == "ok" and member["holdings_complete"])


def _has_status(member: dict[str, Any]) -> bool:
    return not member.get("availability") or member["availability"]["state"] == "ok"


def _expect(is_right: bool, fault: str, query: str, answer: object) -> None:
    if not is_right:
        raise click.ClickException(f"{fault}, for {query}: {answer}")
