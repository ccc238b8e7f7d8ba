"""What the HTTP front ends read from a request in the same way."""

from collections.abc import Mapping

from onshelf.errors import Problem, Refusal

BAD_PARAMETER = Problem("Unsupported parameter value", sru=6)
MISSING_PARAMETER = Problem("A mandatory parameter is missing", sru=7)
UNKNOWN_PARAMETER = Problem("Unsupported parameter", sru=8)

_MOST_DIGITS = 9


def required(params: Mapping[str, str], name: str) -> str:
    if not params.get(name, "").strip():
        raise Refusal(MISSING_PARAMETER, name)
    return params[name]


def number(params: Mapping[str, str], name: str, default: int, least: int = 0) -> int:
    """A whole number. Anything past a thousand million is as good as that."""
    text = params.get(name, "").strip().removeprefix("+")
    if not text:
        return default
    if not (text.isascii() and text.isdecimal()):
        raise Refusal(BAD_PARAMETER, name)
    digits = text.lstrip("0")
    value = int(digits or 0) if len(digits) <= _MOST_DIGITS else 10**_MOST_DIGITS
    if value < least:
        raise Refusal(BAD_PARAMETER, name)
    return value
