"""The searchRetrieve operation."""

import logging

from msgspec import Struct
from msgspec.structs import replace

from onshelf import errors
from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.formats import notes
from onshelf.formats.elements import branch, element, leaf
from onshelf.formats.outcomes import troubled
from onshelf.formats.schemas import MARCXML, Schema, find_schema
from onshelf.formats.sharing import Sharing
from onshelf.frontends.messages import Response
from onshelf.frontends.parameters import BAD_PARAMETER, number, required
from onshelf.frontends.sru import facets, response
from onshelf.frontends.sru.request import SruRequest
from onshelf.frontends.time_slicing import TimeSlicer
from onshelf.holdings.summary import is_long
from onshelf.marc.xml import escape
from onshelf.model import Coverage, Holding, Report, State, Title
from onshelf.query import cql, pqf
from onshelf.query.cql_syntax import Modifier, Ordering
from onshelf.query.plain import understand
from onshelf.query.tree import Search, SortKey
from onshelf.settings.limits import Limits
from onshelf.settings.root import Settings

log = logging.getLogger("onshelf")

UNKNOWN_SCHEMA = Problem("Unknown schema for retrieval", sru=66)
UNWRITABLE_RECORD = Problem("System error in retrieving records", sru=63)
SORTED_TWICE = Problem("Sort keys are both in the query and in sortKeys", sru=96)

PAGE = 10
_QUERY_TYPES = {"cql": cql.parse, "searchTerms": understand, "pqf": pqf.parse}
_SURROGATE = "info:srw/schema/1/diagnostics-v1.1"
_PRECISION = "info:srw/vocabulary/resultCountPrecision/1/"
# The key is whether the count is exact, and whether a member failed.
_PRECISIONS = {
    (True, False): "exact",
    (False, False): "maximum",
    (True, True): "minimum",
    (False, True): "estimate",
}


async def search_retrieve(request: SruRequest, context: RequestContext) -> Response:
    params, limits = request.params, context.settings.limits
    context.query = params.get("query", "")
    context.members(request.database)
    search = _search(params, limits)
    start = number(params, "startRecord", 1, least=1)
    count = min(number(params, "maximumRecords", PAGE), limits.page_size)
    if not (schema := find_schema(params.get("recordSchema", MARCXML.name))):
        raise Refusal(UNKNOWN_SCHEMA, params["recordSchema"])
    wanted_facets = facets.read(params, limits)

    report = await context.report(search, request.database, start, count)
    # A short page is legal in SRU, so only a client that asks past the last title gets placeholders.
    titles = report.titles or notes.with_placeholders(report, min(start + count - 1, report.promised))
    is_past_the_end = count and not titles and start > max(report.total, 1)
    past_the_end = Refusal(errors.OUT_OF_RANGE, str(start)) if is_past_the_end else None
    if past_the_end:
        context.refused(past_the_end)
    slicer = TimeSlicer(context.deadline.clock)
    only_fatal = response.sends_only_fatal(request, context)
    sharing = Sharing.of(context.settings, context.database(request.database))
    writer = _RecordWriter(request, schema, context.settings, sharing, only_fatal)
    records = [
        await slicer.run(writer.record, title, position, is_slow=is_long(title))
        for position, title in enumerate(titles, start)
    ]
    following = start + len(records)
    faceted = await facets.write(request, context, search, wanted_facets) if wanted_facets else ""
    # ZOOM throws the records away at any diagnostic, so its users may ask for the caveats alone.
    is_quiet = only_fatal or (report.total and params.get("x-onshelf-diagnostics") == "fatal")
    # It also will not fetch a position past the latest count, so the count must not fall between pages.
    is_whole = start == 1 and len(report.titles) == report.total
    total = report.total if is_whole else max(report.total, report.promised)
    return response.finish(
        request,
        f"<zs:numberOfRecords>{total}</zs:numberOfRecords>",
        *(("<zs:records>", *records, "</zs:records>") if records else ()),
        leaf("zs:nextRecordPosition", following if records and following <= report.total else None),
        response.diagnostics(request, () if is_quiet else report.members, past_the_end),
        _ending(request, report, report.total_is_exact and total == report.total, faceted),
    )


def _ending(request: SruRequest, report: Report, is_exact: bool, faceted: str) -> str:
    """Return the elements that follow the diagnostics. Before version 2.0 they are all extensions."""
    extra = response.caveats(report.members, is_exact) + "".join(
        element("related", escape(one.title), xmlns=response.EXTENSIONS, relation=one.relation, id=one.id)
        for one in report.related
    )
    if not request.is_version_2:
        return branch(
            "zs:extraResponseData", extra, branch("facetedResults", faceted, xmlns=facets.NAMESPACE)
        )
    is_partial = any(member.catalog.state is not State.OK for member in troubled(report.members))
    precision = leaf("zs:resultCountPrecision", _PRECISION + _PRECISIONS[is_exact, is_partial])
    return branch("zs:extraResponseData", extra) + precision + branch("zs:facetedResults", faceted)


def _search(params: dict[str, str], limits: Limits) -> Search:
    if not (parse := _QUERY_TYPES.get(params.get("queryType", "cql"))):
        raise Refusal(BAD_PARAMETER, "queryType")
    search = parse(required(params, "query"), limits)
    if "sortKeys" not in params:
        return search
    if search.sort:
        raise Refusal(SORTED_TWICE)
    return replace(search, sort=_sort_keys(params["sortKeys"]))


def _sort_keys(text: str) -> tuple[SortKey, ...]:
    """Read `sortKeys`. A key is `path,schema,ascending,caseSensitive,missingValue`; it needs the path."""
    orderings = []
    for key in text.split():
        path, _, ascending, case_sensitive, missing = (*key.split(","), "", "", "", "")[:5]
        if ascending not in ("", "0", "1", "true", "false"):
            raise Refusal(BAD_PARAMETER, "sortKeys")
        asked = {
            "descending": ascending in ("0", "false"),
            "respectCase": case_sensitive in ("1", "true"),
            # YAZ sends highValue unasked.
            "missingValue": missing not in ("", "highValue"),
        }
        modifiers = tuple(Modifier(name) for name, is_asked in asked.items() if is_asked)
        orderings.append(Ordering(path.strip('"'), modifiers))
    return cql.sort_keys(orderings, {})


class _RecordWriter(Struct, frozen=True):
    request: SruRequest
    schema: Schema
    settings: Settings
    sharing: Sharing | None
    only_fatal: bool

    def record(self, title: Title, position: int) -> str:
        request, schema = self.request, self.schema
        try:
            data = schema.write(title, self.settings, self.sharing)
        except Exception:
            log.exception("Title %s could not be written as %s", title.id, schema.name)
            if not self.only_fatal:
                surrogate = response.diagnostic(request, UNWRITABLE_RECORD, title.id)
                return response.record(request, _SURROGATE, surrogate, position)
            title = notes.placeholder(f"The title {title.id} could not be written.")
            data = schema.write(title, self.settings, self.sharing)
        answers = [_coverage(holding) for holding in title.holdings if holding.answer]
        extra = branch("coverage", *answers, xmlns=response.EXTENSIONS) if answers else ""
        if title.found_as:
            extra += leaf("foundAs", title.found_as, xmlns=response.EXTENSIONS)
        # Some clients compare this with the name that they sent.
        name = request.params.get("recordSchema", schema.identifier)
        return response.record(request, name, data, position, extra)


def _coverage(holding: Holding) -> str:
    """Write whether a holding has the wanted volume, issue or year, which no record schema can say."""
    pieces = (
        element(
            "piece",
            id=item.id,
            barcode=item.barcode,
            volume=item.volume,
            answer=item.answer,
            status=item.status,
            due=item.due,
        )
        for item in holding.items
        if item.answer in (Coverage.HELD, Coverage.POSSIBLY)
    )
    return element(
        "holding",
        "".join(pieces),
        member=holding.member,
        location=holding.location,
        callNumber=holding.call_number,
        answer=holding.answer,
    )
