import os
import tomllib
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from onshelf.cli.main import main
from onshelf.demo.running import FILES
from onshelf.errors import OperatorError
from onshelf.files import read_records
from onshelf.marc import iso2709, marcxml
from onshelf.settings.reading import read_settings
from onshelf.setup import configuration, sources, toml
from onshelf.setup.member_draft import MemberDraft
from tests.support.needs import shared
from tests.support.records import record
from tests.support.server import free_port, onshelf
from tests.support.zebra import zebra

ENTRY = MemberDraft(code="new", name="Né", catalog={"type": "marc"}).text()


def members(folder):
    return read_settings(folder / "onshelf.toml").members


def test_a_bare_file_loads_is_not_overwritten_and_gives_way_to_a_member(tmp_path):
    config = tmp_path / "onshelf.toml"
    assert CliRunner().invoke(main, ["init", "-c", str(config)]).exit_code == 0
    assert list(members(tmp_path)) == ["example"]
    config.write_text(mine := "# mine\n" + config.read_text())
    again = CliRunner().invoke(main, ["init", "-c", str(config)])
    assert (again.exit_code, config.read_text()) == (1, mine)
    configuration.add(config, ENTRY)
    assert list(members(tmp_path)) == ["new"]
    assert config.read_text("utf-8").startswith("# mine\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_member_is_added_after_the_users_own_bytes(tmp_path, encoding):
    config = tmp_path / "onshelf.toml"
    config.write_bytes(mine := '# é\r\n[members.a]\r\ncatalog.type = "marc"  # no line end'.encode(encoding))
    configuration.add(config, ENTRY)
    assert config.read_bytes().startswith(mine)
    assert "\n" not in config.read_bytes().decode(encoding).replace("\r\n", "")
    assert [member.name for member in members(tmp_path).values()] == ["a", "Né"]


def test_a_file_that_cannot_take_a_table_is_left_alone(tmp_path):
    (config := tmp_path / "onshelf.toml").write_text(mine := 'members = { a = { catalog.type = "marc" } }')
    with pytest.raises(OperatorError, match="tables"):
        configuration.add(config, ENTRY)
    assert config.read_text() == mine


@given(
    st.lists(
        st.sampled_from(["$", "${A}", "{A}", "\\", '"', "\n", "\x7f", "#"]) | st.characters(codec="utf-8")
    )
)
def test_any_name_reads_back(pieces):
    name = "".join(pieces)
    entry = MemberDraft(code="a.b", name=name, catalog={"type": "marc"}, facts=name)
    assert entry.settings(FILES).members["a.b"].name == name
    assert tomllib.loads(toml.pair(name, True)) == {name: True}


@pytest.mark.parametrize(
    ("typed", "code", "table"),
    [
        ("z3950.town.example:210/BIB", "town", {"address": "z3950.town.example:210", "database": "BIB"}),
        ("ssl:[::1]:210", "library", {"address": "[::1]:210", "database": "Default", "tls": True}),
        (
            "http://10.0.0.1/db?key=k&version=1.1&query=a",
            "db",
            {"type": "sru", "url": "http://10.0.0.1/db?key=k"},
        ),
        (
            "https://a.example/x?verb=ListRecords&set=s&metadataPrefix=marcxml",
            "a",
            {"type": "oai", "set": "s"},
        ),
    ],
)
def test_addresses_as_they_are_pasted(typed, code, table, tmp_path):
    source = sources.parse_source([typed], tmp_path)
    assert source.code == code
    assert source.tables[0].items() >= table.items()


def test_files_give_their_dialect_and_charset_and_a_code_is_not_reused(tmp_path):
    odd = tmp_path / 'Río "${X}".mrc'
    records = [*read_records(FILES / "river.mrk"), record("001 x\n245 00 $a Café")]
    odd.write_bytes(b"".join(iso2709.write(each, marc8=True) for each in records))
    done = onshelf("init", odd.name, cwd=tmp_path)
    assert "ISO 2709, MARC-8" in done.stdout, done.stderr
    (member,) = members(tmp_path).values()
    assert (member.code, member.dialect, member.catalog.settings.files) == ("rio-x", "koha", (odd,))
    before = (tmp_path / "onshelf.toml").read_bytes()
    again = onshelf("init", odd.name, cwd=tmp_path)
    assert (again.returncode, (tmp_path / "onshelf.toml").read_bytes()) == (1, before)
    assert "--member rio-x2" in again.stderr


def test_a_real_export(tmp_path):
    onshelf("init", shared("data/holdings/penn-state/sample_psucat.mrc.gz"), "--member", "psu", cwd=tmp_path)
    assert members(tmp_path)["psu"].dialect == "symphony"


def test_nothing_is_written_for_a_source_that_fails(tmp_path):
    for source, cause in ((__file__, "not a MARC file"), (f"127.0.0.1:{free_port()}/x", "refused")):
        done = onshelf("init", source, cwd=tmp_path)
        assert (done.returncode, done.stderr.count("\n"), list(tmp_path.iterdir())) == (1, 1, [])
        assert cause in done.stderr


def test_a_real_server_by_both_protocols_then_passes_the_check(tmp_path, monkeypatch):
    monkeypatch.setenv("Z_PASSWORD", "hunter2")
    books = [*read_records(FILES / "river.mrk")]
    with zebra(tmp_path / "zebra", books) as server:
        done = onshelf("init", f"{server.address}/Default", "--member", "z", "--user", "u", cwd=tmp_path)
        assert "usmarc" in done.stdout, done.stderr
        onshelf("init", server.url, "--member", "s", cwd=tmp_path)
        checked = onshelf("check", cwd=tmp_path)
    assert checked.returncode == 0, checked.stdout
    found = [(each.catalog.type, each.dialect) for each in members(tmp_path).values()]
    assert found == [("z3950", "koha"), ("sru", "koha")]
    assert members(tmp_path)["z"].catalog.settings.password == os.environ["Z_PASSWORD"]
    assert "hunter2" not in (tmp_path / "onshelf.toml").read_text()


class Repository(BaseHTTPRequestHandler):
    def do_GET(self):
        content = '<error code="badVerb"/>'
        if "ListMetadataFormats" in self.path:
            content = "<ListMetadataFormats><metadataPrefix>marcxml</metadataPrefix></ListMetadataFormats>"
        elif "ListRecords" in self.path:
            marc = marcxml.write(next(read_records(FILES / "river.mrk")))
            header = "<header><identifier>1</identifier></header>"
            content = f"<ListRecords><record>{header}<metadata>{marc}</metadata></record></ListRecords>"
        self.send_response(200)
        self.end_headers()
        self.wfile.write(f"<OAI-PMH>{content}</OAI-PMH>".encode())


def test_a_url_that_turns_out_to_be_a_repository(tmp_path):
    with HTTPServer(("127.0.0.1", 0), Repository) as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        done = onshelf("init", f"http://127.0.0.1:{server.server_port}/feed", cwd=tmp_path)
        server.shutdown()
    assert done.returncode == 0, done.stderr
    member = members(tmp_path)["feed"]
    assert (member.catalog.type, member.catalog.settings.metadata_prefix) == ("oai", "marcxml")
    assert member.dialect == "koha"
