"""Tries a circulation system with ids or barcodes from the records of the members that it serves."""

from __future__ import annotations

from msgspec.structs import replace

from onshelf.availability.age import status_file_age
from onshelf.availability.owners import unclaimed
from onshelf.availability.source import StatusSource
from onshelf.errors import OperatorError
from onshelf.formats.labels import counted
from onshelf.model import State
from onshelf.net.deadline import Deadline, Reactor
from onshelf.net.shared_state import SharedState
from onshelf.settings.member import System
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


async def check_circulation(
    owner: System, survey: Survey, settings: Settings, reactor: Reactor
) -> list[CheckResult]:
    """Try the `availability` of a system, or of one member of it. Its codes are added to the survey."""
    assert owner.availability
    is_members_own = owner is not survey.system
    members = [code for code in owner.member_codes if settings.circulation_of(code) == owner]
    try:
        # The nodes' own cache would answer in the system's place, and would be written to.
        source = StatusSource(owner, settings.limits, reactor, SharedState(reactor, 1))
    except OperatorError as error:
        results = [CheckResult(Severity.FAILED, _SUBJECT, str(error))]
    else:
        try:
            results = await _ask(source, owner, members, survey, Deadline(reactor, settings.server.deadline))
        finally:
            await source.system.close()
    if (age := status_file_age(owner, reactor.seconds())) and age.is_stale:
        results.append(
            CheckResult(Severity.WARNING, "age", f"{age.message}; export again, or raise stale_days")
        )
    return (
        [replace(each, text=f"{owner.code}: {each.text}") for each in results] if is_members_own else results
    )


async def _ask(
    source: StatusSource, owner: System, members: list[str], survey: Survey, deadline: Deadline
) -> list[CheckResult]:
    assert owner.availability
    keyed_by, kind = source.system.keyed_by, owner.availability.type
    certain = survey.keys.with_items(members, keyed_by)
    every = certain or (survey.keys.without_items(members) if keyed_by == "record" else [])
    keys = _spread(every, owner.availability.settings.rate)
    snapshots, outcome = await source.read(keys or [_NO_KEY], deadline)
    known = [snapshot for snapshot in snapshots.values() if snapshot.items]
    items = [item for snapshot in known for item in snapshot.items if not item.suppressed]
    for item in items:
        survey.codes.add_item(item, owner)

    if outcome.state is not State.OK:
        # A slow system that answers in part still gives live status, a few items at a time.
        level = Severity.WARNING if known and outcome.state is not State.ERROR else Severity.FAILED
        return [CheckResult(level, _SUBJECT, f"{kind}: {outcome.message}")]
    if not keys:
        text = f"{kind} answers, but the records show no {_NOUNS[keyed_by]} to ask it about"
        return [CheckResult(Severity.WARNING, _SUBJECT, text)]
    asked = counted(len(keys), _NOUNS[keyed_by])
    if not known:
        level = Severity.FAILED if certain and len(keys) >= _FEWEST_KEYS_TO_FAIL else Severity.WARNING
        text = f'{kind} answers, but has no items for {asked}, such as "{keys[0]}"; {_FIXES[keyed_by]}'
        return [CheckResult(level, _SUBJECT, text)]
    text = f"{kind} knows {len(known)} of {asked} ({outcome.seconds:.2f} s)"
    results = [CheckResult(Severity.OK, _SUBJECT, text)]
    # An item asked for by barcode keeps the owner that its record gives, whatever library is named here.
    if owner.is_shared and keyed_by == "record" and (codes := sorted(filter(None, unclaimed(owner, items)))):
        text = f"{kind} has items of libraries that no member claims: {', '.join(codes)}"
        results.append(CheckResult(Severity.WARNING, "libraries", text))
    return results


def _spread(keys: list[str], rate: float | None) -> list[str]:
    """Choose keys from the whole sample, as the first records of an export are often the oldest."""
    most = min(_MOST_KEYS, max(1, int(rate))) if rate else _MOST_KEYS
    return keys[:: max(1, len(keys) // most)][:most]
