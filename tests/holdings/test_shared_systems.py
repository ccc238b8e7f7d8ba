"""A shared system's holdings go to the members that own them, and local fields to those who may see them."""

import pytest

from onshelf.holdings.local_data import divide, shared_description, visible_record
from onshelf.holdings.owners import LibraryCounts
from onshelf.holdings.reader import HoldingsReader
from onshelf.model import Origin
from tests.support.holdings import LOADED, bib, held_by, read_shared, shared_system

KOHA = """
952 ## $a ASH $b BIR $c STK $o Q1 $p 1001 $9 1
952 ## $a BIR $b BIR $c STK $o Q1 $p 1002 $9 2
952 ## $a CED $b ASH $c STK $o Q1 $p 1003 $9 3
999 ## $c 77
"""


def test_an_item_goes_to_its_owner_while_it_travels_and_unclaimed_libraries_are_counted():
    unclaimed = LibraryCounts()
    reader = HoldingsReader(shared_system("koha", ashby="ASH", birch="BIR", elm="ELM"))
    entry = reader.read(bib(KOHA), origin=Origin.FILE, as_of=LOADED, unclaimed=unclaimed)
    assert held_by(entry) == {"ashby": ["1001"], "birch": ["1002"]}
    assert entry.source.member == "county"
    assert [(s.member, s.id, s.circulation_id, s.system) for s in entry.sources] == [
        ("ashby", "b1", "77", "county"),
        ("birch", "b1", "77", "county"),
    ]
    assert unclaimed.summary() == "CED (1 record, 1 item)"


def test_a_record_without_holdings_is_held_by_no_member():
    assert read_shared("", "koha", ashby="*").holdings == ()


def test_a_member_may_claim_an_institution_or_one_of_its_libraries():
    record = "852 ## $a AAA $b Main $p 1\n852 ## $a BBB $b Main $p 2\n852 ## $a BBB $b Law $p 3"
    assert held_by(read_shared(record, a="AAA", law="Law")) == {"a": ["1"], "law": ["3"]}


def test_a_link_belongs_to_the_library_that_it_names():
    record = "856 40 $u https://a.example/1 $9 ASH\n856 40 $u https://b.example/1 $5 BIR"
    holdings = read_shared(record, ashby="ASH", birch="BIR").holdings
    assert {h.member: [link.url for link in h.links] for h in holdings} == {
        "ashby": ["https://a.example/1"],
        "birch": ["https://b.example/1"],
    }


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ("852 ## $a AAA $b Main\n852 ## $a BBB $b Main\n852 ## $a BBB $b Law", ["AAA", "BBB"]),
        ("852 ## $a AAA $b Main\n852 ## $a AAA $b Law\n856 40 $u https://a.example/", ["Law", "Main"]),
    ],
)
def test_a_survey_proposes_institutions_if_there_are_several_and_else_libraries(record, expected):
    counts = LibraryCounts()
    assert HoldingsReader(shared_system(a="X")).survey(bib(record), into=counts)
    assert [(each.code, each.records) for each in counts.proposed_members()] == [(c, 1) for c in expected]


@pytest.mark.parametrize(
    ("dialect", "record", "number"),
    [
        ("koha", "999 ## $c 77", "77"),
        ("koha", "", ""),
        ("sierra", "907 ## $a .b33846327", "3384632"),
        ("evergreen", "901 ## $a tcn $c 12", "12"),
        ("symphony", "", ""),
    ],
)
def test_the_systems_own_number(dialect, record, number):
    assert HoldingsReader(shared_system(dialect, a="X")).system_number(bib(record)) == number


LOCAL = bib("""
035 ## $a (OCoLC)123
035 ## $a (Sirsi)a1
090 ## $a Q1
500 ## $6 880-01 $a Signed $5 ASH
500 ## $a Foxed $5 US-BIR
500 ## $a Stamped $5 XYZ
590 ## $a Local note
650 #0 $a Tides
650 #7 $a Our tides $9 LOCAL
650 #4 $a Our word
655 #7 $a Our genre $2 Local
690 ## $6 880-02 $a Local heading
856 40 $u https://open.example/1
856 40 $u https://login.ezproxy.example/login?url=https://paid.example/1
856 40 $u https://paid.example/2 $z Ashby users only
880 ## $6 500-01 $a Vernacular signed
880 ## $6 690-02 $a Vernacular heading
""")


def test_the_shared_description_has_no_local_field():
    shown = [field.text("au") for field in shared_description(LOCAL).fields]
    assert shown == ["A title", "(OCoLC)123", "Tides", "https://open.example/1"]


def test_a_database_sees_the_local_fields_of_its_own_members_and_their_system():
    system = shared_system(ashby="ASH", birch="BIR")

    def notes(*members):
        return [f.get("a") for f in visible_record(LOCAL, system, set(members)).find("500", "590", "880")]

    assert notes("ashby") == ["Signed", "Local note", "Vernacular signed", "Vernacular heading"]
    assert notes("birch", "other") == ["Foxed", "Local note", "Vernacular heading"]
    assert notes("other") == []
    assert visible_record(LOCAL, system, {"ashby", "birch"}) is LOCAL
    assert len(visible_record(LOCAL, system, {"ashby"}).find("856")) == 1
    _, local = divide(LOCAL, system)
    assert {code: len(fields) for code, fields in local.items()} == {"county": 9, "ashby": 2, "birch": 1}
