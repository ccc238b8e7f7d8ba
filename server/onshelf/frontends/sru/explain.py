"""The explain operation. Its ZeeRex record is made from the tables that the other operations use."""

from onshelf import __version__
from onshelf.app.context import RequestContext
from onshelf.formats.elements import branch, element, leaf
from onshelf.formats.schemas import MARCXML, SCHEMAS
from onshelf.frontends.messages import Response
from onshelf.frontends.sru import facets, response, scan, search
from onshelf.frontends.sru.request import SruRequest
from onshelf.query.cql_indexes import NAMES, SETS, SORTABLE, Special
from onshelf.query.cql_terms import MODIFIERS, RELATIONS
from onshelf.query.tree import HEADING_INDEXES, Index
from onshelf.settings.limits import Limits

_ZEEREX = "http://explain.z3950.org/dtd/2.0/"


async def explain(request: SruRequest, context: RequestContext) -> Response:
    settings = context.settings
    members = [settings.members[code] for code in context.members(request.database)]
    name = (
        members[0].name
        if [m.code for m in members] == [context.database(request.database)]
        else settings.server.name
    )
    database = branch(
        "databaseInfo",
        leaf("title", name, lang="en", primary="true"),
        leaf("description", "Holdings of " + ", ".join(member.name for member in members), lang="en"),
        branch("implementation", leaf("title", "Onshelf"), identifier="onshelf", version=__version__),
    )
    sets = (element("set", name=prefix, identifier=identifiers[0]) for prefix, identifiers in SETS.items())
    indexes = branch("indexInfo", *sets, *map(_index, NAMES))
    schemas = (
        branch("schema", leaf("title", one.title), identifier=one.identifier, name=one.name, retrieve="true")
        for one in SCHEMAS
    )
    details = database + indexes + branch("schemaInfo", *schemas) + _configuration(settings.limits)
    return response.finish(request, record(request, details))


def record(request: SruRequest, details: str = "") -> str:
    """Return the ZeeRex record. A refusal needs one too, and then it has only the server's address."""
    host, _, port = request.http.host.rpartition(":")
    if not port.isdecimal():
        host, port = request.http.host, "443" if request.http.secure else "80"
    server = branch(
        "serverInfo",
        leaf("host", host),
        leaf("port", port),
        leaf("database", request.database) or element("database"),
        protocol="SRU",
        version=request.version,
        transport="https" if request.http.secure else "http",
        method="GET POST SOAP",
    )
    return response.record(request, _ZEEREX, branch("explain", server, details, xmlns=_ZEEREX))


def _index(index: Index | Special) -> str:
    maps = (
        branch("map", leaf("name", name, set=prefix))
        for prefix, _, name in (qualified.partition(".") for qualified in NAMES[index])
    )
    return branch(
        "index",
        leaf("title", index.value.replace("_", " "), lang="en"),
        *maps,
        branch("configInfo", leaf("supports", "true" if index in facets.INDEXES else "", type="facet")),
        search="true",
        scan=str(index in HEADING_INDEXES).lower(),
        sort=str(index in SORTABLE).lower(),
    )


def _configuration(limits: Limits) -> str:
    defaults = {
        "numberOfRecords": min(search.PAGE, limits.page_size),
        "numberOfTerms": min(scan.TERMS, limits.scan_size),
        "retrieveSchema": MARCXML.name,
        "index": NAMES[Index.ANY][0],
        "relation": "=",
        "recordPacking": "xml",
    }
    settings = {"maximumRecords": limits.page_size, "maximumTerms": limits.scan_size}
    supported = {
        "relation": RELATIONS,
        "relationModifier": MODIFIERS,
        "maskingCharacter": ("*", "?"),
        "anchoring": ("^",),
        "sortModifier": ("ascending", "descending"),
    }
    return branch(
        "configInfo",
        *(leaf("default", value, type=kind) for kind, value in defaults.items()),
        *(leaf("setting", value, type=kind) for kind, value in settings.items()),
        *(leaf("supports", value, type=kind) for kind, values in supported.items() for value in values),
        element("supports", type="sort"),
    )
