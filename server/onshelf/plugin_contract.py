"""Tests that every availability adapter must pass. They need pytest and pytest-twisted.

Subclass `AvailabilityContract` in a test module, and write `serve`. See docs/writing-an-adapter.md.
"""

from __future__ import annotations

from collections.abc import Callable, Coroutine, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from datetime import date
from functools import wraps
from pathlib import Path
from typing import Any

from twisted.internet import reactor
from twisted.internet.defer import Deferred, ensureDeferred

from onshelf import registry
from onshelf.availability.source import StatusSource
from onshelf.availability.system import LiveItem
from onshelf.model import Outcome, State, Status
from onshelf.net.deadline import Deadline
from onshelf.net.shared_state import SharedState
from onshelf.settings.limits import Limits
from onshelf.settings.member import Adapter, Member
from onshelf.settings.tables import convert

__all__ = ["AvailabilityContract"]

_Records = Mapping[str, Sequence[LiveItem]]
_SECONDS = 60
_SECRET_KEYS = ("password", "secret", "_key", "token")


def _on_the_reactor(test: Callable[[Any], Coroutine[Any, Any, None]]) -> Callable[[Any], Deferred[None]]:
    @wraps(test)
    def run(self: Any) -> Deferred[None]:
        return ensureDeferred(test(self))

    del run.__wrapped__  # or pytest would see a coroutine
    return run


def _item(number: int, **changes: Any) -> LiveItem:
    return LiveItem(**{"id": str(number), "barcode": f"39{number:06}", "status": Status.AVAILABLE, **changes})


class AvailabilityContract:
    def serve(self, records: _Records) -> AbstractContextManager[Mapping[str, Any]]:
        """Run a stand-in that holds these items, by record id, and stop it on exit.

        Yield the `availability` table that reaches it. Each item has an id and a barcode,
        and is available, or on loan with a due date.
        """
        raise NotImplementedError

    @_on_the_reactor
    async def test_each_item_has_its_own_status_and_due_date(self) -> None:
        lent = _item(2, status=Status.ON_LOAN, due=date(2031, 1, 15))
        await self._expect({"1000001": [_item(1), lent], "1000002": [_item(3)]})

    @_on_the_reactor
    async def test_a_long_list_comes_back_whole(self) -> None:
        await self._expect({"1000001": [_item(n + 1, location_code=f"s{n % 150}") for n in range(1200)]})

    @_on_the_reactor
    async def test_many_records_keep_their_own_items(self) -> None:
        await self._expect({str(1000001 + n): [_item(n + 1)] for n in range(30)})

    @_on_the_reactor
    async def test_an_empty_or_unknown_record_is_an_answer(self) -> None:
        await self._expect({"1000001": [], "1000002": [_item(1)]}, unknown="1999999")

    @_on_the_reactor
    async def test_a_key_is_only_ever_text(self) -> None:
        odd = "0' OR '1'='1 <&/?#|,1000001"
        with self.serve({"1000001": [_item(1)]}) as table:
            found, _ = await _ask(table, lambda _: [odd])
        assert not found.get(odd)

    @_on_the_reactor
    async def test_a_system_that_is_down_is_a_failure_that_tells_no_secret(self) -> None:
        with ExitStack() as running:
            table = running.enter_context(self.serve({"1000001": [_item(1)]}))
        found, outcome = await _ask(table, lambda _: ["1000001"])
        assert outcome.state is not State.OK
        assert not found
        secrets = [str(value) for key, value in table.items() if key.endswith(_SECRET_KEYS)]
        assert not [secret for secret in secrets if len(secret) > 3 and secret in outcome.message]

    async def _expect(self, records: _Records, unknown: str = "") -> None:
        expected: dict[str, Sequence[LiveItem]] = {unknown: []} if unknown else {}

        def keys(keyed_by: str) -> list[str]:
            by_item = {
                item.barcode if keyed_by == "barcode" else item.id: [item]
                for items in records.values()
                for item in items
            }
            expected.update(records if keyed_by == "record" else by_item)
            return list(expected)

        with self.serve(records) as table:
            found, outcome = await _ask(table, keys)
        assert outcome.state is State.OK, outcome.message
        for key, items in expected.items():
            assert len(found[key]) == len(items), f"{key} has {len(found[key])} items, not {len(items)}"
            by_name = {
                name: item for item in found[key] for name in (item.barcode or item.id or key, item.id)
            }
            for item in items:
                same = by_name.get(item.barcode) or by_name.get(item.id)
                assert same, f"{key} lacks the item {item.barcode}"
                assert (same.status, same.due) == (item.status, item.due), (
                    f"{item.barcode} came back as {same}"
                )


async def _ask(table: Mapping[str, Any], keys: Callable[[str], list[str]]) -> tuple[_Records, Outcome]:
    """Ask as the server would. `keys` is given the adapter's `keyed_by`, and returns the keys."""
    values = dict(table)
    name = values.pop("type")
    adapter = registry.find("availability", name)
    settings = convert(values, adapter.Settings, "availability", Path.cwd())
    member = Member(code="contract", timezone="UTC", availability=Adapter(name, adapter, settings))
    source = StatusSource(member, Limits(), reactor, SharedState(reactor))
    try:
        snapshots, outcome = await source.read(keys(source.system.keyed_by), Deadline(reactor, _SECONDS))
    finally:
        await source.system.close()
    return {key: snapshot.items for key, snapshot in snapshots.items()}, outcome
