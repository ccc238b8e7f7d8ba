"""The facets beside a page of results: library, format, language and date."""

from __future__ import annotations

from collections.abc import Mapping

from msgspec import Struct

from onshelf.frontends.web.addresses import FACETS, Address
from onshelf.frontends.web.page import Site
from onshelf.marc.languages import language_name
from onshelf.query.tree import Index
from onshelf.search.scan import Heading, decades

INDEXES = dict(zip(FACETS, (Index.MEMBER, Index.FORMAT, Index.LANGUAGE, Index.DATE), strict=True))
MOST_VALUES = 1000  # enough for every year and every member


class FacetValue(Struct, frozen=True):
    value: str
    label: str
    count: int | None


class Facet(Struct, frozen=True):
    name: str  # its parameter
    values: list[FacetValue]
    is_chosen: bool  # and then the chosen value is its only one


def chosen(here: Address) -> dict[Index, str]:
    return {index: here.params[name] for name, index in INDEXES.items() if here.params[name]}


def facets(counts: Mapping[Index, list[Heading]], here: Address, site: Site) -> list[Facet]:
    """Return each facet that has a chosen value, or more than one value to choose from."""
    shown = []
    for name, index in INDEXES.items():
        headings = counts.get(index, [])
        if value := here.params[name]:
            shown.append(Facet(name, [FacetValue(value, _label(index, value, site), None)], True))
        elif len(values := decades(headings) if index is Index.DATE else headings) > 1:
            listed = [FacetValue(each.key, _label(index, each.key, site), each.count) for each in values]
            shown.append(Facet(name, listed, False))
    return shown


def _label(index: Index, value: str, site: Site) -> str:
    if index is Index.MEMBER:
        return site.libraries.get(value, value)
    return language_name(value) if index is Index.LANGUAGE else value.capitalize().replace("-", "–")
