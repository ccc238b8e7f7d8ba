import json

import pytest
from click.testing import CliRunner

from onshelf.cli.main import main
from onshelf.marc import iso2709
from tests.support.editions import book, only
from tests.support.needs import shared

HOLDINGS = "00000ny  a2200000 n 4500"
DELETED = "00000dam a2200000 a 4500"


@pytest.fixture
def saved(tmp_path):
    def save(*records, name="records.mrc"):
        (tmp_path / name).write_bytes(b"".join(map(iso2709.write, records)))
        return tmp_path / name

    return save


def match(*arguments):
    return CliRunner().invoke(main, ["match", *map(str, arguments)])


def groups(*arguments):
    result = match(*arguments)
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_each_group_is_a_json_array_with_the_best_record_first(saved):
    north = saved(book("001 n1"), book("001 n2", "245 10 $a Seaweed"), name="north.mrc")
    south = saved(
        book('001 s"1', "650 #0 $a Tides."),
        book("001 gone", leader=DELETED),
        only("001 h1", "004 n1", "852 ## $b Stacks", leader=HOLDINGS),
    )
    assert groups(north, south) == groups(south, north) == [['s"1', "n1"]]


def test_records_with_a_repeated_or_missing_001_all_appear(saved):
    path = saved(book("001 b1"), book("001 b1"), book())
    assert groups(path) == [["b1", "b1", f"{path}#3"]]
    assert match(path, "--pair", "b1", "b1").stdout.startswith(f"b1 ({path}#1) and b1 ({path}#2): merged")


def test_a_damaged_record_costs_only_itself(saved):
    path = saved(book("001 a"))
    path.write_bytes(path.read_bytes() + b"00044nam a2200037 a 4500\x1e\x1d" + iso2709.write(book("001 b")))
    result = match(path)
    assert result.stdout == '["a", "b"]\n'
    assert "warning:" in result.stderr


def test_explain_covers_merges_and_look_alikes(saved):
    path = saved(book("001 a"), book("001 b"), book("001 c", "300 ## $a 1 online resource (312 pages)"))
    said = match("--explain", path).stdout
    assert "a and b: merged, with 40 points of the 15 needed" in said
    assert "+6  the same length: 312" in said
    assert "a and c: not merged, because of this: different carriers" in said
    assert "veto  different carriers: print | online" in said


@pytest.mark.parametrize(
    ("records", "reason"),
    [
        ([book("001 a"), book("001 b", "245 10 $a Seaweed")], "because of this: different titles"),
        ([only("001 a", "245 00 $a Poems"), only("001 b", "245 00 $a Poems")], "because they say too little"),
        ([book("001 a"), book("001 b", without="260 300")], "because they say too little"),
        (
            [book("001 a"), book("001 b", "260 ## $a Bristol : $b Severn Press", without="300")],
            "because they share no standard number or descriptive key",
        ),
        (
            [book("001 a"), book("001 b", without="300"), book("001 c", "300 ## $a 96 p.")],
            "because one of them matches a different book as well",
        ),
    ],
)
def test_a_pair_is_explained(saved, records, reason):
    assert f"a and b: not merged, {reason}" in match(saved(*records), "--pair", "a", "b").stdout


def test_a_pair_that_would_make_a_chain_is_explained(saved):
    isbn = "020 ## $a 0306406152"
    path = saved(book("001 a"), book("001 b", isbn, without="300"), book("001 c", isbn, "300 ## $a 96 p."))
    assert "that would also join a and c, which differ" in match(path, "--pair", "a", "b").stdout


def test_mistakes_get_one_line(saved, tmp_path):
    path = saved(book("001 a"))
    for arguments, message in (
        ((path, "--pair", "a", "z"), 'has the 001 "z"'),
        ((path, "--pair", "a", "a"), "name two records"),
        ((tmp_path / "absent.mrc",), "absent.mrc"),
    ):
        result = match(*arguments)
        assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
        assert message in result.stderr


def test_real_records_match_their_copies_in_other_encodings_and_nothing_else():
    found = groups(shared("data/bibs/gpo-three-encodings"))
    assert all(len(set(group)) == 1 for group in found)
    assert sum(map(len, found)) == 2742
