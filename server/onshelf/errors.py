"""The three ways things go wrong: a refused request, a failed member, and an operator's mistake."""

from __future__ import annotations

from msgspec import Struct

from onshelf.model import MemberReport, State


class Problem(Struct, frozen=True):
    """A reason to refuse a request, with its number in each protocol."""

    message: str
    bib1: int = 100
    sru: int = 1
    http: int = 400


SYSTEM_ERROR = Problem("System error", bib1=2, sru=1, http=500)
MEMBERS_FAILED = Problem("Catalogs did not answer", bib1=109, sru=2, http=502)
TOO_BUSY = Problem("Too many requests", bib1=2, sru=2, http=429)
NOT_SIGNED_IN = Problem("A valid user name and password are needed", bib1=1011, sru=3, http=401)
ACCESS_DENIED = Problem("Access denied", bib1=236, sru=3, http=403)
UNKNOWN_DATABASE = Problem("No such database", bib1=235, sru=235, http=404)
BAD_QUERY = Problem("Query syntax error", bib1=108, sru=10)
QUERY_TOO_LONG = Problem("Too many characters in the query", bib1=11, sru=12)
QUERY_TOO_DEEP = Problem("The query is nested too deeply", bib1=6, sru=13)
TOO_MANY_OPERATORS = Problem("Too many boolean operators", bib1=6, sru=38)
TOO_MANY_WORDS = Problem("Too many words", bib1=5, sru=23)
TOO_MANY_MASKS = Problem("Too many truncated words", bib1=7, sru=30)
MASK_TOO_SHORT = Problem("A truncated word is too short", bib1=9, sru=29)
EMPTY_TERM = Problem("Empty search term", bib1=125, sru=27)
BAD_TERM = Problem("The term does not suit its index", bib1=126, sru=36)
UNSUPPORTED_QUERY = Problem("Unsupported search", bib1=3, sru=48)
UNSUPPORTED_INDEX = Problem("Unsupported index", bib1=114, sru=16)
UNSUPPORTED_RELATION = Problem("Unsupported relation", bib1=117, sru=19)
UNSUPPORTED_COMBINATION = Problem("Unsupported combination of index and relation", bib1=123, sru=22)
UNSUPPORTED_MASK = Problem("Unsupported truncation", bib1=120, sru=28)
UNSUPPORTED_OPERATOR = Problem("Unsupported boolean operator", bib1=110, sru=37)
UNSUPPORTED_SORT = Problem("Unsupported sort key", bib1=207, sru=88)
TOO_MANY_TO_SORT = Problem("Too many records to sort", bib1=230, sru=83)
OUT_OF_RANGE = Problem("First record position out of range", bib1=13, sru=61)


class Refusal(Exception):
    """A request that cannot be answered. Each front end turns it into its protocol's diagnostic."""

    def __init__(self, problem: Problem, detail: str = "", members: tuple[MemberReport, ...] = ()) -> None:
        super().__init__(f"{problem.message}: {detail}" if detail else problem.message)
        self.problem = problem
        self.detail = detail
        self.members = members


class MemberFailure(Exception):
    """A member's system did not answer usefully. Clients see the message: keep secrets out of it."""

    def __init__(self, message: str, state: State = State.ERROR) -> None:
        super().__init__(message)
        self.state = state


class OperatorError(Exception):
    """A bad configuration, file or environment. Commands print it as one line."""
