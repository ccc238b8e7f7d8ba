"""The XML of a response: its envelope, records and metadata formats."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from urllib.parse import quote

from msgspec import Struct

from onshelf.errors import Refusal
from onshelf.formats import dublin_core, marc
from onshelf.formats.elements import element, leaf
from onshelf.formats.json import timestamp
from onshelf.formats.sharing import Sharing
from onshelf.frontends.messages import Request, Response
from onshelf.frontends.oai.request import BAD_ARGUMENT, BAD_VERB, arguments
from onshelf.marc import marcxml
from onshelf.model import Title
from onshelf.settings.output import OutputSettings
from onshelf.union.store.changes import TitleChange

ID_PREFIX = "oai:"

_OAI = "http://www.openarchives.org/OAI/2.0/"
_DC, _DC_SCHEMA = f"{_OAI}oai_dc/", f"{_OAI}oai_dc.xsd"
_MARC_SCHEMA = "http://www.loc.gov/standards/marcxml/schema/MARC21slim.xsd"
_XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
# What the protocol's schema allows in these attributes of <request>.
_ECHOED = {
    "identifier": re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:[\w.~:-]+|[\w.~-]+", re.ASCII),
    "metadataPrefix": re.compile(r"[\w.!~*'()-]+", re.ASCII),
}


class MetadataFormat(Struct, frozen=True):
    schema: str
    namespace: str
    write: Callable[[Title, OutputSettings, Sharing | None], str]


def in_oai_dc(elements: str) -> str:
    return (
        f'<oai_dc:dc xmlns:oai_dc="{_DC}" xmlns:dc="{dublin_core.NAMESPACE}" {_XSI} '
        f'xsi:schemaLocation="{_DC} {_DC_SCHEMA}">{elements}</oai_dc:dc>'
    )


def _marcxml(title: Title, settings: OutputSettings, sharing: Sharing | None) -> str:
    location = f'<record {_XSI} xsi:schemaLocation="{marcxml.NAMESPACE} {_MARC_SCHEMA}"'
    return location + marc.xml(title, settings, sharing).removeprefix("<record")


FORMATS = {
    "marcxml": MetadataFormat(_MARC_SCHEMA, marcxml.NAMESPACE, _marcxml),
    "oai_dc": MetadataFormat(_DC_SCHEMA, _DC, lambda title, *_: in_oai_dc(dublin_core.elements(title))),
}


def base_url(request: Request) -> str:
    return f"{'https' if request.secure else 'http'}://{request.host}{quote(request.path)}"


def datestamp(seconds: float) -> str:
    return str(timestamp(datetime.fromtimestamp(seconds, UTC)))


def header(change: TitleChange, member: str = "") -> str:
    """Return a title's <header>. A deleted title has no holders, so it gets the set that was asked for."""
    sets = dict.fromkeys(source.member for source in change.title.sources) if change.title else [member]
    names = leaf("identifier", ID_PREFIX + change.id) + leaf("datestamp", datestamp(change.datestamp))
    content = names + "".join(leaf("setSpec", code) for code in sets)
    return element("header", content, status=None if change.title else "deleted")


def error(request: Request, began: float, refusal: Refusal) -> Response:
    content = leaf("error", refusal.detail, code=refusal.problem.message)
    return finish(request, began, content, echoes=refusal.problem not in (BAD_VERB, BAD_ARGUMENT))


def finish(request: Request, began: float, content: str, *, echoes: bool = True) -> Response:
    """Return the HTTP response. It is dated before the store was read, so it is a safe `from` next time."""
    given = {"verb": request.params["verb"], **arguments(request)} if echoes else {}
    echoed = {
        name: text for name, text in given.items() if name not in _ECHOED or _ECHOED[name].fullmatch(text)
    }
    body = (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<OAI-PMH xmlns="{_OAI}" {_XSI} '
        f'xsi:schemaLocation="{_OAI} {_OAI}OAI-PMH.xsd">{leaf("responseDate", datestamp(began))}'
        f"{leaf('request', base_url(request), **echoed)}{content}</OAI-PMH>\n"
    )
    return Response(body.encode(), "text/xml; charset=utf-8")
