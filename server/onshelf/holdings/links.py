"""Reads links (856), and tells access to a title from material about it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

from onshelf.holdings.context import ReadContext
from onshelf.marc.record import Field
from onshelf.model import Holding, Link

ONLINE = "Online"

_ONLINE_LOCATION = re.compile(
    r"\A(?:online|internet)\Z|(?<![a-z])e[-_]?(?:book|journal|resource)", re.IGNORECASE
)
_RELATIONS = {"0": "resource", "1": "version", "2": "related", "3": "resource", "4": "version"}
# Catalogs label such links in their own language.
_ABOUT_THE_TITLE = re.compile(
    r"\b(?:table of contents?|contents|toc|(?:publisher|book)(?:'s)? description|biographical info\w*"
    r"|sample (?:text|chapter)|excerpt|cover|book review|abstract|summary only|finding aid|amazon\.\w+"
    r"|inhalts(?:verzeichnis|text|angabe|beschreibung)|inhalt|klappentext|rezension|leseprobe|umschlag\w*"
    r"|verlagsinfo\w*|verlagsangaben|titelblatt|ausf\S+hrliche beschreibung|autorenbiogra\w+"
    r"|tables? des mati\S+res|sommaire|couverture|r\S{1,2}sum\S{1,2}(?!\w)|extrait"
    r"|\S{1,2}ndice|sum\S{1,2}rio|tabla de contenidos?|portada|cubierta|sommario|copertina"
    r"|inhoudsopgave|inneh\S+llsf\S+rteckning|innholdsfortegnelse|indholdsfortegnelse|beskrivelse|omslag\w*"
    r"|sis\S+llysluettelo|spis tre\S+ci|obsah|tartalomjegyz\S+k"
    r"|содержание|оглавление)(?!\w)|目次|目录|目錄|목차",
    re.IGNORECASE,
)
_FULL_TEXT = re.compile(r"full.?text|volltext|texte int\S+gral|texto completo|testo completo", re.IGNORECASE)
_LONGEST_LABEL = 6  # words; a longer note may only mention the contents


def read_links(fields: Iterable[Field], context: ReadContext) -> tuple[Link, ...]:
    links = []
    for field in fields:
        if is_hidden_link(field):
            continue
        urls = field.all("u") or [
            text for text in field.all("agz") if text.startswith(("http://", "https://"))
        ]
        if not urls:
            context.warn("856", "it has no address in $u")
        # $b is long obsolete, and is a known mistake for $3.
        materials = field.get("3") or field.get("b")
        relation, note = _RELATIONS.get(field.ind2, ""), "; ".join(field.all("yz"))
        links += [Link(url=url, relation=relation, materials=materials, note=note) for url in urls]
    return tuple(dict.fromkeys(links) if len(links) > 1 else links)


def is_hidden_link(field: Field) -> bool:
    """FOLIO marks the links of suppressed holdings and items in $t."""
    return field.get("t") == "1"


def is_online(holding: Holding) -> bool:
    if holding.items:
        return holding.location_code.lower() in ("online", "internet")
    return is_online_location(holding.location_code) or is_online_location(holding.library_code)


@lru_cache(maxsize=1024)
def is_online_location(code: str) -> bool:
    return bool(_ONLINE_LOCATION.search(code))


def gives_access(link: Link) -> bool:
    """Return False for a link to something about the title, such as its table of contents."""
    if link.relation == "related":
        return False
    return not (link.materials or link.note) or not _is_about_the_title(link.materials, link.note)


@lru_cache(maxsize=1024)
def _is_about_the_title(materials: str, notes: str) -> bool:
    labels = [materials, *(note for note in notes.split("; ") if note.count(" ") < _LONGEST_LABEL)]
    return any(map(_ABOUT_THE_TITLE.search, labels)) and not any(map(_FULL_TEXT.search, labels))
