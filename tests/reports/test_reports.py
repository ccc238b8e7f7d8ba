import csv
import io
import random
import sys

import pytest
from click.testing import CliRunner

from onshelf.cli.main import main
from onshelf.model import Commitment, Holding, Item, Order, Status, Title
from onshelf.reports import overlap as overlap_module
from onshelf.reports.last_copies import last_copies
from onshelf.reports.overlap import overlap
from onshelf.reports.retention import retention
from tests.support.editions import book
from tests.support.server import free_port

RECORD = book()
PROMISE = Commitment(program="EAST", until="2031-06-30")


def held(member, *statuses, **more):
    items = tuple(Item(barcode=f"{member}{n}", status=status) for n, status in enumerate(statuses))
    return Holding(member=member, record_id="b1", location="Stacks", items=items, **more)


def title(*holdings, record=RECORD):
    return Title(id="t", record=record, sources=(), holdings=holdings)


def table(rows):
    headings, *rest = rows
    return [dict(zip(headings, row, strict=True)) for row in rest]


def test_overlap_agrees_with_counting_each_pair(monkeypatch):
    monkeypatch.setattr(overlap_module, "_BATCH", 7)
    chance = random.Random(1)
    holders = [set(chance.sample("abcd", chance.randint(1, 4))) for _ in range(60)]
    titles = (title(*map(held, members), held("e", Status.WITHDRAWN)) for members in holders)
    rows = table(overlap(titles, {code: code.upper() for code in "dcbae"}))
    assert [row["member"] for row in rows] == list("dcbae")
    for row in rows:
        assert row["titles"] == sum(row["member"] in members for members in holders)
        assert row["unique_titles"] == holders.count({row["member"]})
        for other in "abcde":
            assert row[other] == sum({row["member"], other} <= members for members in holders)


@pytest.mark.parametrize(
    ("other", "is_last"),
    [
        (held("b", Status.ON_LOAN), False),
        (held("b"), False),
        (held("b", Status.LOST, Status.UNKNOWN), False),
        (held("b", Status.LOST, Status.MISSING, Status.WITHDRAWN, Status.ON_ORDER), True),
        (held("b", orders=(Order(text="1 copy ordered"),)), True),
        (held("b", location_code="Online"), True),
    ],
)
def test_only_a_copy_in_hand_keeps_another_from_being_the_last(other, is_last):
    rows = table(last_copies([title(held("a", Status.AVAILABLE, Status.LOST, Status.ON_LOAN), other)]))
    assert [(row["member"], row["copies"], row["barcodes"]) for row in rows] == [("a", 2, "a0; a2")] * is_last


def test_an_online_title_has_no_last_copy():
    assert table(last_copies([title(held("a"), record=book("300 ## $a 1 online resource"))])) == []


def test_each_commitment_is_one_row():
    other = Commitment(program="WEST", extent="v.1-9")
    holdings = held("a", commitments=(PROMISE, other)), held("a", commitments=(PROMISE,)), held("b")
    rows = table(retention([title(*holdings), title(held("b"))]))
    assert [(row["member"], row["program"], row["extent"], row["until"]) for row in rows] == [
        ("a", "EAST", "", "2031-06-30"),
        ("a", "WEST", "v.1-9", ""),
    ]
    assert (rows[0]["members_committed"], rows[0]["members_holding"]) == (1, 2)


@pytest.mark.parametrize("report", [last_copies, retention, lambda titles: overlap(titles, {"a": "A"})])
def test_no_report_keeps_the_titles(report):
    def peak(size):
        """Count the titles that are alive at once, by the references to the record that they share."""
        record, counts = book(), []

        def titles():
            for _ in range(size):
                counts.append(sys.getrefcount(record))
                yield title(held("a", Status.AVAILABLE, commitments=(PROMISE,)), record=record)

        for _ in report(titles()):
            pass
        return max(counts)

    assert peak(200) == peak(10)


def mrk(number, heading, *lines):
    fields = [f"001  {number}", f"020  \\\\$a{number}", f"245  00$a{heading}", *lines]
    return "=LDR  00000nam\\a2200000\\i\\4500\n" + "".join(f"={field}\n" for field in fields) + "\n"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    retained = "583  1\\$acommitted to retain$d20310630$fEAST$2pda"
    (folder / "county.mrk").write_text(
        mrk("9780306406157", "Tides", "852  \\\\$aASH$bMain", "852  \\\\$aBIR$bMain")
        + mrk("9780131103627", "=1+1 für alle", "852  \\\\$aASH$bMain", "852  \\\\$aCED$bMain"),
        "utf-8",
    )
    (folder / "north.mrk").write_text(mrk("9780306406157", "Tides", "852  \\\\$bStacks", retained))
    (folder / "onshelf.toml").write_text(f"""
        systems.county.catalog = {{ type = "marc", files = ["county.mrk"] }}
        [members]
        ash = {{ system = "county", libraries = ["ASH"] }}
        bir = {{ system = "county", libraries = ["BIR"] }}
        north.catalog = {{ type = "marc", files = ["north.mrk"] }}
        new.catalog = {{ type = "marc" }}
        far.catalog = {{ type = "z3950", address = "127.0.0.1:{free_port()}" }}
    """)
    return lambda *words: CliRunner().invoke(main, ["report", *words, "-c", str(folder / "onshelf.toml")])


def written(done):
    assert done.exit_code == 0, done.output
    return table(csv.reader(io.StringIO(done.stdout.lstrip("\ufeff"))))


def test_the_command_counts_by_member_and_says_whom_it_leaves_out(run):
    done = run("overlap")
    assert [list(row.values())[2:] for row in written(done)] == [list("21211"), list("10111"), list("10111")]
    assert "covers 3 loaded members" in done.stderr
    assert "searched remotely: far" in done.stderr
    assert "not loaded yet: new" in done.stderr


def test_cells_are_safe_in_a_spreadsheet(run):
    (row,) = written(run("last-copies"))
    assert (row["member"], row["title"], row["isbn"]) == ("ash", "'=1+1 für alle", "'9780131103627")


def test_a_commitment_survives_the_merge(run):
    (row,) = written(run("retention"))
    assert (row["member"], row["program"], row["members_holding"]) == ("north", "EAST", "3")


def test_a_database_narrows_the_comparison_and_a_member_only_the_rows(run):
    assert len(written(run("last-copies", "--database", "bir"))) == 1
    assert written(run("last-copies", "--member", "bir")) == []


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [("--database far", 1, "remotely"), ("--member new", 1, "not loaded"), ("--member nort", 2, '"north"')],
)
def test_a_report_that_could_cover_nothing_is_refused(run, words, code, cause):
    done = run("overlap", *words.split())
    assert (done.exit_code, done.stdout, cause in done.stderr) == (code, "", True)
