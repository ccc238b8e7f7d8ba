"""The parts that SRU's responses share. Elements have a prefix, as some records have no namespace."""

from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.formats import labels
from onshelf.formats.elements import branch, element, leaf
from onshelf.formats.outcomes import troubled
from onshelf.frontends.messages import Response
from onshelf.frontends.sru import soap
from onshelf.frontends.sru.request import SCAN, SruRequest
from onshelf.marc.xml import escape, escape_markup
from onshelf.model import MemberReport, State

PARTIAL_RESULTS = Problem("A member's catalog did not answer", sru=59)

EXTENSIONS = "urn:onshelf:sru:1"
_VERSION_1 = "http://www.loc.gov/zing/srw/"
_VERSION_2 = "http://docs.oasis-open.org/ns/search-ws/"
_MEDIA_TYPE = "application/sru+xml"
_LONGEST_DETAIL = 500


def finish(request: SruRequest, *parts: str, status: int = 200) -> Response:
    """Return the HTTP response. `parts` are the elements that follow <version>."""
    if request.is_version_2:
        namespace, version = _VERSION_2 + ("scan" if request.operation == SCAN else "sruResponse"), ""
    else:
        namespace, version = _VERSION_1, f"<zs:version>{request.version}</zs:version>"
    name = f"zs:{request.operation}Response"
    content = "".join([f'<{name} xmlns:zs="{namespace}">', version, *parts, f"</{name}>"])
    if request.envelope:
        return soap.wrap(content, request.envelope, status)
    stylesheet = request.params.get("stylesheet")
    instruction = f'<?xml-stylesheet type="text/xsl" href="{escape(stylesheet)}"?>\n' if stylesheet else ""
    body = f'<?xml version="1.0" encoding="UTF-8"?>\n{instruction}{content}\n'
    # Older clients and browsers do not know SRU's own media type.
    accepted = request.params.get("httpAccept") or request.http.headers.get("accept", "")
    kind = _MEDIA_TYPE if _MEDIA_TYPE in accepted else "text/xml"
    return Response(body.encode(), f"{kind}; charset=utf-8", status)


def record(request: SruRequest, schema: str, data: str, position: int = 0, extra: str = "") -> str:
    """Return a <record>. `data` is XML or JSON, and JSON is always packed as a string."""
    packing = "recordXMLEscaping" if request.is_version_2 else "recordPacking"
    as_string = request.packs_as_string or not data.startswith("<")
    return "".join(
        (
            f"<zs:record><zs:recordSchema>{escape(schema)}</zs:recordSchema>"
            f"<zs:{packing}>{'string' if as_string else 'xml'}</zs:{packing}><zs:recordData>",
            escape_markup(data) if as_string else data,
            "</zs:recordData>",
            f"<zs:recordPosition>{position}</zs:recordPosition>" if position else "",
            f"<zs:extraRecordData>{extra}</zs:extraRecordData></zs:record>" if extra else "</zs:record>",
        )
    )


def diagnostic(request: SruRequest, problem: Problem, details: str = "", message: str = "") -> str:
    namespace = f"{_VERSION_2}diagnostic" if request.is_version_2 else f"{_VERSION_1}diagnostic/"
    return branch(
        "diag:diagnostic",
        leaf("diag:uri", f"info:srw/diagnostic/1/{problem.sru}"),
        leaf("diag:details", details[:_LONGEST_DETAIL]),
        leaf("diag:message", message or problem.message),
        **{"xmlns:diag": namespace},
    )


def diagnostics(
    request: SruRequest, members: tuple[MemberReport, ...], refusal: Refusal | None = None
) -> str:
    """Return the refusal, if any, and then one diagnostic for each member whose catalog failed."""
    listed = [diagnostic(request, refusal.problem, refusal.detail)] if refusal else []
    listed += [
        diagnostic(request, PARTIAL_RESULTS, member.code, labels.warnings(member)[0])
        for member in troubled(members)
        if member.catalog.state is not State.OK
    ]
    return branch("zs:diagnostics", *listed)


def sends_only_fatal(request: SruRequest, context: RequestContext) -> bool:
    """Return whether this database is for clients that give up at any diagnostic."""
    return context.settings.database(context.database(request.database)).diagnostics == "fatal"


def caveats(members: tuple[MemberReport, ...], total_is_exact: bool = True) -> str:
    """Return the <report> for extraResponseData, or "" if the answer is complete and its count exact."""
    listed = "".join(map(_member, troubled(members)))
    if total_is_exact and not listed:
        return ""
    return element("report", listed, xmlns=EXTENSIONS, totalIsExact=str(total_is_exact).lower())


def _member(member: MemberReport) -> str:
    outcomes = {"catalog": member.catalog, "availability": member.availability}
    return element(
        "member",
        "".join(element(name, escape(one.message), state=one.state) for name, one in outcomes.items() if one),
        code=member.code,
        name=member.name,
        holdingsComplete=str(member.holdings_complete and member.catalog.state is State.OK).lower(),
    )
