"""One numbered change to the store: members' deliveries, and whatever the configuration now asks for."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator
from functools import partial

from msgspec import Struct, json
from msgspec.structs import replace

from onshelf.errors import OperatorError
from onshelf.files import read_chunks
from onshelf.holdings.detection import advice
from onshelf.settings.matching import MatchingSettings, Name
from onshelf.settings.member import Member
from onshelf.settings.root import Settings
from onshelf.union.load.entries import EntryUpdater, all_families
from onshelf.union.load.feed import LoadInput, loaded_members
from onshelf.union.load.parse import read_chunk, read_harvested
from onshelf.union.load.records import RecordUpdater, count_records
from onshelf.union.load.summary import LoadSummary
from onshelf.union.load.titles import TitleUpdater
from onshelf.union.process_pool import ProcessPool
from onshelf.union.store import tables
from onshelf.union.store.database import Database, StoreError
from onshelf.union.store.tables import LoadState
from onshelf.union.versions import derivation_version, member_fingerprint, reading_settings

log = logging.getLogger("onshelf")


class LoadProgress:
    """Is told how a load is going."""

    def progress(self, step: str, done: int, total: int) -> None:
        """`total` is 0 when it is not known."""

    def warn(self, message: str) -> None:
        log.warning("%s", message)

    def loaded(self, summary: LoadSummary) -> None:
        log.info("%s", summary)
        for remark in summary.remarks():
            self.warn(f"{summary.member}: {remark}")


class MemberLoad(Struct):
    """One member's part in a load. It has no delivery if that could not be got, or was not needed."""

    summary: LoadSummary
    delivery: LoadInput | None = None
    stamp: str = ""
    force: bool = False
    only_if_changed: bool = False
    is_done: bool = False


def is_outdated(db: Database, settings: Settings) -> bool:
    """Whether any derived data was made with other code or another configuration."""
    return tables.fact(db, "matching") != _overrides(settings) or any(_outdated_loads(db, settings))


def _overrides(settings: Settings) -> str:
    return json.encode({"force": settings.matching.force, "forbid": settings.matching.forbid}).decode()


def _outdated_loads(db: Database, settings: Settings) -> Iterator[tuple[LoadState, Member | None]]:
    members = loaded_members(settings)
    for code, load in tables.read_loads(db).items():
        member = members.get(code)
        if load.fingerprint != (member_fingerprint(member) if member else ""):
            yield load, member


def _named(overrides: MatchingSettings) -> set[Name]:
    return {name for names in overrides.forced() + overrides.forbidden() for name in names}


class LoadTransaction:
    """Use it inside a writing transaction."""

    def __init__(self, settings: Settings, db: Database, pool: ProcessPool, reporter: LoadProgress) -> None:
        self._settings = settings
        self._db = db
        self._pool = pool
        self._reporter = reporter
        self._now = int(time.time())
        self._code_changed = tables.fact(db, "code") != derivation_version()
        self._titles = TitleUpdater(db, pool, settings.matching)
        self._entries = EntryUpdater(db, pool, self._titles)

    def make(self, orders: list[MemberLoad]) -> None:
        for order in orders:
            try:
                if order.delivery:
                    with self._db.savepoint():
                        self._load(order, order.delivery)
            except StoreError:
                raise
            except OperatorError as error:
                order.summary.failure = error
        for load, member in list(_outdated_loads(self._db, self._settings)):
            if member:
                summary = LoadSummary(load.code, self._settings.data_dir)
                summary.warnings.clear()
                self._derive(member, load, set(), summary)
            else:
                self._entries.withdraw(load.code)
                tables.save_load(self._db, replace(load, fingerprint=""))
        self._apply_overrides()
        self._titles.match(partial(self._reporter.progress, "matching"))
        for order in orders:
            order.summary.merged = self._titles.merged[order.summary.member]
        tables.set_fact(self._db, "code", derivation_version())
        tables.add_change(self._db)

    def _load(self, order: MemberLoad, delivery: LoadInput) -> None:
        summary = order.summary
        last = tables.read_loads(self._db).get(summary.member, LoadState(summary.member))
        if order.only_if_changed and order.stamp == last.stamp:
            return  # another process has just loaded it
        if delivery.replaces:
            summary.rejects.clear()
            summary.warnings.clear()
        member = self._settings.members[summary.member]
        updater = RecordUpdater(self._db, summary, self._now, replaces=delivery.replaces)
        self._read(member, delivery, updater, summary)
        updater.finish(force=order.force)
        if hint := advice(member, updater.evidence):
            summary.notes.append(f"{hint}; set members.{member.code}.dialect")
        load = replace(
            last,
            loaded=self._now,
            replaced=self._now if delivery.replaces else last.replaced,
            records=count_records(self._db, member.code),
            stamp=order.stamp,
            bookmark=delivery.bookmark,
        )
        self._derive(member, load, updater.families, summary)
        order.is_done = True

    def _read(
        self, member: Member, delivery: LoadInput, updater: RecordUpdater, summary: LoadSummary
    ) -> None:
        reading = reading_settings(member)
        for path in delivery.files:
            chunks = read_chunks(path, member.encoding, self._settings.limits)
            for batch in self._pool.map(
                partial(read_chunk, reading), chunks, lambda chunk: len(chunk.frames)
            ):
                updater.take(batch)
                self._reporter.progress(f"{member.code}: reading {path.name}", batch.done, batch.total)
        for harvested_records in tables.batches(delivery.harvested_records):
            updater.take(
                read_harvested(reading, [harvested for harvested in harvested_records if not harvested.fault])
            )
            for harvested in harvested_records:
                if harvested.fault:
                    summary.reject(f"{harvested.label}: {harvested.fault}", harvested.label, harvested.fault)
                    updater.spare(harvested.label)

    def _derive(self, member: Member, load: LoadState, families: set[str], summary: LoadSummary) -> None:
        fingerprint = member_fingerprint(member)
        if load.fingerprint != fingerprint:
            families |= all_families(self._db, member.code)
        progress = partial(self._reporter.progress, f"{member.code}: reading holdings")
        self._entries.derive(reading_settings(member), families, summary, progress, anew=self._code_changed)
        tables.save_load(self._db, replace(load, fingerprint=fingerprint))

    def _apply_overrides(self) -> None:
        before, named = tables.fact(self._db, "matching"), _named(self._settings.matching)
        if before != _overrides(self._settings):
            self._titles.reconsider(named | _named(json.decode(before or "{}", type=MatchingSettings)))
            tables.set_fact(self._db, "matching", _overrides(self._settings))
        loaded = loaded_members(self._settings)
        for member, id in sorted(named.difference(self._titles.numbers_of(named))):
            if member in loaded:
                self._reporter.warn(f"[matching] names {member}:{id}, but no such record is loaded")
