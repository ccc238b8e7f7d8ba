import os
import tomllib
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from queue import Queue
from threading import Thread
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from twisted.internet.defer import ensureDeferred
from twisted.python.failure import Failure

from onshelf.cli.main import main
from onshelf.demo.running import FILES
from onshelf.errors import OperatorError
from onshelf.files import read_records
from onshelf.marc import iso2709, marcxml
from onshelf.settings.reading import read_settings
from onshelf.setup import configuration, sources, toml
from onshelf.setup.draft import Draft
from tests.support.needs import shared
from tests.support.records import record
from tests.support.server import free_port, onshelf
from tests.support.zebra import zebra

DRAFT = Draft(code="new", name="Né", catalog={"type": "marc"}).text()
NAMES = [("ASH", "Ashby Library"), ("BIR", "Birch Hill")]


def members(folder):
    return read_settings(folder / "onshelf.toml").members


def test_a_bare_file_loads_is_not_overwritten_and_gives_way_to_a_member(tmp_path):
    config = tmp_path / "onshelf.toml"
    assert CliRunner().invoke(main, ["init", "-c", str(config)]).exit_code == 0
    assert list(members(tmp_path)) == ["example"]
    config.write_text(mine := "# mine\n" + config.read_text())
    again = CliRunner().invoke(main, ["init", "-c", str(config)])
    assert (again.exit_code, config.read_text()) == (1, mine)
    configuration.add(config, DRAFT)
    assert list(members(tmp_path)) == ["new"]
    assert config.read_text("utf-8").startswith("# mine\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_member_is_added_after_the_users_own_bytes(tmp_path, encoding):
    config = tmp_path / "onshelf.toml"
    config.write_bytes(mine := '# é\r\n[members.a]\r\ncatalog.type = "marc"  # no line end'.encode(encoding))
    configuration.add(config, DRAFT)
    assert config.read_bytes().startswith(mine)
    assert "\n" not in config.read_bytes().decode(encoding).replace("\r\n", "")
    assert [member.name for member in members(tmp_path).values()] == ["a", "Né"]


def test_a_file_that_cannot_take_a_table_is_left_alone(tmp_path):
    (config := tmp_path / "onshelf.toml").write_text(mine := 'members = { a = { catalog.type = "marc" } }')
    with pytest.raises(OperatorError, match="tables"):
        configuration.add(config, DRAFT)
    assert config.read_text() == mine


@given(
    st.lists(
        st.sampled_from(["$", "${A}", "{A}", "\\", '"', "\n", "\x7f", "#"]) | st.characters(codec="utf-8")
    )
)
def test_any_name_reads_back(pieces):
    name = "".join(pieces)
    draft = Draft(code="a.b", name=name, catalog={"type": "marc"}, facts=name)
    assert draft.settings(FILES).members["a.b"].name == name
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


@pytest.fixture
def init(tmp_path, monkeypatch):
    """Runs the command in this process, which is quicker. Reading files needs no real event loop."""

    def run(work):
        calls, outcome = Queue(), []
        reactor = SimpleNamespace(callFromThread=lambda *call: calls.put(partial(*call)))
        ensureDeferred(work(reactor)).addBoth(outcome.append)
        while not outcome:
            calls.get(timeout=60)()
        return outcome[0].raiseException() if isinstance(outcome[0], Failure) else outcome[0]

    monkeypatch.setattr("onshelf.cli.init.run", run)
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, ["init", *words])


def koha(*libraries):
    items = (f"952 $a{code}$b{code}$cFIC$oF MAR$p3{n}{len(code)}$yBK" for n, code in enumerate(libraries))
    return "\n".join(["245 $aTides", *items])


def test_a_shared_system_gets_a_member_with_a_free_code_for_each_library(tmp_path, export, init):
    (tmp_path / "onshelf.toml").write_text('[members.bir]\ncatalog.type = "marc"\n')
    codes = "ASH", "ash", "BIR", "ALL", "County", "St. Éloi", "St/Eloi", "図書", "???"
    done = init(export("county.mrk", *map(koha, codes)), "--shared")
    assert done.exit_code == 0, done.stderr
    system = read_settings(tmp_path / "onshelf.toml").systems["county"]
    assert system.dialect == "koha"
    assert {code: system.owner(code).code for code in codes} == {
        "ASH": "ash",
        "ash": "ash",
        "BIR": "county-bir",
        "ALL": "county-all",
        "County": "county-county",
        "St. Éloi": "st-eloi",
        "St/Eloi": "county-st-eloi",
        "図書": "tushu",
        "???": "county-library",
    }


def test_a_shared_systems_members_have_the_names_that_its_records_give(tmp_path, export, init):
    records = [f"245 $aTides\nAVA $a01NET$b{code}$q{name}$cStacks$jSTK$eavailable" for code, name in NAMES]
    init(export("net.mrk", *records), "--shared", "--name", "Network")
    assert [(member.libraries[0], member.name) for member in members(tmp_path).values()] == NAMES


def test_a_shared_server_shows_libraries_beyond_its_first_page(tmp_path, export):
    books = [*read_records(tmp_path / export("z.mrk", *[koha("ASH")] * 60, koha("BIR")))]
    with zebra(tmp_path / "zebra", books) as server:
        done = onshelf("init", f"{server.address}/Default", "--shared", "--member", "z", cwd=tmp_path)
    assert list(members(tmp_path)) == ["ash", "bir"], done.stderr
    assert "may be missing" in done.stderr


@pytest.mark.parametrize(
    ("field", "codes", "is_suggested"),
    [
        ("952 $a{0}$b{0}$p31$yBK", "AB", False),
        ("952 $a{0}$b{0}$p31$yBK", "ABC", True),
        ("852 $a{0}$bMain", "ABC", True),
        ("852 $b{0}$cStacks", "ABC", False),
        ("852 $b{0}", "ABCDEFGHIJ", True),
    ],
)
def test_plain_init_suggests_sharing_for_many_libraries(tmp_path, export, init, field, codes, is_suggested):
    done = init(export("a.mrk", *(f"245 $aTides\n{field.format(code)}" for code in codes)))
    assert (list(members(tmp_path)), "--shared" in done.stdout) == (["a"], is_suggested)


@pytest.mark.parametrize(
    ("records", "setting"),
    [
        (["852 $bMain", "852 $bMain", ""], "not_held"),
        (["852 $bMain", "", ""], "held"),
        (["856 $uhttps://example.org/1", "856 $uhttps://example.org/2", ""], "held"),
    ],
    ids=["mostly holdings", "mostly bare", "links are not holdings"],
)
def test_bare_records(tmp_path, export, init, records, setting):
    done = init(export("a.mrk", *(f"245 $aTides\n{each}" for each in records)))
    assert members(tmp_path)["a"].bare_records == setting
    assert ("1 of 3 records read have no holdings" in done.stderr) == (setting == "not_held")


@pytest.mark.parametrize(("parents", "setting"), [("12", "not_held"), ("1789", "held")])
def test_holdings_in_their_own_file_count_for_their_records(tmp_path, export, init, parents, setting):
    holdings = export(
        "h.mrk", *(f"004 a{n}\n852 $bMain" for n in parents), leader="00000nx\\\\a22000001n\\4500"
    )
    init(export("a.mrk", *["245 $aTides"] * 3), holdings)
    assert members(tmp_path)["a"].bare_records == setting


def test_an_unread_item_field_is_named_with_a_map_that_reads_it(tmp_path, export, init):
    records = [f"245 $aTides\n997 $b3100000000{n}1$lMAIN$sP\n997 $b3100000000{n}2$lMAIN$sP" for n in range(9)]
    done = init(export("a.mrk", *records))
    with (tmp_path / "onshelf.toml").open("a") as config:
        config.writelines(line for line in done.stderr.splitlines(True) if line.startswith("    "))
    assert "997" in done.stderr.splitlines()[0]
    assert '"997"' in repr(members(tmp_path)["a"].fields).replace("'", '"')


@pytest.mark.parametrize(
    ("fields", "leader", "options", "cause"),
    [
        ("100 $a19940215d1990    k  y0frey50      ba\n200 $aMarées", "nam", [], "a.mrk: it holds UNIMARC"),
        ("100 $aMarsh, Helen", "nz\\", [], "a.mrk: it holds authority"),
        ("245 $aTides", "nam", ["--shared"], "no owning library"),
    ],
)
def test_an_unusable_export_is_named_and_refused(tmp_path, export, init, fields, leader, options, cause):
    name = export("a.mrk", fields, fields, leader=f"00000{leader}\\a2200000\\i\\4500")
    done = init(name, *options)
    assert (done.exit_code, (tmp_path / "onshelf.toml").exists()) == (1, False)
    assert cause in done.stderr
