"""856: electronic locations."""

from __future__ import annotations

import re
from collections.abc import Iterable

from onshelf.holdings.context import ReadContext
from onshelf.holdings.redact import is_hidden_link
from onshelf.marc.record import Field
from onshelf.model import Holding, Link

ONLINE = "Online"

_RELATIONS = {"0": "resource", "1": "version", "2": "related", "3": "resource", "4": "version"}
_ABOUT_THE_TITLE = re.compile(
    r"table of contents|publisher description|biographical info|sample text|cover\b"
)


def read_links(fields: Iterable[Field], reading: ReadContext) -> tuple[Link, ...]:
    links = []
    for field in fields:
        if is_hidden_link(field):
            continue
        urls = field.all("u") or [
            text for text in field.all("agz") if text.startswith(("http://", "https://"))
        ]
        if not urls:
            reading.warn("856", "it has no address in $u")
        # $b, long obsolete, is a known slip for $3.
        materials = field.get("3") or field.get("b")
        relation, note = _RELATIONS.get(field.ind2, ""), "; ".join(field.all("yz"))
        links += [Link(url=url, relation=relation, materials=materials, note=note) for url in urls]
    return tuple(dict.fromkeys(links))


def is_online(holding: Holding) -> bool:
    """Whether it is the shelf that stands for online access, still without its links."""
    return not holding.links and holding.location_code.lower() in ("online", "internet")


def gives_access(link: Link) -> bool:
    """False for a link to something about the title, such as its table of contents."""
    return link.relation != "related" and not (
        link.materials and _ABOUT_THE_TITLE.search(link.materials.lower())
    )
