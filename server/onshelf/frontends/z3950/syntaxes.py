"""Record syntaxes and their element sets."""

from collections.abc import Callable

from msgspec import Struct
from msgspec.json import encode as to_json

from onshelf.errors import Problem, Refusal
from onshelf.formats import json, marc, opac, text
from onshelf.marc import marc8, marcjson
from onshelf.model import Report, Title
from onshelf.settings.output import OutputSettings
from onshelf.z3950 import oids
from onshelf.z3950 import opac as opac_syntax
from onshelf.z3950.apdus import Elements, External
from onshelf.z3950.schema import pack

_BAD_ELEMENTS = Problem("No such element set in this syntax", bib1=25)
_SEVERAL_ELEMENTS = Problem("Only one element set for all databases", bib1=26)
_BAD_SYNTAX = Problem("Unsupported record syntax", bib1=239)


class Page(Struct, frozen=True):
    """What a writer may need besides the title."""

    report: Report
    output: OutputSettings
    marc8: bool


Writer = Callable[[Title, Page], External]


def _usmarc(title: Title, page: Page) -> External:
    return External(oids.USMARC, marc.iso2709(title, page.output, marc8=page.marc8))


def _opac(title: Title, page: Page) -> External:
    record = opac_syntax.OpacRecord(_description(title, page), holdings=tuple(opac.holdings(title)))
    return opac_syntax.write(record, marc8.encode if page.marc8 else str.encode)


def _opac_with_mfhd(title: Title, page: Page) -> External:
    mfhd = tuple(
        External(oids.USMARC, part)
        for record in marc.holdings_records(title, page.output)
        for part in marc.holdings_iso2709(record, marc8=page.marc8)
    )
    return opac_syntax.write(opac_syntax.OpacRecord(_description(title, page), mfhd))


def _description(title: Title, page: Page) -> External:
    return _usmarc(Title(id=title.id, record=title.record, sources=title.sources, holdings=()), page)


def _marcxml(title: Title, page: Page) -> External:
    return External(oids.XML, marc.xml(title, page.output).encode())


def _opacxml(title: Title, page: Page) -> External:
    return External(oids.XML, opac.xml(title).encode())


def _sutrs(title: Title, page: Page) -> External:
    names = {member.code: member.name for member in page.report.members}
    lines = text.title(title, names, page.report.wanted, text.Style(width=72))
    return External(oids.SUTRS, pack("General", f"{lines.rstrip()}\n".encode()), structured=True)


def _json(title: Title, page: Page) -> External:
    return External(oids.JSON, to_json(json.title(title)))


def _marcjson(title: Title, page: Page) -> External:
    record = marcjson.to_dict(marc.bibliographic(title, page.output), marc.fields(title, page.output))
    return External(oids.JSON, to_json(record))


def _full_and_brief(write: Writer, *aliases: str) -> dict[str, Writer]:
    full = dict.fromkeys(("f", *aliases), write)
    return {**full, "b": lambda title, page: write(marc.brief(title), page)}


_XML = {**_full_and_brief(_marcxml, "marcxml"), "opacxml": _opacxml}

# Element set names are in lower case.
_SYNTAXES: dict[str, dict[str, Writer]] = {
    oids.USMARC: _full_and_brief(_usmarc, "marc21", "usmarc"),
    oids.OPAC: {**_full_and_brief(_opac, "opac"), "mfhd": _opac_with_mfhd},
    oids.XML: _XML,
    oids.APPLICATION_XML: _XML,
    oids.SUTRS: _full_and_brief(_sutrs),
    oids.JSON: {**_full_and_brief(_json), "marcjson": _marcjson},
}


def writer(syntax: str | None, elements: Elements | None) -> Writer:
    """Raises Refusal."""
    element_sets = _SYNTAXES.get(syntax or oids.USMARC)
    if element_sets is None:
        raise Refusal(_BAD_SYNTAX, syntax or "")
    if isinstance(elements, tuple):
        names = {name.lower() for _, name in elements}
        if len(names) > 1:
            raise Refusal(_SEVERAL_ELEMENTS)
        elements = "".join(names)
    if (write := element_sets.get((elements or "f").lower())) is None:
        raise Refusal(_BAD_ELEMENTS, elements or "")
    return write


def first_supported(syntaxes: tuple[str, ...]) -> str:
    return next((syntax for syntax in syntaxes if syntax in _SYNTAXES), syntaxes[0])
