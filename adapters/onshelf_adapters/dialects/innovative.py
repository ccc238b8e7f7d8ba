"""What Innovative's systems, Sierra and INN-Reach, have in common."""

from __future__ import annotations

import re
from datetime import date

from onshelf.holdings.dialect import Dialect
from onshelf.model import Status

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

_RECORD_NUMBER = re.compile(r"(\.?)[bci](\d{5,9})([\dxa])")


def status_of(code: str, due: date | None) -> Status:
    """A loan leaves the code as it was."""
    status = STATUSES.get(code, Status.UNKNOWN)
    return Status.ON_LOAN if due and status in (Status.AVAILABLE, Status.LIBRARY_USE) else status


def check_digit(digits: str) -> str:
    return "0123456789x"[sum(int(digit) * weight for weight, digit in enumerate(reversed(digits), 2)) % 11]


class InnovativeDialect(Dialect):
    def plain_id(self, recorded: str) -> str:
        """The digits of .b33846327 or b3384632, without the check digit."""
        found = _RECORD_NUMBER.fullmatch(recorded)
        if not found:
            return recorded
        dot, digits, last = found.groups()
        # Numbers have 6 to 8 digits, so length alone reveals no check digit. The dot is a second sign.
        signs = (bool(dot), len(digits) > 6, last == check_digit(digits))
        return digits if not last.isdecimal() or sum(signs) >= 2 else digits + last
