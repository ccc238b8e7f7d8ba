"""What Innovative's systems, Sierra and INN-Reach, have in common."""

from __future__ import annotations

import re
from datetime import date

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect, value_at
from onshelf.model import Status
from onshelf.settings.member import System

# Every other code is the site's own: "d" is display at one, and discard at another.
STATUSES = {
    "-": Status.AVAILABLE,
    "o": Status.LIBRARY_USE,
    "!": Status.ON_HOLD_SHELF,
    "t": Status.IN_TRANSIT,
    "m": Status.MISSING,
    "s": Status.MISSING,  # on search
    "z": Status.MISSING,  # claims returned
    "n": Status.LOST,  # billed
    "$": Status.LOST,  # and paid
    **dict.fromkeys("@#%&()_", Status.UNAVAILABLE),  # the stages of a loan to another library
}

_RECORD_NUMBER = re.compile(r"(\.?)([bci])(\d{5,9})([\dxa])")
_NUMBER_LIMIT = 100_000_000
_BIB_NUMBER_LIMIT = 30_000_000  # the largest catalogs have passed 20,000,000


def status_of(code: str, due: date | None) -> Status:
    """Return an item's status. A loan does not change the status code, so only the due date shows it."""
    status = STATUSES.get(code, Status.UNKNOWN)
    return Status.ON_LOAN if due and status in (Status.AVAILABLE, Status.LIBRARY_USE) else status


def check_digit(digits: str) -> str:
    return "0123456789x"[sum(int(digit) * weight for weight, digit in enumerate(reversed(digits), 2)) % 11]


class InnovativeDialect(Dialect):
    _has_check_digits: bool | None = None

    def configure(self, system: System) -> None:
        self._has_check_digits = system.check_digits

    def plain_id(self, recorded: str) -> str:
        """Return the digits of a number such as .b33846327 or b3384632, without its check digit."""
        found = _RECORD_NUMBER.fullmatch(recorded)
        if not found:
            return recorded
        dot, kind, digits, last = found.groups()
        if not last.isdecimal():
            return digits
        if dot:
            return digits if len(digits) > 6 or last == check_digit(digits) else digits + last
        if self._has_check_digits is not None:
            return digits if self._has_check_digits else digits + last
        return digits if _is_too_long(kind, digits + last) and last == check_digit(digits) else digits + last

    def check(self, context: ReadContext) -> None:
        if self._has_check_digits is not None:
            return
        place = context.system.circulation_id or self.id_field
        number = value_at(context.record, place) or context.record.id
        whole = self.plain_id(number)
        if number == f"b{whole}" and len(whole) > 7 and whole[-1] == check_digit(whole[:-1]):
            context.report(
                f"{number} was read as having no check digit; set check_digits to say which is right"
            )


def _is_too_long(kind: str, digits: str) -> bool:
    """Return whether no site has numbers this high. They have 6 to 8 digits, so lower ones are ambiguous."""
    return int(digits) >= (_BIB_NUMBER_LIMIT if kind == "b" else _NUMBER_LIMIT)
