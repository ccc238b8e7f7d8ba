"""Record syntaxes and their element sets."""

from collections.abc import Callable

from msgspec import Struct
from msgspec.json import encode as to_json
from msgspec.structs import replace

from onshelf.errors import Problem, Refusal
from onshelf.formats import json, marc, opac, text
from onshelf.formats.schemas import MARCXML, Schema, find_schema
from onshelf.formats.sharing import Sharing
from onshelf.marc import marc8
from onshelf.model import Report, Title
from onshelf.settings.root import Settings
from onshelf.z3950 import oids
from onshelf.z3950 import opac as opac_syntax
from onshelf.z3950.apdus import Elements, External
from onshelf.z3950.schema import pack

_BAD_ELEMENTS = Problem("No such element set in this syntax", bib1=25)
_SEVERAL_ELEMENTS = Problem("Only one element set for all databases", bib1=26)
_BAD_SYNTAX = Problem("Unsupported record syntax", bib1=239)


class WriterContext(Struct, frozen=True):
    """What a writer may need besides the title."""

    report: Report
    settings: Settings
    marc8: bool
    sharing: Sharing | None

    def encode(self, words: str) -> bytes:
        return marc8.encode(words) if self.marc8 else words.encode(errors="replace")


Writer = Callable[[Title, WriterContext], External]


def _usmarc(title: Title, page: WriterContext) -> External:
    return External(oids.USMARC, marc.iso2709(title, page.settings.output, page.sharing, marc8=page.marc8))


def _opac(title: Title, page: WriterContext) -> External:
    record = opac_syntax.OpacRecord(
        _description(title, page), holdings=tuple(opac.holdings(title, page.sharing))
    )
    return opac_syntax.write(record, page.encode)


def _opac_with_mfhd(title: Title, page: WriterContext) -> External:
    mfhd = tuple(
        External(oids.USMARC, part)
        for record in marc.holdings_records(title, page.settings.output, page.sharing)
        for part in marc.holdings_iso2709(record, marc8=page.marc8)
    )
    return opac_syntax.write(opac_syntax.OpacRecord(_description(title, page), mfhd))


def _description(title: Title, page: WriterContext) -> External:
    return _usmarc(replace(title, holdings=()), page)


def _in_schema(schema: Schema, syntax: str) -> Writer:
    return lambda title, page: External(syntax, schema.write(title, page.settings, page.sharing).encode())


def _sutrs(title: Title, page: WriterContext) -> External:
    names = {member.code: member.name for member in page.report.members}
    lines = text.title(title, names, page.report.wanted, text.Style(width=72))
    return External(oids.SUTRS, pack("General", page.encode(f"{lines.rstrip()}\n")), structured=True)


def _json(title: Title, page: WriterContext) -> External:
    return External(oids.JSON, to_json(json.title(title)))


def _full_and_brief(write: Writer, *aliases: str) -> dict[str, Writer]:
    full = dict.fromkeys(("f", "fi", *aliases), write)  # Evergreen asks for FI
    return {**full, "b": lambda title, page: write(marc.brief(title), page)}


# Element set names are in lower case.
_SYNTAXES: dict[str, dict[str, Writer]] = {
    oids.USMARC: _full_and_brief(_usmarc, "marc21", "usmarc"),
    oids.OPAC: {**_full_and_brief(_opac, "opac"), "mfhd": _opac_with_mfhd},
    oids.XML: _full_and_brief(_in_schema(MARCXML, oids.XML)),
    oids.APPLICATION_XML: _full_and_brief(_in_schema(MARCXML, oids.APPLICATION_XML)),
    oids.SUTRS: _full_and_brief(_sutrs),
    oids.JSON: _full_and_brief(_json),
}
# These combine the members' runs, which for a long serial takes a while.
WITH_RUNS = frozenset({*_SYNTAXES[oids.SUTRS].values(), *_SYNTAXES[oids.JSON].values()})
# In these, SRU's record schemas serve as element sets too. The value is whether the schema must be XML.
_WITH_SCHEMAS = {oids.XML: True, oids.APPLICATION_XML: True, oids.JSON: False}


def writer(syntax: str | None, elements: Elements | None) -> Writer:
    """Return the writer for a record syntax and element set. Raises Refusal."""
    syntax = syntax or oids.USMARC
    if syntax not in _SYNTAXES:
        raise Refusal(_BAD_SYNTAX, syntax)
    if isinstance(elements, tuple):
        names = {name.lower() for _, name in elements}
        if len(names) > 1:
            raise Refusal(_SEVERAL_ELEMENTS)
        elements = "".join(names)
    name = elements or "F"
    if write := _SYNTAXES[syntax].get(name.lower()):
        return write
    if (schema := find_schema(name)) and schema.is_xml is _WITH_SCHEMAS.get(syntax):
        return _in_schema(schema, syntax)
    raise Refusal(_BAD_ELEMENTS, name)


def first_supported(syntaxes: tuple[str, ...]) -> str:
    return next((syntax for syntax in syntaxes if syntax in _SYNTAXES), syntaxes[0])
