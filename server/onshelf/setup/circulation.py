"""Tries a member's circulation system with ids or barcodes from the member's own records."""

from __future__ import annotations

from collections.abc import Iterable

from onshelf.availability.source import StatusSource
from onshelf.errors import OperatorError
from onshelf.formats.labels import counted
from onshelf.holdings.dialect import installed
from onshelf.model import State
from onshelf.net.deadline import Deadline, Reactor
from onshelf.net.shared_state import SharedState
from onshelf.settings.root import Settings
from onshelf.setup.results import CheckResult, Severity
from onshelf.setup.survey import Survey

_SUBJECT = "circulation"
_MOST_KEYS = 10
_FEWEST_KEYS_TO_FAIL = 3
_NO_KEY = "1"  # when there is no real one, this still tries the address and the password
_NOUNS = {"barcode": "barcode", "item_id": "item id", "record": "record id"}
_FIXES = {
    "barcode": "check that it is this member's system, and the dialect",
    "item_id": "check that it is this member's system, and that the records have its item ids",
    "record": 'set circulation_id to the field with its own id, such as "907a"',
}


async def check_circulation(survey: Survey, settings: Settings, reactor: Reactor) -> CheckResult:
    """Adds the system's own codes to the survey."""
    assert survey.member.availability
    try:
        # Not the nodes' cache: it would answer in the system's place, and be written to.
        source = StatusSource(survey.member, settings.limits, reactor, SharedState(reactor, 1))
    except OperatorError as error:
        return CheckResult(Severity.FAILED, _SUBJECT, str(error))
    keyed_by, kind = source.system.keyed_by, survey.member.availability.type
    keys = _keys(survey, keyed_by, survey.member.availability.settings.rate)
    try:
        readings, outcome = await source.read(keys or [_NO_KEY], Deadline(reactor, settings.server.deadline))
    finally:
        await source.system.close()
    known = [reading for reading in readings.values() if reading.items]
    for item in (item for reading in known for item in reading.items if not item.suppressed):
        survey.codes.add_item(item)

    if outcome.state is not State.OK:
        # A slow system that answers in part still gives live status, a few items at a time.
        level = Severity.WARNING if known and outcome.state is not State.ERROR else Severity.FAILED
        return CheckResult(level, _SUBJECT, f"{kind}: {outcome.message}")
    if not keys:
        text = f"{kind} answers, but the records show no {_NOUNS[keyed_by]} to ask it about"
        return CheckResult(Severity.WARNING, _SUBJECT, text)
    asked = counted(len(keys), _NOUNS[keyed_by])
    if known:
        return CheckResult(
            Severity.OK, _SUBJECT, f"{kind} knows {len(known)} of {asked} ({outcome.seconds:.2f} s)"
        )
    has_items = keyed_by != "record" or survey.with_items
    level = Severity.FAILED if has_items and len(keys) >= _FEWEST_KEYS_TO_FAIL else Severity.WARNING
    text = f'{kind} answers, but has no items for {asked}, such as "{keys[0]}"; {_FIXES[keyed_by]}'
    return CheckResult(level, _SUBJECT, text)


def _keys(survey: Survey, keyed_by: str, rate: float | None) -> list[str]:
    """Spread over the sample, as the first records of an export are often the oldest."""
    keys = list(dict.fromkeys(filter(None, _all_keys(survey, keyed_by))))
    most = min(_MOST_KEYS, max(1, int(rate))) if rate else _MOST_KEYS
    return keys[:: max(1, len(keys) // most)][:most]


def _all_keys(survey: Survey, keyed_by: str) -> Iterable[str]:
    if keyed_by == "barcode":
        return survey.barcodes
    if keyed_by == "item_id":
        plain_id = installed()[survey.member.dialect].plain_id
        holdings = (holding for entry in survey.with_items for holding in entry.holdings)
        return (plain_id(item.id) for holding in holdings for item in holding.items)
    sources = (entry.source for entry in survey.with_items or survey.without_items)
    return (source.circulation_id or source.id for source in sources)
