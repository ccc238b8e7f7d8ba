"""Reads the parameters that several HTTP front ends share."""

from collections.abc import Mapping

from msgspec.structs import replace

from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.model import WantedPart
from onshelf.query import cql
from onshelf.query.plain import understand
from onshelf.query.tree import Search
from onshelf.settings.limits import Limits

BAD_PARAMETER = Problem("Unsupported parameter value", sru=6)
MISSING_PARAMETER = Problem("A mandatory parameter is missing", sru=7)
UNKNOWN_PARAMETER = Problem("Unsupported parameter", sru=8)

PARTS = WantedPart.__struct_fields__

_MOST_DIGITS = 9


def required(params: Mapping[str, str], name: str) -> str:
    if not params.get(name, "").strip():
        raise Refusal(MISSING_PARAMETER, name)
    return params[name]


def number(params: Mapping[str, str], name: str, default: int, least: int = 0) -> int:
    """Read a whole number. A number above a thousand million is read as a thousand million."""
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


def choice(params: Mapping[str, str], name: str, *choices: str) -> str:
    """Read one of a few words, or nothing."""
    text = params.get(name, "").strip().lower()
    if text and text not in choices:
        raise Refusal(BAD_PARAMETER, f"{name} is {' or '.join(choices)}")
    return text


def member(params: Mapping[str, str], name: str, context: RequestContext) -> str:
    """Read a member's code or symbol, and return its code. The caller must be allowed to see that member."""
    given = required(params, name).strip().lower()
    visible = [each for code, each in context.settings.members.items() if code in context.visible]
    codes = [each.code for each in visible if each.code.lower() == given]
    if not (codes := codes or [each.code for each in visible if each.symbol.lower() == given]):
        raise Refusal(BAD_PARAMETER, f"{name} is not the code or symbol of a member that you may search")
    return codes[0]


def read_search(params: Mapping[str, str], limits: Limits) -> Search:
    """Read `q`, with the wanted part, `available` and `sort`."""
    search = with_wanted_part(understand(required(params, "q"), limits), params)
    search = cql.qualify(search, available=params.get("available", ""))
    return replace(search, sort=cql.parse_sort(params.get("sort", ""), limits) or search.sort)


def with_wanted_part(search: Search, params: Mapping[str, str]) -> Search:
    search = cql.qualify(search, *(params.get(name, "") for name in ("volume", "issue", "year")))
    if not (month := number(params, "month", 0, least=1)):
        return search
    if month > 12 or not (search.wanted and search.wanted.year):
        raise Refusal(BAD_PARAMETER, "month is a number from 1 to 12, and needs a year")
    return replace(search, wanted=replace(search.wanted, month=str(month)))
