import json
import subprocess

import pytest
from click.testing import CliRunner

from onshelf.cli.main import main
from onshelf.files import read_records
from onshelf.marc import iso2709
from tests.support.holdings import bib, mfhd
from tests.support.needs import program
from tests.support.records import record

PATTERN = "853 20 $8 1 $a v. $b no. $u 2 $v r $i (year) $w f"
SERIAL = mfhd(
    f"852 0# $b Main $h QA1 $x SECRET\n{PATTERN}\n863 40 $8 1.1 $a 1-2 $b 1-2 $i 1990-1991\n"
    "876 ## $p 31 $c SECRET"
)


@pytest.fixture
def run(tmp_path):
    def invoke(*arguments):
        """A list of records stands for a file of them."""
        words = []
        for at, argument in enumerate(arguments):
            if isinstance(argument, list):
                path = tmp_path / f"{at}.mrc"
                path.write_bytes(b"".join(r if isinstance(r, bytes) else iso2709.write(r) for r in argument))
            words.append(str(path) if isinstance(argument, list) else argument)
        return CliRunner().invoke(main, ["holdings", *words])

    return invoke


def titles(result):
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["titles"]


def statements(result):
    return [s["text"] for title in titles(result) for held in title["holdings"] for s in held["statements"]]


def test_a_record_exported_twice_is_not_bound_with_itself(run):
    found = titles(run([bib("876 ## $p 31")], [bib("876 ## $p 31")], "--json"))
    assert [title["holdings"][0]["items"][0]["bound_with"] for title in found] == [False, False]


def test_a_holding_without_a_location_stands_apart(run):
    written = run([bib("852 ## $b Main\n852 ## $b Annex\n866 ## $a v.1-5")]).stdout
    assert "   Main\n   [No location]\n     Library has: v.1-5\n" in written


def test_a_part_can_be_asked_for(run):
    def answers(*flags):
        return [held["answer"] for held in titles(run([bib(), SERIAL], "--json", *flags))[0]["holdings"]]

    assert answers("--volume", "2", "--issue", "1") == answers("--year", "1990") == ["held"]
    assert answers("--volume", "3") == ["not_held"]
    assert "Volume 3: Not held" in run([bib(), SERIAL], "--volume", "3").stdout
    assert "soon is not a year" in run([SERIAL], "--year", "soon").stderr


def test_one_title_for_each_record_and_each_orphan_across_files(run):
    orphan = record("001 h9\n004 b9\n852 ## $b Annex", SERIAL.leader)
    found = titles(run([SERIAL, orphan], [bib(), record("245 10 $a A title")], "--json"))
    assert [[held["location"] for held in title["holdings"]] for title in found] == [
        ["Annex"],
        ["Main"],
        [""],
    ]
    assert found[1]["sources"][0]["id"] == "b1"
    assert found[2]["id"]


def test_text(run):
    result = run([bib(), SERIAL])
    assert all(words in result.stdout for words in ("A title", "Main | QA1", "v.1:no.1(1990)", "31"))
    assert "SECRET" not in result.output


@pytest.mark.parametrize("syntax", ["marc", "marcxml", "mrk"])
def test_rewritten_records_read_back(run, tmp_path, syntax):
    path = tmp_path / "expanded"
    path.write_bytes(run([bib(), SERIAL], "--expand", "--mfhd", syntax).stdout_bytes)
    (expanded,) = read_records(path)
    assert (expanded.id, expanded.control("004"), len(expanded.find("863"))) == ("h1", "b1", 4)
    assert b"SECRET" not in path.read_bytes()
    assert statements(run(str(path), "--json")) == statements(run([SERIAL], "--expand", "--json"))
    assert statements(run(str(path), "--compress", "--json")) == ["v.1:no.1(1990)-v.2:no.2(1991)"]


def test_embedded_holdings_become_records_that_yaz_reads(run, tmp_path):
    fields = (
        f"852 ## $b A\n{PATTERN}\n863 40 $8 1.1 $a 1 $b 1-2 $i 1990\n"
        "863 41 $8 1.2 $a 2 $b 1 $i 1991\n876 ## $8 1.2 $p 31\n852 ## $b B"
    )
    path = tmp_path / "out.mrc"
    path.write_bytes(run([bib(fields)], "--expand", "--mfhd", "marc").stdout_bytes)
    dump = subprocess.run([program("yaz-marcdump"), path], capture_output=True, text=True, check=True).stdout
    assert (dump.count("004 b1"), dump.count("\n863 "), "876    $8 1.3 " in dump) == (2, 3, True)


def test_a_wrong_dialect_is_pointed_out(run):
    records = [bib("952 ## $a A $b A $p 31 $y BK")]
    assert 'look like the dialect "koha", not "marc21"; try --dialect koha' in run(records).stderr
    assert run(records, "--dialect", "koha").stderr == ""


def test_warnings_name_record_and_field_and_leave_the_json_whole(run):
    result = run([bib("852 ## $b Main $f \x9b2J"), b"00026nam  2200000   4500x\x1d"], "--json")
    assert titles(result)[0]["holdings"][0]["location"] == "Main"
    assert "record b1, field 852" in result.stderr
    assert "record 2" in result.stderr
    assert "\x9b" not in result.stderr


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["absent.mrc"], 1, "absent.mrc"),
        ([[]], 1, "no MARC records"),
        ([[SERIAL], "--dialect", "voyager"], 2, "'symphony'"),
        ([[SERIAL], "--expand", "--compress"], 2, "Choose one"),
        ([[SERIAL], "--encoding", "runes"], 2, "unknown encoding"),
    ],
)
def test_mistakes(run, arguments, code, message):
    result = run(*arguments)
    assert (result.exit_code, message in result.stderr) == (code, True)


def test_loose_files_are_no_library(run):
    records = [bib("952 ## $a A $b A $p 31 $y BK"), record("001 b2\n245 10 $a Bare")]
    written = run(records, "--dialect", "koha").stdout
    assert "1 of 1 copy available\n" in written and "Status as exported, just now" in written
    assert "library" not in written


def test_a_bound_with_in_another_file_has_the_same_status(run):
    first = [bib("852 ## $b A\n876 ## $p 3100 $j Lost"), record("001 b2\n852 ## $b A\n876 ## $p 3200")]
    found = titles(run(first, [record("001 b3\n852 ## $b A\n876 ## $p 3100")], "--json"))
    pieces = [title["holdings"][0]["items"][0] for title in found]
    assert [(one["status"], one["bound_with"]) for one in pieces] == [
        ("lost", True),
        ("unknown", False),
        ("lost", True),
    ]


def test_only_deleted_records(run):
    assert titles(run([mfhd("852 ## $b A", status="d")], "--json")) == []


def test_an_unread_item_field_is_named_with_a_map(run):
    result = run([bib("996 ## $b 2610000001 $c 3-0001 $l MAIN")])
    assert "field 996 (1 seen) looks like items, but nothing reads it" in result.stderr
    assert 'barcode = "b"' in result.stderr
