"""SRU 2.0's facets, which count the commonest values among a search's hits."""

from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import replace

from onshelf import errors
from onshelf.app.context import RequestContext
from onshelf.errors import Refusal
from onshelf.formats.elements import branch, element, leaf
from onshelf.frontends.parameters import BAD_PARAMETER, number
from onshelf.frontends.sru.request import SruRequest
from onshelf.query.cql_indexes import NAMES, find_index
from onshelf.query.cql_writing import OWN_INDEXES
from onshelf.query.tree import Index, Match, Search, Term
from onshelf.settings.limits import Limits

NAMESPACE = "http://docs.oasis-open.org/ns/search-ws/facetedResults"
INDEXES = (Index.AUTHOR, Index.SUBJECT, Index.DATE, Index.LANGUAGE, Index.FORMAT, Index.MEMBER)

_ORDERS = ("recordCount", "recordCount,descending", "alphanumeric", "alphanumeric,ascending")
_TERMS = 10


class Facets(Struct, frozen=True):
    sizes: dict[Index, int]
    skip: int
    is_alphabetical: bool


def read(params: Mapping[str, str], limits: Limits) -> Facets | None:
    """Read the parameters. `facetLimit=5,20:dc.subject` asks for 20 subjects, and 5 of each other index."""
    if not params.keys() & {"facetLimit", "facetStart", "facetSort"}:
        return None
    if (order := params.get("facetSort", _ORDERS[0])) not in _ORDERS:
        raise Refusal(BAD_PARAMETER, "facetSort")
    general: dict[Index, int] = {}
    named: dict[Index, int] = {}
    for part in params.get("facetLimit", str(_TERMS)).split(","):
        digits, _, name = map(str.strip, part.partition(":"))
        size = limits.scan_size if digits == "-1" else number({"facetLimit": digits}, "facetLimit", _TERMS)
        if not name:
            general = dict.fromkeys(INDEXES, size)
        elif isinstance(index := find_index(name, {}), Index) and index in INDEXES:
            named[index] = size
        else:
            raise Refusal(errors.UNSUPPORTED_INDEX, f"{name} has no facets")
    sizes = {index: size for index, size in (general | named).items() if size}
    skip = number(params, "facetStart", 1) - 1
    return Facets(sizes, max(skip, 0), order.startswith("alphanumeric")) if sizes else None


async def write(request: SruRequest, context: RequestContext, search: Search, wanted: Facets) -> str:
    """Return the <facet> elements. An alphabetical list is drawn from the `scan_size` commonest terms."""
    most = context.settings.limits.scan_size
    size = most if wanted.is_alphabetical else min(most, wanted.skip + max(wanted.sizes.values()))
    search = replace(search, members=context.members(request.database))
    counted = await context.service.facets(search, tuple(wanted.sizes), size, context.deadline)
    facets = []
    for index, headings in counted.items():
        ordered = sorted(headings, key=lambda heading: heading.key) if wanted.is_alphabetical else headings
        terms = [
            branch(
                "term",
                leaf("actualTerm", heading.text) or element("actualTerm"),
                leaf("query", OWN_INDEXES.cql(Term(index, heading.text, Match.EXACT))),
                leaf("count", heading.count),
            )
            for heading in ordered[wanted.skip : wanted.skip + wanted.sizes[index]]
        ]
        if terms:
            name = leaf("index", NAMES[index][0])
            facets.append(
                branch("facet", name, leaf("relation", "=="), branch("terms", *terms), xmlns=NAMESPACE)
            )
    return "".join(facets)
