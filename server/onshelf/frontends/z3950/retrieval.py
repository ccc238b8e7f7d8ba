"""Writes a range of a result set as records, within the agreed message size, for Search and Present."""

import logging

from msgspec import Struct

from onshelf.app.context import RequestContext
from onshelf.errors import OUT_OF_RANGE, Problem, Refusal
from onshelf.formats import notes
from onshelf.frontends.time_slicing import TimeSlicer
from onshelf.frontends.z3950.agreement import Agreement
from onshelf.frontends.z3950.result_sets import NamedSet
from onshelf.frontends.z3950.syntaxes import WITH_RUNS, Writer, WriterContext
from onshelf.holdings.summary import is_long
from onshelf.marc.iso2709 import TooLong
from onshelf.model import Report, Title
from onshelf.z3950.apdus import Diagnostic, External, PresentStatus, Retrieved

log = logging.getLogger("onshelf")

_NOT_PRESENTED = Problem("The record could not be presented", bib1=14)
_OVER_MESSAGE_SIZE = Problem("The record exceeds the preferred message size", bib1=16)
_OVER_RECORD_SIZE = Problem("The record exceeds the exceptional record size", bib1=17)
_NOT_IN_SYNTAX = Problem("The record cannot be had in this syntax", bib1=238)


class RetrievedRecords(Struct, frozen=True):
    report: Report
    records: tuple[Retrieved, ...]
    status: PresentStatus
    next_position: int  # 0 after the last record


async def retrieve(
    named: NamedSet, start: int, count: int, write: Writer, agreement: Agreement, context: RequestContext
) -> RetrievedRecords:
    """Return up to `count` records from position `start`. Raises Refusal."""
    last = max(named.announced, named.results.total)
    if not 1 <= start <= last or count < 0:
        raise Refusal(OUT_OF_RANGE, str(start if count >= 0 else count))
    count = min(count, last - start + 1)
    allowed = min(count, context.settings.limits.page_size)
    report = await named.results.page(start, allowed, context.deadline)
    context.answered(report.total, report.members)

    page = WriterContext(report, context.settings, named.marc8, named.sharing)
    records: list[Retrieved] = []
    room = agreement.message_size
    slicer, may_be_slow = TimeSlicer(context.deadline.clock), write in WITH_RUNS
    database = named.databases[0] if len(named.databases) == 1 else ""
    for title in notes.with_placeholders(report, start + allowed - 1):
        is_slow = may_be_slow and is_long(title)
        record = await slicer.run(_record, title, write, page, agreement, count == 1, is_slow=is_slow)
        room -= len(record.content if isinstance(record, External) else record.detail)
        if room < 0 and records:
            return RetrievedRecords(report, tuple(records), PresentStatus.MESSAGE_FULL, start + len(records))
        records.append(Retrieved(record, database or _database(title, named, context)))

    if count and not records:
        raise Refusal(_NOT_PRESENTED, "the catalogs did not reach this position in time; ask again")
    status = PresentStatus.SUCCESS if len(records) == count else PresentStatus.SERVER_LIMIT
    following = start + len(records)
    return RetrievedRecords(report, tuple(records), status, following if following <= report.total else 0)


def _record(
    title: Title, write: Writer, page: WriterContext, agreement: Agreement, alone: bool
) -> External | Diagnostic:
    """Write one record, or a surrogate diagnostic if it cannot be delivered."""
    try:
        record = write(title, page)
    except TooLong as error:
        return agreement.diagnostic(Refusal(_NOT_IN_SYNTAX, str(error)))
    except Exception:
        log.exception("Cannot write the title %s", title.id)
        return agreement.diagnostic(Refusal(_NOT_PRESENTED, title.id))
    size = len(record.content)
    if size > agreement.record_size:
        return agreement.diagnostic(Refusal(_OVER_RECORD_SIZE, f"{size} bytes"))
    if size > agreement.message_size and not alone:
        return agreement.diagnostic(Refusal(_OVER_MESSAGE_SIZE, f"{size} bytes"))
    return record


def _database(title: Title, named: NamedSet, context: RequestContext) -> str:
    """Return the first of the searched databases that has the title."""
    holders, members = {source.member for source in title.sources}, context.settings.databases
    having = (name for name in named.databases if not holders.isdisjoint(members[context.database(name)]))
    return next(having, named.databases[0])
