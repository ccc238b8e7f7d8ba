"""`onshelf load` and `onshelf reindex`, and real exports."""

import pytest
from click.testing import CliRunner
from pytest_twisted import ensureDeferred

from onshelf.cli.main import main
from onshelf.files import read_records
from onshelf.holdings.parents import families
from onshelf.marc.description import describe
from onshelf.union.load.loader import load
from tests.support.needs import shared
from tests.support.union import book, deletion, koha, shelf

CONFIG = """
[members.north]
catalog = { type = "marc", files = ["north.mrc"] }
[members.south]
catalog = { type = "marc" }
[members.east]
catalog = { type = "sru", url = "http://127.0.0.1:9/Default" }
"""
SHARED = """
[systems.county]
dialect = "koha"
catalog = { type = "marc", files = ["county.mrc"] }
[members.ashby]
system = "county"
libraries = ["ASH"]
kbart = ["ashby.txt"]
"""


@pytest.fixture
def run(local, monkeypatch):
    monkeypatch.chdir(local.folder)
    (local.folder / "onshelf.toml").write_text(CONFIG)
    local.write("north.mrc", [book("1", "Tides"), book("2", "Dunes"), shelf("h1", "9")])
    return lambda *arguments: CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_load_prints_a_summary_for_each_member(run, local):
    done = run("load")
    assert done.exit_code == 0
    assert done.stdout == "north: 3 added, 0 changed, 0 unchanged, 0 deleted, 0 rejected, 0 merged\n"
    assert "holdings record h1: its bibliographic record 9 is not loaded" in done.stderr

    local.write("more.mrc", [book("7", "Tides"), deletion("2")])
    assert (
        "1 added, 0 changed, 0 unchanged, 0 deleted, 0 rejected, 1 merged"
        in run("load", "south", "more.mrc").stdout
    )
    refused = run("load", "north", "more.mrc")
    assert refused.exit_code == 1 and "--force" in refused.stderr and not refused.stdout
    assert "1 added, 0 changed, 0 unchanged, 1 deleted" in run("load", "north", "more.mrc", "--update").stdout
    assert "1 unchanged, 2 deleted" in run("load", "north", "more.mrc", "--force").stdout
    assert run("reindex").stdout == "Titles indexed: 1\n"
    assert run("load").stdout == "north: its files have not changed; --replace loads them again\n"
    local.write("ids.txt", [b"7\n"])
    assert "1 deleted" in run("load", "north", "--delete", "ids.txt").stdout
    assert run("load", "--delete", "ids.txt").exit_code == 2


def test_a_members_code_loads_its_shared_system_and_its_kbart_files(run, local):
    local.write("county.mrc", [koha(1, "c1", "Tides", "A", library="ASH")])
    (local.folder / "ashby.txt").write_text(
        "publication_title\tprint_identifier\tdate_first_issue_online\ttitle_url\n"
        "Estuary studies\t0317-8471\t1990\thttps://example.org/estuary\n"
    )
    (local.folder / "onshelf.toml").write_text(SHARED)
    lines = run("load", "ashby").stdout.splitlines()
    assert [line.partition(",")[0] for line in lines] == ["county: 1 added", "ashby+kbart: 1 added"]
    assert run("load", "county", "--replace").stdout.startswith("county: 0 added, 0 changed, 1 unchanged")
    assert run("load", "ashby", "county.mrc", "--update").stdout.count("\n") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["norht"], "north"),
        (["east"], "nothing to load"),
        (["south"], "lists no files"),
        (["south", "absent.mrc"], "absent.mrc"),
        (["south", "onshelf.toml"], "not a MARC file"),
    ],
)
def test_a_mistake_is_one_line(run, arguments, message):
    done = run("load", *arguments)
    assert done.exit_code == 1 and message in done.stderr and done.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("name", "dialect"),
    [("penn-state", "symphony"), ("evergreen-serials", "evergreen"), ("marc4j", "marc21")],
)
@ensureDeferred
async def test_real_holdings_are_joined_as_in_a_single_pass_over_the_file(local, name, dialect):
    path = shared(f"data/holdings/{name}")
    local.table["members"]["north"]["dialect"] = dialect
    (summary,) = load(local.settings, ["north"], [path])
    expected = families(list(read_records(path)))
    orphans = [line for line in summary.warnings.first if "is not loaded" in line]
    assert bool(orphans) == any(parent.is_holdings for parent, _ in expected)
    held = {(holding.record_id, holding.id) for title in await local.titles() for holding in title.holdings}
    joined = {(parent.id, child.id) for parent, children in expected for child in children if parent.id}
    assert joined and joined <= held


@ensureDeferred
async def test_three_encodings_of_the_same_records_become_the_same_titles(local):
    same = shared("data/bibs/gpo-three-encodings").glob("basic_coll*")
    for code, path in zip(local.table["members"], same, strict=True):
        load(local.settings, [code], [path])
    titles = await local.titles()
    assert titles and all(describe(title.record).title for title in titles)
    for title in titles:
        ids = [
            {source.id for source in title.sources if source.member == code}
            for code in local.table["members"]
        ]
        assert ids[0] == ids[1] == ids[2]
