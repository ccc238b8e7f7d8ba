"""The address of the page being shown, and of the pages that it links to."""

from __future__ import annotations

from urllib.parse import quote, urlencode

from msgspec import Struct
from msgspec.structs import asdict

from onshelf.frontends.messages import Request
from onshelf.frontends.parameters import PARTS
from onshelf.model import WantedPart

FACETS = ("library", "format", "language", "date")
# Only these are carried into links, so that a password given as a parameter never is.
_PARAMETERS = ("q", "database", "available", "sort", *PARTS, *FACETS, "group", "for", "start")
_TITLE = "/title/"


class Address(Struct, frozen=True):
    path: str
    params: dict[str, str]

    @staticmethod
    def of(request: Request) -> Address:
        return Address(request.path, {name: request.params.get(name, "").strip() for name in _PARAMETERS})

    @property
    def title_id(self) -> str:
        return self.path.removeprefix(_TITLE).strip() if self.path.startswith(_TITLE) else ""

    def but(self, **changes: object) -> str:
        """Return this page's address with other parameters. `start` is dropped unless it is given."""
        path = _title_path(self.title_id) if self.title_id else "/"
        return _url(path, {**self.params, "start": "", **changes})

    def title(self, id: str, wanted: WantedPart | None) -> str:
        return _url(_title_path(id), {"database": self.params["database"], **asdict(wanted or WantedPart())})


def _title_path(id: str) -> str:
    return _TITLE + quote(id, safe=":", errors="replace")


def _url(path: str, params: dict[str, object]) -> str:
    query = urlencode({name: value for name, value in params.items() if value}, errors="replace")
    return f"{path}?{query}" if query else path
