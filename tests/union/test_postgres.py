from contextlib import closing

from onshelf.union.store import tables
from onshelf.union.store.postgres import Postgres

ROWS = 20_000


def test_a_batch_in_a_long_load_reads_only_its_own_rows(server):
    def rows_read():
        return db.value("SELECT pg_stat_get_xact_tuples_returned('entries_by_family'::regclass)")

    with closing(tables.prepared(Postgres(server.new_database()))) as db, db.writing():
        for place, member in enumerate(("north", "south")):
            with db.savepoint():
                for batch in tables.batches(range(place * ROWS, (place + 1) * ROWS)):
                    db.insert(
                        "entries",
                        [(n, member, str(n), str(n), 0, b"", b"", b"", b"", "", "", "", 0) for n in batch],
                    )
                before, wanted = rows_read(), list(map(str, batch[:100]))
                found = db.run(
                    "SELECT id FROM entries WHERE member = ? AND family IN ? AND retired = 0", member, wanted
                )
                assert len(found) == rows_read() - before == len(wanted)
