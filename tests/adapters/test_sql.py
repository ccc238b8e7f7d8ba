"""The sql adapter, on real SQLite, PostgreSQL and MariaDB."""

import re
import sqlite3
import tomllib
from contextlib import closing, contextmanager
from datetime import date
from types import SimpleNamespace

import psycopg
import pytest
from pytest_twisted import ensureDeferred
from twisted.internet import reactor

from onshelf.errors import OperatorError
from onshelf.model import State
from onshelf.net.deadline import Deadline, start
from onshelf.plugin_contract import AvailabilityContract
from tests.support.adapters import ask_once, asking, settings_for, source_for
from tests.support.mariadb import mariadb
from tests.support.needs import ROOT
from tests.support.postgres import postgres

QUERY = "SELECT id AS item_id, barcode, status, due FROM copies WHERE bib = :record_id AND barcode LIKE '%'"
TABLE = "CREATE TABLE copies (bib varchar(20), id int, barcode varchar(20), status varchar(20), due date)"


def site(table, connection, **more):
    def run(*statements):
        cursor = connection.cursor()
        for statement in statements:
            cursor.execute(statement)
        return cursor

    run(TABLE)
    return SimpleNamespace(table={"type": "sql", "query": QUERY, **table}, run=run, **more)


@pytest.fixture(scope="module")
def sqlite(tmp_path_factory):
    path = tmp_path_factory.mktemp("sqlite") / "an ils?.db"
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        yield site(
            {"path": str(path)},
            connection,
            slow="WITH RECURSIVE n(i) AS (SELECT :barcode UNION ALL SELECT 1 FROM n) SELECT max(i) FROM n",
            writes=["WITH k AS (SELECT :barcode) DELETE FROM copies"],
        )


@pytest.fixture(scope="module")
def postgresql():
    with postgres() as server, psycopg.connect(server.url(), autocommit=True) as connection:
        yield site(
            {"url": server.url()},
            connection,
            server=server,
            slow="SELECT pg_sleep(60)::text AS status, :barcode::text",
            writes=[
                "WITH gone AS (DELETE FROM copies RETURNING *) SELECT * FROM gone WHERE barcode = :barcode",
                "SELECT :barcode::text AS status; COMMIT; DELETE FROM copies",
            ],
        )


@pytest.fixture(scope="module")
def mysql(tmp_path_factory):
    with mariadb(tmp_path_factory.mktemp("mariadb")) as (url, connection):
        yield site(
            {"url": url},
            connection,
            slow="SELECT sleep(60) AS status, :barcode FROM copies",
            writes=[
                "SELECT :barcode AS status; COMMIT; DELETE FROM copies",
                "SELECT * FROM copies WHERE barcode = :barcode FOR UPDATE",
            ],
        )


@pytest.fixture(params=["sqlite", "postgresql", "mysql"])
def database(request):
    database = request.getfixturevalue(request.param)
    database.run("DELETE FROM copies", "INSERT INTO copies VALUES ('1', 1, 'A', 'Available', NULL)")
    return database


class TestContract(AvailabilityContract):
    @pytest.fixture(autouse=True)
    def choose(self, database):
        self.database = database

    @contextmanager
    def serve(self, records):
        rows = [
            f"('{key}', {i.id}, '{i.barcode}', '{i.status}', {repr(str(i.due)) if i.due else 'NULL'})"
            for key, items in records.items()
            for i in items
        ]
        self.database.run(
            "DELETE FROM copies",
            f"INSERT INTO copies VALUES {', '.join(rows)}",
            "CREATE VIEW shown AS SELECT * FROM copies",
        )
        try:
            yield self.database.table | {"query": QUERY.replace("copies", "shown")}
        finally:
            self.database.run("DROP VIEW shown")


@ensureDeferred
async def test_nothing_can_be_written(database):
    for query in database.writes:
        _, outcome = await ask_once(database.table | {"query": query}, "A")
        assert "its query failed" in outcome.message, query
    assert database.run("SELECT count(*) FROM copies").fetchone()[0] == 1


@ensureDeferred
async def test_a_slow_query_is_stopped_by_the_database(database):
    _, outcome = await ask_once(database.table | {"query": database.slow, "timeout": 0.2}, "A")
    assert (outcome.state, outcome.message) == (State.TIMEOUT, "its query was stopped after 0.2 s")


@ensureDeferred
async def test_changes_are_seen_at_once(database):
    async with asking(database.table) as ask:
        await ask("1")
        database.run("UPDATE copies SET status = 'lost'")
        assert (await ask("1"))[0]["1"][0].status == "lost"


@ensureDeferred
async def test_a_frozen_server_stalls_nothing_and_a_dropped_connection_is_replaced(postgresql):
    async with asking(postgresql.table) as ask:
        await ask("1")
        others = "backend_type = 'client backend' AND pid <> pg_backend_pid()"
        postgresql.run(f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE {others}")
        assert (await ask("1"))[1].state is State.OK
        with postgresql.server.frozen():
            assert (await ask("1", seconds=0.2))[1].state is State.TIMEOUT
        assert (await ask("1"))[1].state is State.OK


@ensureDeferred
async def test_a_key_of_the_wrong_type_costs_only_itself(postgresql):
    table = postgresql.table | {"query": "SELECT * FROM copies WHERE id = :item_id", "connections": 1}
    found, outcome = await ask_once(table, *"wxyz1")
    assert list(found) == ["1"]
    assert "InvalidTextRepresentation" in outcome.message


@ensureDeferred
async def test_a_failure_to_connect_tells_no_password_and_makes_no_file(postgresql, tmp_path):
    url = postgresql.server.url("absent").replace("@", ":hunter2@")
    for where in ({"url": url}, {"path": str(tmp_path / "absent.db")}):
        _, outcome = await ask_once({"type": "sql", "query": QUERY, **where}, "1")
        assert outcome.state is State.UNREACHABLE
        assert "hunter2" not in outcome.message
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "query", ["DELETE FROM copies WHERE bib = :record_id", "SELECT ':barcode'", "SELECT :barcode, :record_id"]
)
def test_a_query_is_checked_with_the_configuration(query):
    with pytest.raises(OperatorError, match="query must"):
        settings_for({"type": "sql", "path": "ils.db", "query": query})


# Only the tables and columns that the manual's queries name. Record 7 has items, and record 8 has none.
SCHEMAS = {
    "koha": """
        CREATE TABLE biblio AS SELECT 7 biblionumber UNION SELECT 8;
        CREATE TABLE items AS SELECT 7 biblionumber, n itemnumber, char(64 + n) barcode, 0 withdrawn,
            0 itemlost, 0 damaged, 0 notforloan, if(n = 1, DATE '2027-01-15', NULL) onloan, 'ASH' homebranch,
            'BRK' holdingbranch, 'GEN' location, 'QA1' itemcallnumber, '' enumchron, '' copynumber,
            'BK' itype, 0 restricted FROM (SELECT 1 n UNION SELECT 2 UNION SELECT 3) numbers;
        CREATE TABLE itemtypes (itemtype varchar(10), notforloan int);
        CREATE TABLE reserves (itemnumber int, found char(1));
        CREATE TABLE recalls AS SELECT 2 item_id, 'waiting' status UNION SELECT 3, 'fulfilled';
        CREATE TABLE branchtransfers (itemnumber int, datesent date, datearrived date, datecancelled date)""",
    "evergreen": """
        CREATE SCHEMA asset; CREATE SCHEMA config; CREATE SCHEMA action; CREATE SCHEMA actor;
        CREATE SCHEMA biblio; CREATE TABLE biblio.peer_bib_copy_map (peer_record bigint, target_copy bigint);
        CREATE TABLE biblio.record_entry AS SELECT generate_series(7, 8) id;
        CREATE TABLE biblio.monograph_part AS SELECT 1 id, 'v.2' AS label, false deleted;
        CREATE TABLE asset.copy_part_map AS SELECT 2 target_copy, 1 part;
        CREATE TABLE asset.call_number AS
            SELECT *, 7 record, 'QA1' AS label, false deleted FROM (VALUES (1, 1), (2, 3)) n(id, owning_lib);
        CREATE TABLE asset.copy AS SELECT *, 1 AS location, true circulate, true opac_visible, false deleted
            FROM (VALUES (1, 1, 'A', 1, 2), (2, 1, 'B', 0, 1), (3, 1, 'C', 0, 3), (4, 2, 'D', 0, 1))
            c(id, call_number, barcode, status, circ_lib);
        CREATE TABLE asset.copy_location AS SELECT 1 id, 'Stacks' AS name, true opac_visible, true circulate;
        CREATE TABLE config.copy_status AS
            SELECT *, true opac_visible FROM (VALUES (0, 'Available'), (1, 'Checked out')) s(id, name);
        CREATE TABLE actor.org_unit AS SELECT * FROM
            (VALUES (1, 'ASH', true), (2, 'BRK', true), (3, 'HQ', false)) o(id, shortname, opac_visible);
        CREATE TABLE action.circulation AS SELECT *, NULL::timestamptz checkin_time FROM
            (VALUES (1, timestamptz '2027-01-16 04:59Z', 'MAXFINES'), (2, '2019-01-01', 'CLAIMSRETURNED'))
            c(target_copy, due_date, stop_fines)""",
    "sierra": """
        CREATE SCHEMA sierra_view; SET search_path = sierra_view;
        CREATE TABLE record_metadata AS SELECT * FROM
            (VALUES (1, 'b', 7, ''), (2, 'i', 9, ''), (3, 'b', 7, 'ncip'), (4, 'b', 8, ''), (5, 'i', 10, ''))
            r(id, record_type_code, record_num, campus_code);
        CREATE TABLE bib_record_item_record_link AS
            SELECT * FROM (VALUES (1, 2), (3, 2), (1, 5)) l(bib_record_id, item_record_id);
        CREATE TABLE item_record AS SELECT *, 'main' location_code, false is_suppressed
            FROM (VALUES (2, '-'), (5, '$')) i(id, item_status_code);
        CREATE TABLE item_record_property AS
            SELECT * FROM (VALUES (2, 'A'), (5, 'B')) p(item_record_id, barcode);
        CREATE TABLE checkout AS SELECT 2 item_record_id, timestamptz '2027-01-15 09:00Z' due_gmt;
        RESET search_path""",
}
LENT = {"status": "on_loan", "due": date(2027, 1, 15), "suppressed": False}
EXPECTED = {
    "koha": {
        "A": LENT | {"owner_code": "ASH", "library_code": "BRK"},
        "B": {"status": "on_hold_shelf"},
        "C": {"status": "available"},
    },
    "evergreen": {
        "A": LENT | {"owner_code": "ASH", "library_code": "BRK"},
        "B": {"status": "available", "due": None, "volume": "v.2"},
        "C": {"suppressed": True},
        "D": {"suppressed": True},
    },
    "sierra": {"A": LENT, "B": {"status": "lost"}},
}


@pytest.mark.parametrize(
    ("system", "engine"), [("koha", "mysql"), ("evergreen", "postgresql"), ("sierra", "postgresql")]
)
def test_the_manuals_queries_give_the_right_items(system, engine, request):
    database = request.getfixturevalue(engine)
    database.run(*SCHEMAS[system].split(";"))
    manual = (ROOT / "docs/adapters.md").read_text()
    example = tomllib.loads(
        re.search(rf"```toml\n(\[members\.{system}\.availability.*?)```", manual, re.DOTALL)[1]
    )
    table = database.table | {"query": example["members"][system]["availability"]["query"]}

    async def check():
        async with source_for(table, timezone="America/New_York") as source:
            found, outcome = await source.read(["7", "8", "9"], Deadline(reactor, 20))
        assert outcome.state is State.OK, outcome.message
        expected = EXPECTED[system]
        assert len(found["7"].items) == len(expected)
        for item in found["7"].items:
            assert {name: getattr(item, name) for name in expected[item.barcode]} == expected[item.barcode]
        assert [(found[key].items, found[key].is_known) for key in "89"] == [((), True), ((), True)]

    return start(check())
