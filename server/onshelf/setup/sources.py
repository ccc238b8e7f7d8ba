"""Turns the SOURCE given to `init` (MARC files, a Z39.50 address or a URL) into `catalog` tables to try."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit, urlunsplit

from anyascii import anyascii
from msgspec import Struct

from onshelf.errors import OperatorError
from onshelf.marc.description import fold
from onshelf.settings.reading import RESERVED_NAMES
from onshelf.settings.section import check_url

Table = dict[str, object]

_Z3950 = re.compile(
    r"(?:tcp:|(?P<tls>ssl:)|z39\.?50[rs]?://)?(?P<host>[\w.-]+|\[[\da-f:.]+\]):(?P<port>\d+)(?:/(?P<database>.*))?",
    re.IGNORECASE,
)
# An address copied from a browser has a request in it.
_REQUEST = re.compile(
    r"(verb|metadataPrefix|set|from|until|identifier|resumptionToken"
    r"|operation|version|query|startRecord|maximumRecords|recordSchema|recordPacking)(=|$)"
)
_OAI_FORMATS = ("marc21_withholdings", "marc21", "marcxml", "marc")  # the richest in holdings first
_COMMON_HOSTS = frozenset({"www", "z3950", "z39", "sru", "oai", "catalog", "catalogue", "opac", "localhost"})


class CatalogCandidate(Struct, frozen=True):
    code: str  # a member's code, made from its name
    tables: list[Table]  # to be tried in order


def parse_source(given: Sequence[str], folder: Path) -> CatalogCandidate:
    """Paths are written relative to `folder`, the configuration's, if they are in it."""
    remote = [None if os.path.exists(each) else _from_url(each) or _from_address(each) for each in given]
    if any(remote) and len(given) > 1:
        raise OperatorError("a member is one server, or some files; run `onshelf init` once for each")
    if remote[0]:
        return remote[0]
    if absent := next((each for each in given if not os.path.exists(each)), None):
        raise OperatorError(f"{absent}: no such file; a server is written HOST:PORT/DATABASE, or as a URL")
    paths = list(dict.fromkeys(Path(each).absolute() for each in given))
    code = _code(Path(os.path.normpath(paths[0])).name.partition(".")[0])
    return CatalogCandidate(code, [{"type": "marc", "files": [_written(path, folder) for path in paths]}])


def _written(path: Path, folder: Path) -> str:
    if ".." in path.parts or not path.is_relative_to(folder):
        path, folder = path.parent.resolve() / path.name, folder.resolve()
    text = str(path.relative_to(folder) if path.is_relative_to(folder) else path)
    return f"./{text}" if text.startswith("~") else text


def _from_address(text: str) -> CatalogCandidate | None:
    if not (found := _Z3950.fullmatch(text.strip())):
        return None
    database = unquote(found["database"] or "Default")
    table: Table = {"type": "z3950", "address": f"{found['host']}:{found['port']}", "database": database}
    return CatalogCandidate(
        _remote_code(found["host"], database), [table | {"tls": True} if found["tls"] else table]
    )


def _from_url(text: str) -> CatalogCandidate | None:
    if not re.match(r"\s*https?://", text, re.IGNORECASE):
        return None
    try:
        parts = urlsplit(text.strip())
        query = "&".join(each for each in parts.query.split("&") if not _REQUEST.match(each))
        url = urlunsplit(parts._replace(query=query, fragment=""))
        check_url(url)
    except ValueError as error:
        raise OperatorError(str(error)) from None
    asked = dict(parse_qsl(parts.query))
    formats = [asked["metadataPrefix"]] if "marc" in asked.get("metadataPrefix", "").lower() else _OAI_FORMATS
    part = {"set": asked["set"]} if "set" in asked else {}
    oai: list[Table] = [{"type": "oai", "url": url, "metadata_prefix": name, **part} for name in formats]
    sru: list[Table] = [{"type": "sru", "url": url}]
    is_oai = "verb" in asked or "oai" in url.lower()
    code = _remote_code(parts.hostname or "", parts.path.rstrip("/").rpartition("/")[2])
    return CatalogCandidate(code, oai + sru if is_oai else sru + oai)


def _remote_code(host: str, database: str) -> str:
    labels = [label for label in host.lower().split(".")[:-1] if label not in _COMMON_HOSTS]
    return _code(next((label for label in labels if label[:1].isalpha()), database))


def slug(name: str) -> str:
    """Return the name's letters and digits as a member's code may have them. There may be none."""
    return "-".join(re.findall(r"[a-z0-9]+", anyascii(fold(name)).lower()))


def _code(name: str) -> str:
    code = slug(name)
    return code if code and code not in RESERVED_NAMES else "library"
