"""/api/openurl: answers a citation with a web page or, given format=json, with the JSON report."""

from __future__ import annotations

from msgspec.structs import replace

from onshelf.app.context import RequestContext
from onshelf.errors import Refusal
from onshelf.frontends import api, web
from onshelf.frontends.messages import Request, Response
from onshelf.frontends.web.addresses import Address
from onshelf.frontends.web.citation import citation_page
from onshelf.frontends.web.page import Site, error_page
from onshelf.model import Report
from onshelf.query.openurl import Citation, read_openurl
from onshelf.query.tree import Search
from onshelf.search.follow_up import with_failures
from onshelf.search.related import cited_numbers

PATH = "/api/openurl"


async def respond(request: Request, context: RequestContext) -> Response:
    site = Site.of(context)
    # A source's own parameters, such as `volume` or `date`, must not be read as those of our pages.
    here = Address.of(replace(request, params={"database": request.params.get("database", "")}))
    try:
        context.operation = "openurl"
        citation = read_openurl(request.pairs, context.settings.limits)
        context.query = citation.title or citation.part_title
        report, search = await _resolve(citation, context.members(site.database(here)), context)
    except Refusal as refusal:
        context.refused(refusal)
        return api.refuse(request, refusal) if _wants_json(request) else error_page(refusal, here, site)
    context.answered(report.total, report.members)
    report, is_by_number = await context.annotated(report, search), bool(cited_numbers(search.query))
    if _wants_json(request):
        about = {"found_by": "number" if is_by_number else "title", "warnings": citation.warnings}
        return await api.report_response(report, context, citation=about)
    return await citation_page(citation, report, is_by_number, here, site, context)


def refuse(request: Request, refusal: Refusal) -> Response:
    return api.refuse(request, refusal) if _wants_json(request) else web.refuse(request, refusal)


def _wants_json(request: Request) -> bool:
    return request.params.get("format", "").strip().lower() == "json"


async def _resolve(
    citation: Citation, members: tuple[str, ...], context: RequestContext
) -> tuple[Report, Search]:
    """Run the citation's searches in turn, and return the first answer that has the cited title."""
    answers: list[tuple[Report, Search]] = []
    refused: list[Report] = []
    for search in (replace(each, members=members) for each in citation.searches):
        try:
            report = await context.service.citation(search, context.deadline)
        except Refusal as refusal:
            if not refusal.members or (search.query == citation.searches[-1].query and not answers):
                raise
            refused.append(Report(total=0, members=refusal.members))
            continue
        answers.append((report, search))
        if any(search.wanted or not title.found_as for title in report.titles):
            break
    else:  # only another format was found, or nothing
        report, search = next((answer for answer in answers if answer[0].titles), answers[0])
    # A member that failed in any of the searches may have more than is shown.
    others = refused + [each for each, _ in answers if each is not report]
    return replace(report, members=with_failures(report.members, others)), search
