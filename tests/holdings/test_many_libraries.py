"""Records that hold many libraries, and field maps that join holdings, statements and items."""

import tomllib

import msgspec
import pytest
from msgspec.structs import replace

from onshelf.holdings.owners import LibraryCounts
from onshelf.holdings.reader import HoldingsReader
from onshelf.holdings.unread import UnreadFields
from onshelf.model import Origin, Status
from onshelf.settings.field_map import FieldMap
from onshelf.settings.member import Member
from tests.support.holdings import (
    DIALECTS,
    bib,
    everything,
    held_by,
    holding,
    items,
    read,
    read_shared,
    real_records,
    shared_system,
    texts,
)
from tests.support.records import record


@pytest.mark.parametrize(
    "fields",
    [
        "852 ## $8 1 $a AAA $b M\n866 41 $8 1 $a v.1-10\n852 ## $8 2 $a BBB $b M\n866 41 $8 1 $a v.11-20",
        "852 ## $8 1 $a AAA $b M\n852 ## $8 2 $a BBB $b M\n866 41 $8 1 $a v.1-10\n866 41 $8 2 $a v.11-20",
    ],
)
def test_each_institution_keeps_its_statement(fields):
    stated = {held.member: texts(held) for held in read_shared(fields, a="AAA", b="BBB").holdings}
    assert stated == {"a": ["v.1-10"], "b": ["v.11-20"]}


def test_institutions_with_one_location_and_one_barcode_do_not_share_items():
    fields = "\n".join(f"952 ff $a {name} $c Main $d Stacks $e Q1 $m 1001" for name in ("North", "South"))
    assert held_by(read_shared(fields, "folio", n="North", s="South")) == {"n": ["1001"], "s": ["1001"]}
    assert [h.location for h in read(fields, dialect="folio").holdings] == [
        "North Main Stacks",
        "South Main Stacks",
    ]


@pytest.mark.parametrize(
    ("dialect", "fields"),
    [
        ("koha", "952 ## $a ASH $b BIR $p 31"),
        ("koha", "852 ## $b BIR $h Q1 $p 31\n952 ## $a ASH $b ASH $p 31"),
        ("evergreen", "852 4# $b ASH $b BIR $c Stacks $p 31 $s In transit"),
        ("evergreen", "852 4# $a Stacks $b ASH $c Q1 $d BIR $g 31 $n Available"),
        ("symphony", "999 ## $a Q1 $i 31 $l STACKS $k BIR $m ASH"),
        ("alma", "852 0# $b ASH $c st $8 22100001\n876 ## $0 22100001 $j 1 $p 31 $y BIR $z reserve"),
        ("alma", "ITM ## $M NET_A $b 31 $u ASH $v st $w BIR $x reserve $s 1"),
        ("sierra", "945 ## $l ashfic $i 31 $s t"),
    ],
)
def test_an_item_that_is_away_stays_its_owners(dialect, fields):
    assert held_by(read_shared(fields, dialect, ashby="ASH*", birch="BIR*")) == {"ashby": ["31"]}
    assert read_shared(fields, dialect, birch="BIR*").holdings == ()


@pytest.mark.parametrize("dialect", DIALECTS)
def test_924_is_read_in_every_dialect(dialect):
    fields = (
        "924 0# $a 111 $b DE-1 $d c $g Z 100 $l SECRET\n924 1# $a 222 $b DE-2 $d b $k https://example.org/1"
    )
    entry = read_shared(fields, dialect, one="DE-1", two="DE-2")
    assert [(h.member, h.location, h.call_number, h.lendable, len(h.links)) for h in entry.holdings] == [
        ("one", "DE-1", "Z 100", True, 0),
        ("two", "Online", "", False, 1),
    ]
    assert [source.circulation_id for source in entry.sources] == ["111", "222"]
    assert "SECRET" not in everything(entry)


@pytest.mark.parametrize(
    ("numbering", "text"),
    [
        ("$m 1 $q 1950 $r 20 $v 1969", "v.1(1950)-v.20(1969)"),
        ("$m 1 $n 2 $q 1950 $r 3 $v 1952 $w ; $m 5 $q 1954 $x -", "v.1:no.2(1950)-v.3(1952),v.5(1954)-"),
        ("$m 1 $q 1950 $m 3 $q 1952", "v.1(1950),v.3(1952)"),
        ("$p 3 $q 1950 $v 1960", "1950:Mar.-1960"),
        ("$m 1 $q 1950 $r 9 $v 1958 $z 1.1950 - 9.1958 [N=7]", "1.1950 - 9.1958 [N=7]"),
    ],
)
def test_924_numbering(numbering, text):
    assert texts(holding(f"924 0# $a 111 $b DE-1 {numbering}")) == [text]


def test_a_924_may_name_its_library_and_nothing_more():
    assert holding("924 0# $a 3 $b CCC").location == "CCC"


def test_a_second_institution_in_one_852_is_reported():
    assert "only the first" in read("852 ## $a AAA $a BBB $b Main").warnings[0]


def test_another_use_of_924_is_not_a_holding():
    assert holding("924 ## $a 20210304 $b jsmith").location == ""


NETWORK = """001 99500005501
852 01 $a NET_A $6 99100003681 $9 P
852 01 $a NET_B $6 99300007777 $9 P
852 01 $a NET_C $6 99400008888 $9 E
AVA ## $0 99100003681 $8 22100003681 $a NET_A $b MAIN $j st $e available $f 2 $g 1"""


def test_an_alma_networks_reply_gives_each_institution_its_holdings_and_its_own_id():
    entry = read_shared(record(NETWORK), "alma", a="NET_A", b="NET_B", c="NET_C")
    assert {h.member: (h.location, len(h.items)) for h in entry.holdings} == {
        "a": ("MAIN st", 2),
        "b": ("NET_B", 0),
        "c": ("Online", 0),
    }
    assert [s.circulation_id for s in entry.sources] == ["99100003681", "99300007777", "99400008888"]


def test_a_systems_own_circulation_is_asked_by_the_systems_id():
    system = replace(shared_system("alma", a="NET_A"), availability="any adapter")
    entry = HoldingsReader(system).read(record(NETWORK), origin=Origin.RECORD, as_of=None)
    assert [(source.id, source.circulation_id) for source in entry.sources] == [("99500005501", "")]


PUBLISHED = """
MBD ## $M NET_A $i 991 $n Ashby University
HOL ## $8 2210001 $M NET_A $g false $a SECRET
HOL ## $8 2210002 $M NET_B $g false
HOL ## $8 2210003 $M NET_B $g true
H52 81 $b MAIN $c MAG $8 9 $h Z 5 $8 2210001 $x SECRET
H52 81 $b MAIN $c MAG $h Z 5 $8 2210002
H52 81 $b SECRET $c MAG $h Z 6 $8 2210003
H66 30 $a 1.1960 - 20.1979 $8 2210001
H66 30 $a 21.1980 - $8 2210002
ITM ## $H 2210001 $a 2310001 $b 000111 $M NET_A $s 0 $r LOAN $u MAIN $v MAG $q Bd. 1 $X SECRET
ITM ## $H 2210002 $a 2310002 $b 000111 $M NET_B $s 1 $u MAIN $v MAG
ITM ## $H 2210003 $a 2310003 $b SECRET $M NET_B $s 1 $u MAIN $v MAG
POR ## $a 531 $M NET $A NET_A $A NET_C $D https://example.org/view/uresolver/A_NETWORK/1 $n 1997-
POR ## $a 532 $M NET_B $b Not Available $D https://example.org/SECRET
"""


def test_alma_network_publishing():
    entry = read_shared(PUBLISHED, "alma", a="NET_A", b="NET_B", c="NET_C")
    assert [(h.member, h.location, texts(h), [p.status for p in h.items]) for h in entry.holdings] == [
        ("a", "MAIN MAG", ["1.1960 - 20.1979"], [Status.ON_LOAN]),
        ("b", "MAIN MAG", ["21.1980 -"], [Status.AVAILABLE]),
        ("a", "Online", ["1997-"], []),
        ("c", "Online", ["1997-"], []),
    ]
    assert entry.sources[0].circulation_id == "991"
    assert entry.holdings[-1].links[0].url == "https://example.org/view/uresolver/NET_C/1"
    assert "SECRET" not in everything(entry)
    counts = LibraryCounts()
    HoldingsReader(Member(code="x", dialect="alma")).survey(bib(PUBLISHED), into=counts)
    assert [(each.code, each.name) for each in counts.proposed_members()] == [
        ("NET_A", "Ashby University"),
        ("NET_B", ""),
        ("NET_C", ""),
    ]


def advice(records, **settings):
    unread = UnreadFields()
    unread.add(HoldingsReader(msgspec.convert({"code": "north", **settings}, Member)), records)
    total = UnreadFields()
    total.update(unread)
    return total.advice("members.north")


def printed_map(warning):
    return tomllib.loads(warning.partition("\n")[2])["members"]["north"]["fields"]


def test_the_printed_map_reads_another_networks_tags():
    fields = "\n".join(PUBLISHED.strip().splitlines()[1:-2]).replace("SECRET", "Office")
    for hbz, other in {"HOL": "960", "H52": "961", "H66": "962", "ITM": "963"}.items():
        fields = fields.replace(hbz, other)
    (warning,) = advice([bib(fields.replace("$b Office $M", "$b 000113 $M"))])
    assert "Office" not in warning
    layout = printed_map(warning)
    held = read(fields, fields=layout).holdings[0]
    assert (held.location, held.call_number, texts(held)) == ("NET_A MAIN MAG", "Z 5", ["1.1960 - 20.1979"])
    assert [(piece.barcode, piece.volume) for piece in held.items] == [("000111", "Bd. 1")]
    assert advice([bib(fields)], fields=layout) == []


@pytest.mark.parametrize(
    ("fields", "location", "call_number"),
    [
        ("996 ## $b 32610000001234 $c 3-0001 $d 1994 28 $v 28 $y 1994 $l MAIN $s P", "MAIN", "3-0001"),
        (
            "852 0# $b HUM $c STACK $h PN1 .B5\n876 ## $1 HUM $2 STACK $h PN1 .B5 $5 32610000001234 $f 01",
            "HUM STACK",
            "PN1 .B5",
        ),
        (
            "HLD 0# $b MAIN $c stacks $h BD175 .M67 $8 22100000003811\n"
            "ITM ## $r 22100000003811 $b 1 $9 32610000001234 $8 23100000003811 $i BD175 .M67 $f MAIN",
            "MAIN stacks",
            "BD175 .M67",
        ),
        ("995 ## $b CPL $e Adult $f 32610000001234 $k R AUS", "CPL Adult", "R AUS"),
    ],
)
def test_the_printed_map_reads_the_unread_items(fields, location, call_number):
    (warning,) = advice([bib(fields)])
    entry = read(fields, fields=printed_map(warning))
    assert [(held.location, held.call_number) for held in entry.holdings] == [(location, call_number)]
    assert [piece.barcode for piece in items(entry)] == ["32610000001234"]


@pytest.mark.parametrize(
    ("pattern", "dialect", "tags"),
    [
        ("bibs/match-swissbib/merged.xml.gz", "marc21", ["949"]),
        ("bibs/match-pride-and-prejudice/*fixed*", "marc21", ["926"]),
        ("bibs/folio-samples/*", "sierra", []),
        ("holdings/duke-alma/*", "alma", []),
        ("holdings/folio-migration/*", "marc21", []),
        ("holdings/princeton-*/*", "alma", []),
        ("holdings/reservoir/*", "marc21", []),
        ("bibs/vufind/*", "marc21", []),
    ],
)
def test_unread_fields_in_real_files(pattern, dialect, tags):
    warnings = advice(real_records(pattern), dialect=dialect)
    assert [warning.split()[1] for warning in warnings] == tags


def test_two_owners_may_use_one_holding_id():
    joined = {"holding_id": "8", "owner": "M"}
    holdings = [{"tag": "961", "location": "c", "suppressed": {"g": ["1"]}}, {"tag": "962", "statement": "a"}]
    layout = {"tag": "963", "barcode": "b", **joined, "holdings": [each | joined for each in holdings]}
    fields = [f"961 ## $8 1 $M {owner} $c St $g {int(owner == 'C')}" for owner in "ABC"]
    fields += [f"962 ## $8 1 $M {owner} $a v.{n}" for n, owner in enumerate("ABC", 1)]
    fields += [f"963 ## $8 1 $M {owner} $b {owner}2" for owner in "ABC"]
    found = read("\n".join(fields), fields=layout).holdings
    assert [(h.location, texts(h), [p.barcode for p in h.items]) for h in found] == [
        ("A St", ["v.1"], ["A2"]),
        ("B St", ["v.2"], ["B2"]),
    ]


@pytest.mark.parametrize("owner", ["$i NET_B", "$a NET_B"])
def test_a_portfolio_goes_to_the_institution_that_it_names(owner):
    entry = read_shared(f"AVE ## $8 531 {owner} $e Available $m Archive", "alma", a="Online", b="NET_B")
    assert [held.member for held in entry.holdings] == ["b"]


def test_a_map_may_have_holdings_alone():
    layout = {"holdings": [{"tag": "954", "owner": "5", "location": "l", "statement": "a"}]}
    held = holding("954 ## $5 AAA $l Annex $a v.1-9", fields=layout)
    assert (held.owner_code, held.location, texts(held)) == ("AAA", "Annex", ["v.1-9"])


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"barcode": "p"}, "tag: this key is needed"),
        ({"holdings": [{"tag": "954"}]}, "names no subfield"),
        ({"tag": "954", "barcode": "p", "holdings": [{"tag": "954", "owner": "a"}]}, "mapped twice"),
    ],
)
def test_a_bad_map_is_refused(layout, message):
    with pytest.raises(msgspec.ValidationError, match=message):
        msgspec.convert(layout, FieldMap)
