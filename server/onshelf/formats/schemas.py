"""The record schemas that a client can name."""

from collections.abc import Callable

import msgspec
from msgspec import Struct

from onshelf.formats import dublin_core, isohold, marc, opac
from onshelf.formats.sharing import Sharing
from onshelf.marc import marcxml
from onshelf.model import Title
from onshelf.settings.root import Settings


class Schema(Struct, frozen=True):
    name: str
    identifier: str
    title: str
    write: Callable[[Title, Settings, Sharing | None], str]
    aliases: tuple[str, ...] = ()
    is_xml: bool = True


def _collection(title: Title, settings: Settings, sharing: Sharing | None) -> str:
    records = [marc.bibliographic(title, sharing), *marc.holdings_records(title, settings.output, sharing)]
    return f'<collection xmlns="{marcxml.NAMESPACE}">{"".join(map(marcxml.write, records))}</collection>'


def _isohold(title: Title, settings: Settings, sharing: Sharing | None) -> str:
    members = (settings.members.get(holding.member) for holding in title.holdings)
    title = sharing.with_pauses(title) if sharing else title
    return isohold.xml(title, {member.code: member.name for member in members if member})


def _marc_in_json(title: Title, settings: Settings, sharing: Sharing | None) -> str:
    return msgspec.json.encode(marc.as_json(title, settings.output, sharing)).decode()


MARCXML = Schema(
    "marcxml",
    "info:srw/schema/1/marcxml-v1.1",
    "MARCXML, with every member's holdings embedded",
    lambda title, settings, sharing: marc.xml(title, settings.output, sharing),
    ("marc21", "marc21-xml", "marc", "usmarc", "info:srw/schema/1/marcxml-1.1", marcxml.NAMESPACE),
)
SCHEMAS = (
    MARCXML,
    Schema(
        "mfhd",
        "urn:onshelf:schema:mfhd",
        "A MARCXML collection: the bibliographic record, then its holdings records",
        _collection,
        ("marcxml-holdings", "marcxml-collection"),
    ),
    Schema(
        "opacxml",
        "urn:onshelf:schema:opacxml",
        "The Z39.50 OPAC record as XML",
        lambda title, _, sharing: opac.xml(title, sharing),
        ("opac", "info:srw/schema/1/opacxml-v1.0"),
    ),
    Schema("isohold", "info:srw/schema/5/iso20775-v1.0", "ISO 20775 holdings", _isohold, ("iso20775",)),
    Schema(
        "dc",
        "info:srw/schema/1/dc-v1.1",
        "Dublin Core",
        lambda title, *_: dublin_core.xml(title),
        ("info:srw/schema/1/dc-schema",),
    ),
    Schema(
        "marcjson",
        "urn:onshelf:schema:marcjson",
        "MARC-in-JSON, with every member's holdings embedded",
        _marc_in_json,
        ("marc-in-json", "json"),
        is_xml=False,
    ),
)
_BY_NAME = {name.lower(): one for one in SCHEMAS for name in (one.name, one.identifier, *one.aliases)}


def find_schema(name: str) -> Schema | None:
    """Look a schema up by its name, identifier or an alias, in any case."""
    return _BY_NAME.get(name.strip().lower())
