"""Checks whether a system's settings suit the records in its survey."""

from __future__ import annotations

from collections.abc import Iterator

from onshelf.formats.labels import counted
from onshelf.holdings import detection
from onshelf.holdings.links import ONLINE
from onshelf.setup import toml
from onshelf.setup.results import CheckResult, Severity
from onshelf.setup.survey import GUESSED_CHARSET, Survey
from onshelf.union.store.state import LoadState

_MOST_LIBRARIES = 50


def check_reading(survey: Survey, table: str) -> Iterator[CheckResult]:
    """`table` names the system in the configuration, such as "members.north"."""
    system = survey.system
    if survey.rejects:
        text = f"{counted(survey.rejects, 'record')} cannot be read; the first is {survey.first_reject}"
        yield CheckResult(Severity.WARNING, "records", text)
    if survey.flawed:
        text = (
            f"{counted(survey.flawed, 'record')} can be read only in part; the first is {survey.first_flaw}"
        )
        yield CheckResult(Severity.WARNING, "records", text)
    if not system.encoding and (guessed := survey.charsets[GUESSED_CHARSET]):
        text = (
            f"{counted(guessed, 'record')} in neither UTF-8 nor MARC-8, and read as Windows-1252. "
            'If letters come out wrong, name the character set, such as encoding = "cp1251"'
        )
        yield CheckResult(Severity.WARNING, "encoding", text)
    if advice := detection.advice(system, survey.dialects):
        likely = detection.likely(survey.dialects)
        # Copied records bring other libraries' fields, and OPAC records may bring the items anyway.
        has_items = survey.keys.with_items(system.member_codes, "record")
        is_certain = not has_items and survey.dialects[likely] * 2 > survey.records
        level = Severity.FAILED if is_certain else Severity.WARNING
        yield CheckResult(
            level, "dialect", f"{advice}. In [{table}], write:", (toml.pair("dialect", likely),)
        )
        return  # the right dialect will read the fields that are unread now
    for advice in survey.unread.advice(table):
        text, *lines = advice.splitlines()
        yield CheckResult(Severity.WARNING, "unread", text, tuple(line.strip() for line in lines))


def check_libraries(survey: Survey, state: LoadState | None) -> Iterator[CheckResult]:
    """Report a shared system's libraries that no member claims, and its members that hold nothing."""
    system = survey.system
    # The last load has counted every record, but perhaps under other claims than today's.
    in_store = state.unclaimed.libraries() if state and not survey.is_whole else []
    found = {library.code: library for library in (*survey.unclaimed.libraries(), *in_store)}
    unclaimed = [library for code, library in found.items() if not system.owner(code)]
    if unclaimed:
        unclaimed.sort(key=lambda library: -library.records)
        listed = ", ".join(
            f"{each.code} ({counted(each.records, 'record')}, {counted(each.items, 'item')})"
            for each in unclaimed[:_MOST_LIBRARIES]
        )
        more = f" and {len(unclaimed) - _MOST_LIBRARIES:,} more" if len(unclaimed) > _MOST_LIBRARIES else ""
        text = (
            f"no member claims {counted(len(unclaimed), 'library', 'libraries')}, whose holdings are left out"
        )
        if ONLINE in found and not system.owner(ONLINE):
            more += f'. "{ONLINE}" is links that name no library; a member may claim it like any other code'
        yield CheckResult(Severity.WARNING, "libraries", f"{text}: {listed}{more}")
    elif survey.records:
        text = f"every library in {survey.describe().partition(', ')[0]} belongs to a member"
        yield CheckResult(Severity.OK, "libraries", text)

    empty = [code for code in system.member_codes if code not in survey.holders]
    if not survey.is_whole:
        empty = [
            code for code in empty if state and code in state.members and not state.counts_of(code).records
        ]
    if empty and survey.records:
        text = f"no record has a holding of {', '.join(empty)}; check the codes in `libraries`"
        yield CheckResult(Severity.WARNING, "members", text)
