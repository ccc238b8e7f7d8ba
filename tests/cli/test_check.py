import os
import re
import socket
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from onshelf.settings.reading import build_settings, read_settings
from onshelf.settings.server import TlsSettings
from onshelf.setup import node
from onshelf.setup.results import Severity
from onshelf.setup.survey import Survey
from onshelf.union.load.feed import feeds_of
from onshelf.union.load.loader import load
from onshelf.union.store.postgres import Postgres
from onshelf.union.store.tables import sqlite_path
from tests.support.certificates import certificates
from tests.support.postgres import postgres
from tests.support.redis import Redis
from tests.support.server import free_port, onshelf
from tests.support.sip2 import Sip2Server

MARGIN = " " * 24


def check(folder):
    """The exit code, and each section's lines with their spacing evened."""
    done = onshelf("check", cwd=folder)
    assert done.stderr == ""
    sections = [part.splitlines() for part in done.stdout.split("\n\n")]
    return done.returncode, {s[0].partition(":")[0]: " ".join(" ".join(s[1:]).split()) for s in sections}


def member(code, sip2, password="p", files='["north.mrk"]'):
    return f"""
        [members.{code}]
        catalog = {{ type = "marc", files = {files} }}
        availability = {{ type = "sip2", address = "{sip2.address}", user = "u", password = "{password}" }}
    """


def settings(folder, **table):
    return build_settings({"members": {"a": {"catalog": {"type": "marc"}}}, **table}, folder)


def test_a_fresh_configuration_passes_unchanged_and_its_lines_can_be_pasted(fresh):
    with (fresh / "river.mrk").open("a") as export:
        export.write('\n=LDR  00000nam\\a2200000\\i\\4500\n=001  x\n=852  \\\\$bA."{dollar}{lcub}B{rcub}\n')
    before = sorted(fresh.iterdir())
    done = onshelf("check", cwd=fresh)
    assert (done.returncode, sorted(fresh.iterdir())) == (0, before)
    assert done.stdout.count("not yet; `onshelf load") == 2
    with (fresh / "onshelf.toml").open("a") as config:
        config.writelines(line for line in done.stdout.splitlines(True) if line.startswith(MARGIN))
    assert read_settings(fresh / "onshelf.toml").members["river"].locations['A."${B}'] == 'A."${B}'
    load(read_settings(fresh / "onshelf.toml"))
    assert onshelf("check", cwd=fresh).stdout.endswith("\nAll is well.\n")


def test_every_fault_is_named_and_silent_members_are_asked_side_by_side(fresh):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        catalog = f'{{ type = "z3950", address = "127.0.0.1:{silent.getsockname()[1]}" }}'
        (fresh / "onshelf.toml").write_text(
            f"""
            server.deadline = 1
            data_dir = "north.mrk/data"
            members.gone.catalog = {{ type = "marc", files = ["gone.mrc"] }}
            members.river.catalog = {{ type = "marc", files = ["river.mrk"] }}
            members.down.catalog = {{ type = "sru", url = "http://127.0.0.1:{free_port()}/" }}
            """
            # One after another, these would outlast the command's timeout.
            + "".join(f"members.s{n}.catalog = {catalog}\n" for n in range(160))
        )
        code, said = check(fresh)
    assert code == 1
    assert "FAILED data_dir" in said["Server"]
    assert "FAILED catalog cannot read" in said["gone"]
    assert "FAILED dialect" in said["river"]
    assert 'dialect = "koha"' in said["river"]
    assert "FAILED catalog sru: connection refused" in said["down"]
    assert "FAILED catalog z3950: no answer within 1 s" in said["s0"]


def test_circulation_systems_are_asked_about_the_members_own_items(fresh):
    with Sip2Server({"3100100001": "01"}, default="03") as good, Sip2Server() as another:
        (fresh / "onshelf.toml").write_text(
            member("good", good)
            + member("locked", good, password="hunter2")
            + member("another", another)
            + member("stored", good, files="[]")
        )
        load(read_settings(fresh / "onshelf.toml"), ["stored"], [fresh / "north.mrk"])
        code, said = check(fresh)
    assert code == 1
    assert all(barcode in (fresh / "north.mrk").read_text() for barcode in good.asked)
    for name in ("good", "stored"):
        assert "ok circulation sip2 knows 10 of 10 barcodes" in said[name]
        assert f'[members.{name}.statuses] 01 = "unknown" # seen 1 time' in said[name]
    assert "FAILED circulation" in said["locked"]
    assert "hunter2" not in said["locked"]
    assert "FAILED circulation sip2 answers, but has no items" in said["another"]


def test_a_system_that_knows_items_by_their_ids(tmp_path):
    (tmp_path / "a.mrk").write_text(
        "=LDR  00000nam\\a2200000\\i\\4500\n=001  x\n=852  \\\\$bStacks\n=876  \\\\$ai7$p3100\n"
    )
    with Sip2Server({"i7": "03"}) as sip2:
        toml = member("a", sip2, files='["a.mrk"]').replace('user = "u"', 'key = "item_id", user = "u"')
        (tmp_path / "onshelf.toml").write_text(toml)
        code, said = check(tmp_path)
    assert (code, sip2.asked) == (0, ["i7"])
    assert "sip2 knows 1 of 1 item id" in said["a"]


def test_a_long_file_is_sampled_unless_all_is_asked_for(tmp_path):
    (tmp_path / "a.mrk").write_text("=LDR  00000nam\\a2200000\\i\\4500\n=001  x\n\n" * 600)
    configured = settings(tmp_path, members={"a": {"catalog": {"type": "marc", "files": ["a.mrk"]}}})
    for most, amount in ((500, "the first 500 records"), (None, "600 records")):
        survey = Survey(configured.members["a"])
        survey.read_feed(feeds_of(configured)["a"], most)
        assert survey.describe().startswith(amount)


@pytest.mark.parametrize(
    ("days", "level"),
    [(0, Severity.WARNING), (2, Severity.FAILED), (-2, Severity.FAILED)],
    ids=["soon", "past", "early"],
)
def test_a_certificates_dates(tmp_path, monkeypatch, days, level):
    class Later(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(UTC) + timedelta(days)

    monkeypatch.setattr(node, "datetime", Later)
    made = certificates(tmp_path)
    assert node.check_certificate(TlsSettings(certificate=made.certificate, key=made.key)).level is level
    assert "own" in node.check_certificate(TlsSettings(certificate=made.ca, key=made.key)).text


def test_a_running_servers_port_is_no_fault(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as running:
        found = node.check_port(
            settings(tmp_path, server={"listen": f"127.0.0.1:{running.getsockname()[1]}"})
        )
    assert (found.level, "in use" in found.text) == (Severity.OK, True)


def test_redis_up_and_down(tmp_path):
    with Redis(tmp_path) as redis:
        configured = settings(tmp_path, cache={"url": redis.url})
        assert node.check_redis(configured, None).level is Severity.OK
    assert node.check_redis(configured, None).level is Severity.FAILED


def test_an_empty_postgresql_stays_empty(tmp_path):
    with postgres() as server:
        configured = settings(tmp_path, store={"url": server.new_database()})
        finding, loads = node.check_store(configured)
        assert (finding.level, loads) == (Severity.OK, {})
        with closing(Postgres(configured.store.url)) as db:
            assert not db.has_table("onshelf")
    assert node.check_store(configured)[0].level is Severity.FAILED


def configure(folder, text):
    (folder / "onshelf.toml").write_text(text)
    return read_settings(folder / "onshelf.toml")


def test_a_shared_system_is_checked_once_and_each_circulation_gets_its_own_items(tmp_path, export):
    copies = {"ASH": "31", "BIR": "32", "CED": "33"}
    export("c.mrk", *(f"245 $aTides\n952 $a{code}$b{code}$p{n}$yBK" for code, n in copies.items()))
    with Sip2Server(default="03") as common, Sip2Server(default="03") as own:
        sip2 = '{{ type = "sip2", address = "{0.address}", user = "u", password = "p" }}'.format
        configure(
            tmp_path,
            f"""
            [systems.county]
            dialect = "koha"
            catalog = {{ type = "marc", files = ["c.mrk"] }}
            availability = {sip2(common)}
            [members]
            ash = {{ system = "county", libraries = ["ASH"] }}
            bir = {{ system = "county", libraries = ["BIR"], availability = {sip2(own)} }}
            typo = {{ system = "county", libraries = ["CDE"] }}
            """,
        )
        code, said = check(tmp_path)
    assert (code, common.asked, own.asked) == (0, ["31"], ["32"])
    county = said["county (shared by 3 members)"]
    assert "no member claims 1 library, whose holdings are left out: CED (1 record, 1 item)" in county
    assert "no record has a holding of typo;" in county
    assert "bir: sip2 knows 1 of 1" in county
    assert "[systems.county.locations]" in county


def test_old_files_failed_loads_and_foreign_records_are_shown(tmp_path, export):
    export("u.mrk", "200 $aMarées")
    (tmp_path / "status.csv").write_text("barcode,status\n31,available\n")
    for name in (export("a.mrk", "245 $aTides\n852 $bMain$p31"), "status.csv"):
        os.utime(tmp_path / name, (0, time.time() - 40.5 * 86400))
    configured = configure(
        tmp_path,
        """
        [members]
        old.catalog = { type = "marc", files = ["a.mrk"] }
        old.availability = { type = "file", path = "status.csv" }
        waiting.catalog = { type = "marc", files = ["a.mrk"] }
        unimarc.catalog = { type = "marc", files = ["u.mrk"] }
        """,
    )
    load(configured, ["old", "unimarc"])
    code, said = check(tmp_path)
    assert code == 1
    assert re.search("age its latest export.* 40 days old.*status.csv is 40 days old", said["old"])
    assert re.search("loaded not yet.* 40 days old", said["waiting"])
    assert re.search("FAILED catalog .*UNIMARC.*FAILED last load .*UNIMARC", said["unimarc"])


@pytest.mark.parametrize("part", ["index", "store"])
def test_damage_on_disk_is_found_and_left_alone(fresh, part):
    configured = read_settings(fresh / "onshelf.toml")
    load(configured)
    files = (configured.data_dir / "index").glob("*.term") if part == "index" else [sqlite_path(configured)]
    damaged = max(files, key=lambda path: path.stat().st_size)
    raw = damaged.read_bytes()
    damaged.write_bytes(
        raw := raw[: len(raw) // 2] + bytes(len(raw) // 4) + raw[len(raw) // 2 + len(raw) // 4 :]
    )
    code, said = check(fresh)
    assert (code, f"FAILED {part}" in said["Server"], damaged.read_bytes()) == (1, True, raw)


def test_kbart_files_odd_locations_and_unread_fields(tmp_path, export):
    rows = "publication_title\tonline_identifier\ttitle_url\nTides\t1476-4687\thttps://example.org/\n\t\tx\n"
    rows += "Silt\t1234\thttps://example.org/silt\n"
    (tmp_path / "e.txt").write_text(rows)
    export("s.mrk", "245 $aTides\n999 $aQ1 .S3$wLC$c1$i31000001$lPRINTDDA$mMAIN$rY$sY$tBOOK")
    export(
        "a.mrk", *(f"245 $aTides\n997 $b3100000000{n}1$lMAIN\n997 $b3100000000{n}2$lMAIN" for n in range(9))
    )
    configure(
        tmp_path,
        """
        [members]
        s = { dialect = "symphony", catalog = { type = "marc", files = ["s.mrk"] }, kbart = ["e.txt"] }
        a = { catalog = { type = "marc", files = ["a.mrk"] }, kbart = ["s.mrk"] }
        """,
    )
    code, said = check(tmp_path)
    assert re.search("shelves .*PRINTDDA", said["s"])
    assert re.search("ok catalog .*warning records .*line 3.*in part.*line 4", said["s+kbart"])
    assert re.search(r"unread .*997.*members\.a\.fields", said["a"])
    assert (code, "FAILED catalog" in said["a+kbart"]) == (1, True)
