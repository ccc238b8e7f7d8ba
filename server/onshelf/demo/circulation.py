"""The demo's circulation system: enough of a SIP2 server to answer about the items in a CSV file."""

from __future__ import annotations

import csv
from datetime import datetime, timedelta
from pathlib import Path

from twisted.internet.protocol import Factory
from twisted.protocols.basic import LineOnlyReceiver

_TIMESTAMP = "%Y%m%d    %H%M%S"
_REQUEST_FIXED_LENGTH = 20


class DemoCirculation(Factory):
    noisy = False

    def __init__(self, loans: Path) -> None:
        with loans.open(encoding="utf-8", newline="") as rows:
            self._items = {row["barcode"]: row for row in csv.DictReader(rows)}

    def buildProtocol(self, addr: object) -> LineOnlyReceiver:
        return _Sip2Responder(self)

    def answer(self, message: str) -> str:
        if message.startswith("93"):
            return "941"
        if not message.startswith("17"):
            return "96"
        fields = {part[:2]: part[2:] for part in message[_REQUEST_FIXED_LENGTH:].split("|")}
        barcode, now = fields.get("AB", ""), datetime.now()
        if (item := self._items.get(barcode)) is None:
            return f"18010001{now:{_TIMESTAMP}}AB{barcode}|AJ|"
        reply = (
            f"18{item['sip2_status']}0001{now:{_TIMESTAMP}}AB{barcode}|AJItem {barcode}|CF{item['holds']}|"
        )
        if days := item["days_until_due"]:
            reply += f"AH{now + timedelta(days=int(days)):{_TIMESTAMP}}|"
        return reply


class _Sip2Responder(LineOnlyReceiver):
    delimiter = b"\r"

    def __init__(self, circulation: DemoCirculation) -> None:
        self._circulation = circulation

    def lineReceived(self, line: bytes) -> None:
        answer = self._circulation.answer(line.decode(errors="replace").strip())
        self.sendLine(answer.encode())  # type: ignore[no-untyped-call]
