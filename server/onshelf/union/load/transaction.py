"""One numbered change to the store: what the configuration now asks for, and then each system's input."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import PurePath

from msgspec import json
from msgspec.structs import replace

from onshelf.errors import OperatorError
from onshelf.files import read_chunks
from onshelf.holdings.detection import advice
from onshelf.holdings.links import ONLINE
from onshelf.holdings.reader import HoldingsReader
from onshelf.settings.matching import MatchingSettings
from onshelf.settings.member import System
from onshelf.settings.root import Settings
from onshelf.union import versions
from onshelf.union.load import guard
from onshelf.union.load.entries import EntryUpdater
from onshelf.union.load.export_date import ONE_EXPORT, date_format_1, export_date
from onshelf.union.load.feed import LoadInput, feeds_of, loaded_systems
from onshelf.union.load.link_holdings import link_holdings
from onshelf.union.load.overrides import StoredOverrides
from onshelf.union.load.parse import InputFile, ParseJob, parse_chunk, parse_harvested
from onshelf.union.load.plan import SystemLoad, Upkeep, overrides_text
from onshelf.union.load.records import RecordUpdater, count_records
from onshelf.union.load.renumber import drop_superseded, renumber
from onshelf.union.load.summary import LoadProgress, LoadSummary
from onshelf.union.load.titles import TitleUpdater
from onshelf.union.load.unchanged import KnownRecord, split_chunk
from onshelf.union.process_pool import ProcessPool
from onshelf.union.store import tables
from onshelf.union.store.database import Database, StoreError
from onshelf.union.store.state import LoadState, moment


class LoadTransaction:
    """Use it inside a writing transaction."""

    def __init__(self, settings: Settings, db: Database, pool: ProcessPool, reporter: LoadProgress) -> None:
        self._settings = settings
        self._db = db
        self._pool = pool
        self._reporter = reporter
        self._now = int(time.time())
        self._titles = TitleUpdater(db, pool)
        self._entries = EntryUpdater(db, pool, self._titles)

    def run(self, upkeep: Upkeep, loads: list[SystemLoad]) -> None:
        for state in upkeep.withdrawn:
            self._reporter.warn(
                f"{state.code} is no longer loaded by this configuration, and leaves the catalog"
            )
            self._entries.withdraw(state.code)
            tables.save_load(self._db, replace(state, fingerprint="", members=(), counts={}))
        for state, system in upkeep.outdated:
            self._derive_again(state, system, anew=upkeep.is_new_release)
        self._titles.begin_loads()
        for load in loads:
            self._attempt(load)
        self._match(upkeep)
        for load in loads:
            load.summary.merged = self._titles.merged[load.system.code]
        tables.set_fact(self._db, "code", versions.derivation_version())
        tables.add_change(self._db)

    def _derive_again(self, state: LoadState, system: System, *, anew: bool) -> None:
        cause = "this release reads them differently" if anew else "its settings have changed"
        self._reporter.inform(
            f"{system.code}: reading its {state.records:,} stored records again, as {cause}"
        )
        summary = LoadSummary(system.code, self._settings.data_dir)
        summary.warnings.clear()
        reading = versions.reading_settings(system)
        if state.numbering != versions.numbering_fingerprint(system):
            renumber(self._db, self._pool, reading)
            if count := drop_superseded(self._db, state):
                self._reporter.inform(
                    f"{system.code}: earlier versions of updated records, removed: {count:,}"
                )
                state = replace(state, records=state.records - count)
        if not state.exported:
            state = date_format_1(self._db, state, feeds_of(self._settings)[system.code])
        link_holdings(self._db, summary)
        progress = partial(self._reporter.progress, f"{system.code}: reading holdings")
        changes = self._entries.derive_all(reading, summary, progress, anew=anew)
        tables.save_load(self._db, _derived_with(state, system, dict(changes.counts)))

    def _attempt(self, load: SystemLoad) -> None:
        """Load one system in a savepoint, so that its failure leaves it as it was and spares the others."""
        code, summary = load.system.code, load.summary
        last = tables.read_loads(self._db).get(code, LoadState(code))
        if load.input and load.only_if_changed and load.stamp == last.stamp:
            load.skip(last)  # another process has just loaded these files
        try:
            if load.input:
                with self._db.savepoint():
                    last = self._load(load, load.input, last)
        except StoreError:
            raise
        except OperatorError as error:
            summary.failure = error
            self._titles.rolled_back()
        tables.save_load(self._db, load.state_after(last, self._now))

    def _load(self, load: SystemLoad, input: LoadInput, last: LoadState) -> LoadState:
        system, summary, replaces = load.system, load.summary, input.replaces
        if replaces:
            summary.rejects.clear()
            summary.warnings.clear()
        records = RecordUpdater(self._db, HoldingsReader(system), summary, replaces=replaces)
        self._read_files(load, input, records)
        self._read_other_input(load, input, records)
        records.finish()
        if not load.force:
            guard.check_files(records)
        if summary.rejected and not records.has_read_something:
            raise OperatorError(f"no record could be read: {summary.rejects.first[0]}")
        if not load.force:
            guard.check_records(records, last, replaces=replaces)
        families = records.families | link_holdings(self._db, summary)
        progress = partial(self._reporter.progress, f"{system.code}: reading holdings")
        changes = self._entries.derive(
            versions.reading_settings(system), families, last.counts, summary, progress
        )
        if not load.force:
            guard.check_entries(self._db, records, changes, last, replaces=replaces)

        state = replace(
            _derived_with(last, system, dict(changes.counts)),
            loaded=self._now,
            records=count_records(self._db, system.code),
            stamp=load.stamp,
            content=load.content,
            bookmark=input.bookmark,
        )
        if replaces:
            date = export_date(self._db, records)
            state = replace(
                state, replaced=date, exported=date, late_updates=(), flaws=guard.habits(records.documents)
            )
        else:
            dates = [each.date for each in records.documents]
            late = {*last.late_updates, *(date for date in dates if date < last.replaced)}
            state = replace(state, exported=max([last.exported, *dates]), late_updates=tuple(sorted(late)))
        self._add_notes(load, records, last, state)
        return state

    def _read_files(self, load: SystemLoad, input: LoadInput, records: RecordUpdater) -> None:
        system = load.system
        waiting: deque[tuple[ParseJob, list[KnownRecord]]] = deque()

        def jobs() -> Iterator[ParseJob]:
            # An update dates each record that it repeats. The first chunk is the sample of the dialect.
            may_skip = False
            for path in input.files:
                for chunk in read_chunks(path, system.encoding, self._settings.limits):
                    waiting.append(split_chunk(self._db, system.code, chunk, skip=may_skip))
                    yield waiting[-1][0]
                    may_skip = input.replaces and any(records.before)

        work = partial(parse_chunk, versions.reading_settings(system))
        for batch in self._pool.map(work, jobs(), lambda job: len(job.places)):
            job, known = waiting.popleft()
            chunk = job.chunk
            if chunk.first == 1:
                records.begin(InputFile(chunk.source, min(int(chunk.modified), self._now)))
            records.take(batch, known)
            records.documents[-1].flaw = chunk.flaw or records.documents[-1].flaw
            self._reporter.progress(
                f"{system.code}: reading {PurePath(chunk.source).name}", chunk.done, chunk.total
            )

    def _read_other_input(self, load: SystemLoad, input: LoadInput, records: RecordUpdater) -> None:
        reading = versions.reading_settings(load.system)
        if input.deleted_ids:
            records.delete(input.deleted_ids)
        elif not input.files:
            records.begin(InputFile("the harvest", min(load.modified or self._now, self._now)))
        for batch in tables.batches(input.harvested_records):
            records.take(parse_harvested(reading, [each for each in batch if not each.fault]), [])
            for each in batch:
                if each.warning:
                    load.summary.warnings.add(each.warning)
                if each.fault:
                    load.summary.reject(f"{each.label}: {each.fault}", each.label, each.fault)
                    records.spare(each.label)

    def _add_notes(self, load: SystemLoad, records: RecordUpdater, last: LoadState, state: LoadState) -> None:
        system, summary = load.system, load.summary
        table = f"{'systems' if system.is_shared else 'members'}.{system.code}"
        summary.items = state.items if state.items or last.items else None
        if hint := advice(system, records.sample.evidence):
            summary.notes.append(f"{hint}; set {table}.dialect")
        summary.notes += records.sample.unread.advice(table)
        if unclaimed := state.unclaimed.summary():
            summary.notes.append(f"libraries that no member claims, left out: {unclaimed}")
            if any(library.code == ONLINE for library in state.unclaimed.libraries()):
                summary.notes.append(
                    f'"{ONLINE}" is links that name no library; one member can list it in `libraries`'
                )
        if system.is_shared and (idle := [c for c in system.member_codes if not state.counts_of(c).records]):
            summary.notes.append(f"members that hold nothing: {', '.join(idle)}; check their `libraries`")
        if staleness := state.staleness(system, self._now):
            summary.notes.append(staleness)
        if load.input and not load.input.replaces:
            if any(each.date < last.replaced - ONE_EXPORT for each in records.documents):
                summary.notes.append(
                    "this update is older than the last full export, and may have undone part of it"
                )
            for one, other in pairwise(records.documents):
                if one.date > other.date + ONE_EXPORT:
                    summary.notes.append(
                        f"{other.source} was applied after {one.source}, but is older; check their order"
                    )
        if last.replaced < last.exported and state.exported < last.exported:
            summary.notes.append(
                f"this export is older than the update of {moment(last.exported):%Y-%m-%d %H:%M} UTC, "
                "and has undone it; load the later updates again"
            )

    def _match(self, upkeep: Upkeep) -> None:
        overrides = StoredOverrides(self._db, self._settings, upkeep.overrides)
        before = tables.fact(self._db, "matching")
        if before != overrides_text(upkeep.overrides):
            former = StoredOverrides(
                self._db, self._settings, json.decode(before or "{}", type=MatchingSettings)
            )
            self._titles.reconsider(former.numbers)
            tables.set_fact(self._db, "matching", overrides_text(upkeep.overrides))
        # Always, because a name may have passed to another record.
        self._titles.reconsider(overrides.numbers)
        loaded = loaded_systems(self._settings)
        for system, name in overrides.missing:
            if system in loaded:
                self._reporter.warn(f"[matching] names {':'.join(name)}, but no such record is loaded")
        self._titles.match(overrides, partial(self._reporter.progress, "matching"))


def _derived_with(state: LoadState, system: System, counts: dict[str, int]) -> LoadState:
    return replace(
        state,
        fingerprint=versions.reading_fingerprint(system),
        numbering=versions.numbering_fingerprint(system),
        members=system.member_codes,
        counts=counts,
    )
