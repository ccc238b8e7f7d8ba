"""The index on disk. It is derived from the store, and follows the store's numbered changes."""

from __future__ import annotations

import fcntl
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import tantivy
from msgspec import Struct, msgpack

from onshelf.marc.spelling_scripts import tables_version
from onshelf.settings.member import System
from onshelf.union.index.checksums import FileChecker
from onshelf.union.index.document import INDEX_FORMAT, NUMBER, SCHEMA, STATE, documents
from onshelf.union.process_pool import ProcessPool
from onshelf.union.store import tables, titles
from onshelf.union.store.database import Database, StoreError
from onshelf.union.store.tables import Change, LoadState
from onshelf.union.versions import derivation_version, reading_settings

# One document is not a title. It records which change the index has reached, in the titles' own commit.
STATE_NUMBER = 0
STATE_DOCUMENT = tantivy.Query.term_query(SCHEMA, NUMBER, STATE_NUMBER, "basic")

# For each of the writer's threads. Fewer and larger segments need less merging, and are quicker to search.
_WRITER_BYTES = 150_000_000


class _IndexState(Struct, frozen=True):
    format: int
    change: Change
    loads: dict[str, LoadState]
    code: str  # from `_code_version`. A node not yet upgraded may index what an upgraded one has stored.


def _code_version() -> str:
    return f"{derivation_version()} {tables_version()}"


class Snapshot:
    """The index as of one change. It stays the same, and readable, whatever is loaded later."""

    def __init__(self, searcher: tantivy.Searcher, state: _IndexState) -> None:
        self.searcher = searcher
        self.change = state.change
        self.is_outdated = state.code != _code_version()
        self.loads = {code: load for code, load in state.loads.items() if load.fingerprint}
        self.all_loads = state.loads  # with the systems that have no records, such as after a failed load
        self.size = searcher.num_docs


class IndexFolder:
    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / "index"
        self._lock_path = data_dir / "lock"
        self._checker = FileChecker(self.path)

    def version(self) -> bytes:
        """Return bytes that differ after every commit. They are empty if there is no index."""
        try:
            return (self.path / "meta.json").read_bytes()
        except OSError:
            return b""

    def damage(self) -> str:
        """Describe what is wrong with the index's files. It is empty if they are sound, or not there."""
        while version := self.version():
            fault = self._checker.fault(version)
            if version == self.version():  # or else a commit may have removed the files meanwhile
                return fault and f"the index {self.path} is damaged: {fault}"
        return ""

    def snapshot(self) -> Snapshot | None:
        """Open the index. Return None if it is missing, unfinished, damaged, or of another format."""
        if self.damage():
            return None
        try:
            searcher = self._open().searcher()
            hits = searcher.search(STATE_DOCUMENT, 1).hits
            state = msgpack.decode(searcher.doc(hits[0][1])[STATE][0], type=_IndexState)
        except (OSError, ValueError, IndexError):
            return None
        return Snapshot(searcher, state) if state.format == INDEX_FORMAT else None

    @contextmanager
    def lock(self, *, wait: bool) -> Iterator[bool]:
        """Take the lock that writers need, and yield whether it was taken. It ends with its process."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self._lock_path.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                held = True
            except BlockingIOError:
                held = False
            yield held

    def follow(
        self,
        db: Database,
        pool: ProcessPool,
        progress: Callable[[int, int], None],
        systems: Mapping[str, System] | None = None,
        *,
        rebuild: bool = False,
    ) -> None:
        """Catch up with the store in one commit, or build the index again if it is damaged.

        The caller holds the lock. `systems` says whose local fields are whose.
        """
        shared = {code: reading_settings(each) for code, each in (systems or {}).items() if each.is_shared}
        snapshot = self.snapshot()
        with db.reading():
            state = _IndexState(INDEX_FORMAT, tables.last_change(db), tables.read_loads(db), _code_version())
            since = None
            if snapshot and not (rebuild or snapshot.is_outdated) and tables.remembers(db, snapshot.change):
                since = snapshot.change
            if since == state.change:
                return
            with self._writer(max(1, pool.size // 2), anew=snapshot is None) as writer:
                if since:
                    retired = titles.retired_since(db, since)
                    for numbers in tables.batches([STATE_NUMBER, *retired], 50_000):
                        writer.delete_documents_by_query(
                            tantivy.Query.term_set_query(SCHEMA, NUMBER, numbers)
                        )
                else:
                    writer.delete_all_documents()  # with the commit, so a failure leaves the old index
                after = since.last_title if since else 0
                done, total = 0, tables.count_titles(db, after)
                for batch in pool.map(partial(documents, shared), titles.live_titles(db, after)):
                    for document in batch:
                        writer.add_json(document)
                    done += len(batch)
                    progress(done, total)
                writer.add_document(
                    tantivy.Document.from_dict({NUMBER: STATE_NUMBER, STATE: msgpack.encode(state)}, SCHEMA)
                )

    def _open(self) -> tantivy.Index:
        index = tantivy.Index.open(str(self.path))
        index.config_reader("manual")
        return index

    @contextmanager
    def _writer(self, threads: int, *, anew: bool) -> Iterator[tantivy.IndexWriter]:
        try:
            if anew or self._open().schema != SCHEMA:
                # Open snapshots keep their files, and go on serving until the new index is whole.
                shutil.rmtree(self.path, ignore_errors=True)
                self.path.mkdir()
                tantivy.Index(SCHEMA, str(self.path))
            writer = self._open().writer(_WRITER_BYTES * threads, threads)
            try:
                # A commit that died has left files, and the next would be refused their names.
                writer.garbage_collect_files()
                yield writer
                writer.commit()
            except BaseException:
                with suppress(ValueError):  # free the disk space
                    writer.rollback()
                    writer.garbage_collect_files()
                raise
            finally:
                with suppress(ValueError):  # a failed merge loses nothing
                    writer.wait_merging_threads()
        except (OSError, ValueError) as error:
            raise StoreError(
                f"the index {self.path} could not be written (is the disk full?): {error}; "
                "the store is intact, and the index will catch up with it"
            ) from error
