"""Each system's own item fields."""

from datetime import date

import pytest

from onshelf.model import Origin, Status
from onshelf_adapters.dialects.sierra import SierraDialect
from onshelf_adapters.dialects.symphony import SymphonyDialect
from tests.support.holdings import everything, holding, item, items, mfhd, read, texts
from tests.support.records import record

DUE = date(2027, 3, 5)
KOHA = "952 ## $9 7 $a CPL $b CPL $c GEN $o 823 AUS $p 31 "
SIERRA = "945 ## $a PR4034 $b .P7 $l main $i 31 $y .i12737021 "
SYMPHONY = "999 ## $a PR4034 .P7 $w LC $i 31 $m MAIN "
EVERGREEN = "852 4# $b BR1 $b BR1 $c Stacks $j QA1 $p 31 $y 9.95 "
ALMA = "852 0# $b main $c stacks $8 22100001\n876 ## $0 22100001 $a 23100001 $p 31 "


@pytest.mark.parametrize(
    ("dialect", "field", "status", "due"),
    [
        ("koha", KOHA + "$0 0 $1 0 $4 0 $7 0", Status.AVAILABLE, None),
        ("koha", KOHA + "$q 0000-00-00", Status.AVAILABLE, None),
        ("koha", KOHA + "$q 2027-03-05 $7 1", Status.ON_LOAN, DUE),
        ("koha", KOHA + "$q soon", Status.ON_LOAN, None),
        ("koha", KOHA + "$q 2027-03-05 $1 2", Status.LOST, None),
        ("koha", KOHA + "$1 4", Status.MISSING, None),
        ("koha", KOHA + "$0 1", Status.WITHDRAWN, None),
        ("koha", KOHA + "$4 1", Status.UNAVAILABLE, None),
        ("koha", KOHA + "$7 1", Status.LIBRARY_USE, None),
        ("koha", KOHA + "$5 1", Status.LIBRARY_USE, None),
        ("koha", KOHA + "$7 -1", Status.ON_ORDER, None),
        ("koha", KOHA + "$k In Transit, On Hold", Status.IN_TRANSIT, None),
        ("koha", KOHA + "$k Unterwegs", Status.UNKNOWN, None),
        ("sierra", SIERRA + "$s -", Status.AVAILABLE, None),
        ("sierra", SIERRA + "$s - $h 03-05-27", Status.ON_LOAN, DUE),
        ("sierra", SIERRA + "$s - $h -  -", Status.AVAILABLE, None),
        ("sierra", SIERRA + "$s v", Status.UNKNOWN, None),
        ("sierra", SIERRA + "$g 1", Status.UNKNOWN, None),
        ("sierra", "999 91 $i i1430977 $l main $s - $b 31 $d 2027-03-05 04:00:00-05", Status.ON_LOAN, DUE),
        ("sierra", "920 ## $a Main $b QA1 $c DUE 03-05-27", Status.ON_LOAN, DUE),
        ("sierra", "920 ## $a 2nd floor $b QA1 $c AVAILABLE", Status.AVAILABLE, None),
        ("symphony", SYMPHONY + "$l STACKS", Status.AVAILABLE, None),
        ("symphony", SYMPHONY + "$l REF $r N", Status.LIBRARY_USE, None),
        ("symphony", SYMPHONY + "$l STACKS $k CHECKEDOUT $d 3/5/2027", Status.ON_LOAN, None),
        ("symphony", SYMPHONY + "$l STACKS $k DEPTCHARGE", Status.UNKNOWN, None),
        ("symphony", SYMPHONY + "$l LOSTCLOSED", Status.LOST, None),
        ("symphony", SYMPHONY + "$l ON-ORDER", Status.ON_ORDER, None),
        ("symphony", "926 ## $a MAIN $b CHECKEDOUT $c QA1 $d BOOK $e 3/5/2027 $f 1", Status.ON_LOAN, DUE),
        ("symphony", "926 ## $a MAIN $b STACKS $c QA1 $d BOOK $f 1", Status.AVAILABLE, None),
        ("symphony", "926 ## $a MAIN $b WOOLF $c QA1 $d BOOK $f 1", Status.UNKNOWN, None),
        ("alma", ALMA + "$j 1", Status.AVAILABLE, None),
        ("alma", ALMA + "$j 0", Status.UNAVAILABLE, None),
        ("alma", ALMA + "$j 0 $x TRANSIT", Status.IN_TRANSIT, None),
        ("alma", ALMA + "$j Lost", Status.LOST, None),
        ("alma", "940 ## $b LAW $c GEN $p 31 $o 01", Status.UNKNOWN, None),
        ("alma", "940 ## $b LAW $c GEN $p 31 $x Available", Status.AVAILABLE, None),
        ("alma", "940 ## $b LAW $c GEN $p 31 $x 20270305", Status.ON_LOAN, DUE),
        ("evergreen", "852 4# $a Stacks $b BR1 $c QA1 $d BR1 $g 31 $n Reshelving", Status.AVAILABLE, None),
        (
            "evergreen",
            "852 4# $a Stacks $b BR1 $c QA1 $d BR1 $g 31 $n On holds shelf",
            Status.ON_HOLD_SHELF,
            None,
        ),
        ("evergreen", "852 4# $a Stacks $b BR1 $c QA1 $d BR1 $g 31 $n Quarantine", Status.UNKNOWN, None),
        ("evergreen", EVERGREEN + "$s Missing $z On shelf", Status.MISSING, None),
        ("evergreen", EVERGREEN + "$z On shelf $x reference", Status.UNKNOWN, None),
        ("evergreen", EVERGREEN + "$x holdable $x visible $z Checked out", Status.ON_LOAN, None),
        ("symphony", "999 ## $a XX(77.1) $i 77-1001 $l ACQ-S $m MAIN", Status.ON_ORDER, None),
        ("symphony", "999 ## $a XX(77.1) $i 31000001 $l STACKS $m MAIN", Status.IN_PROCESS, None),
        ("symphony", "926 ## $a QA1 .B2 $m MAIN $t BOOK", Status.UNKNOWN, None),
        ("folio", "952 ff $c Main $d Stacks $e QA1 $m 31 $t 0", Status.UNKNOWN, None),
    ],
)
def test_statuses(dialect, field, status, due):
    piece = item(field, dialect=dialect, origin=Origin.RECORD)
    assert (piece.status, piece.due) == (status, due)


@pytest.mark.parametrize(
    ("dialect", "field", "location", "call_number", "volume"),
    [
        ("koha", KOHA + "$h v.2", "CPL GEN", "823 AUS", "v.2"),
        ("sierra", SIERRA + "$c v.2", "main", "PR4034 .P7", "v.2"),
        ("sierra", "090 ## $a QA1 $b .B2\n945 ## $l main $i 31", "main", "QA1 .B2", ""),
        ("sierra", "999 91 $i i1430977 $l main $b 31 $q |aHC102|b.D8 $v 1993", "main", "HC102 .D8", "1993"),
        (
            "symphony",
            "949 ## $a AP2.T37 v.91-92 1968 $i 31 $l STACKS $m MAIN",
            "MAIN STACKS",
            "AP2.T37",
            "v.91-92 1968",
        ),
        (
            "symphony",
            "999 ## $a AP2.T37 1968 $w LCPER $i 31 $l STACKS $m MAIN",
            "MAIN STACKS",
            "AP2.T37",
            "1968",
        ),
        (
            "symphony",
            "999 ## $a PR1 .V7 1968 $w LC $i 31 $l STACKS $m MAIN",
            "MAIN STACKS",
            "PR1 .V7 1968",
            "",
        ),
        ("alma", "940 ## $b LAW $c GEN $h KD135 $n v.15 c.2 $p 31", "LAW GEN", "KD135", "v.15"),
        (
            "evergreen",
            "852 4# $a Stacks $b SYS $c 823 $d BR2 $g 31 $k J $m AUS $n Available",
            "SYS Stacks",
            "J 823 AUS",
            "",
        ),
        (
            "evergreen",
            "852 4# $a org $b SYS $b BR2 $c Stacks $j 823 $p 31 $x holdable",
            "SYS Stacks",
            "823",
            "",
        ),
        (
            "folio",
            "952 ff $a U $b City $c Main $d Stacks $e QA1 $f Folio $k v.2 $m 31",
            "Main Stacks",
            "Folio QA1",
            "v.2",
        ),
    ],
)
def test_places(dialect, field, location, call_number, volume):
    held = holding(field, dialect=dialect)
    assert (held.location, held.call_number) == (location, call_number)
    assert [(piece.barcode, piece.volume) for piece in held.items] == [("31", volume)]


@pytest.mark.parametrize(
    ("dialect", "field", "location"),
    [
        ("koha", "952 ## $a CPL $b MPL $c GEN $p 31", "MPL GEN"),
        ("evergreen", "852 4# $b BR1 $b BR2 $c Stacks $j QA1 $p 31 $s Available", "BR2 Stacks"),
        ("symphony", SYMPHONY + "$l STACKS $k RESERVE-PA", "RESERVE-PA"),
        ("alma", ALMA + "$j 1 $y main $z reserve", "main reserve"),
        ("alma", ALMA + "$j 1 $y main $z stacks", ""),
    ],
)
def test_temporary_locations(dialect, field, location):
    assert item(field, dialect=dialect).location == location


@pytest.mark.parametrize(
    ("dialect", "fields", "number"),
    [
        ("koha", "999 ## $c 897 $d 897", "897"),
        ("sierra", "907 ## $a .b33846327", "3384632"),
        ("evergreen", "901 ## $a a814607 $c 814607", "814607"),
        ("folio", "999 ## $i other\n999 ff $s 32fb $i 087b-84b3", "087b-84b3"),
        ("symphony", "", "1"),
        ("alma", "", ""),
    ],
)
def test_circulation_ids(dialect, fields, number):
    assert read(fields, dialect=dialect).source.circulation_id == number


@pytest.mark.parametrize(
    ("recorded", "plain"),
    [
        (".b33846327", "3384632"),
        ("b33846327", "3384632"),
        (".b1125421x", "1125421"),
        (".b3384632a", "3384632"),
        ("b3384632", "3384632"),
        ("b33846320", "33846320"),
        ("b21000001", "21000001"),
        (".b210000016", "21000001"),
        (".i12737021", "1273702"),
        ("ocm123456", "ocm123456"),
    ],
)
def test_sierra_record_numbers(recorded, plain):
    assert SierraDialect().plain_id(recorded) == plain


@pytest.mark.parametrize(("setting", "number"), [(None, "21000001"), (False, "21000001"), (True, "2100000")])
def test_a_setting_says_whether_a_sierra_number_without_its_dot_has_a_check_digit(setting, number):
    entry = read("907 ## $a b21000001", dialect="sierra", check_digits=setting)
    assert entry.source.circulation_id == number
    assert ["set check_digits" in warning for warning in entry.warnings] == [True] * (setting is None)


@pytest.mark.parametrize(
    ("dialect", "field"),
    [
        ("koha", KOHA + "$q 05/03/2027"),
        ("sierra", SIERRA + "$s - $h 05-03-27"),
        ("sierra", "920 ## $a Main $b QA1 $c DUE 05-03-27"),
        ("symphony", "926 ## $a MAIN $b CHECKEDOUT $c QA1 $d BOOK $e 5/3/2027 $f 1"),
        ("alma", "940 ## $b LAW $c GEN $p 31 $x 05/03/2027"),
        ("evergreen", EVERGREEN + "$s Due 05/03/2027"),
        ("marc21", "876 ## $p 31 $j Due 05/03/2027"),
    ],
)
def test_dates_follow_day_first(dialect, field):
    assert item(field, dialect=dialect, day_first=True).due == DUE
    assert item(field, dialect=dialect, day_first=False).due == date(2027, 5, 3)


def test_an_evergreen_copy_has_its_public_notes_and_no_price():
    entry = read(EVERGREEN + "$s Available $z Signed $x noncirculating", dialect="evergreen")
    assert [(piece.notes, piece.lendable) for piece in items(entry)] == [(("Signed",), False)]
    assert "9.95" not in everything(entry)


def test_a_rule_hides_a_location_while_its_item_is_at_another_library():
    rules = [{"locations": ["Staff"], "hidden": True}]
    assert (
        read("852 4# $b BR1 $b BR2 $c Staff $p 31 $s Available", dialect="evergreen", rules=rules).holdings
        == ()
    )


@pytest.mark.parametrize("kind", ["book", "Reserve"])
def test_a_rule_names_a_folio_items_material_type_or_its_loan_type(kind):
    rules = [{"item_types": [kind], "lendable": False}]
    assert (
        item("952 ff $c Main $d Stacks $i book $p Reserve $m 31", dialect="folio", rules=rules).lendable
        is False
    )


def test_symphony_stubs_and_online_and_shadowed_items_are_not_on_a_shelf():
    entry = read(
        """
        856 40 $u https://example.org/1
        999 ## $a XX(77.1) $i 77-1001 $l ACQ-S $m MAIN
        999 ## $a Q1 EB $i 77-3001 $l INTERNET $m ONLINE
        999 ## $a Q1 $i 31 $l STACKS-S $m MAIN
        999 ## $a Q1 $i 32 $l TECH-SHADOW $k CHECKEDOUT $m MAIN
        """,
        dialect="symphony",
    )
    assert [
        (h.location, h.call_number, [p.status for p in h.items], len(h.links)) for h in entry.holdings
    ] == [
        ("MAIN STACKS-S", "Q1", [Status.AVAILABLE], 0),
        ("ONLINE INTERNET", "Q1 EB", [], 1),
        ("MAIN ACQ-S", "", [Status.ON_ORDER], 0),
    ]
    advice = SymphonyDialect().location_advice({"STACKS": 9, "PRINTDDA": 2, "STACKS-S": 1})
    assert "STACKS-S (1), PRINTDDA (2), STACKS (9)" in advice


@pytest.mark.parametrize(
    ("place", "copies"), [("$l NET $m ONLINE", 0), ("$l DESM-EBOOK $m MAIN", 0), ("$l NOTEBOOKS $m MAIN", 1)]
)
def test_a_symphony_item_in_an_online_library_or_location_is_not_a_copy(place, copies):
    assert len(holding(f"999 ## $a Q1 $i 7-1001 {place}", dialect="symphony").items) == copies


def test_sierra_suppression_in_either_export_layout():
    assert read("998 ## $a main $d a $e n", dialect="sierra") is None
    assert read("998 ## $b 1 $e a $f n", dialect="sierra") is None
    assert read("998 ## $b 1 $e d $f -", dialect="sierra") is not None


def test_sierra_checkin_records():
    packed = """
    999 91 $i i1586472 $l art $s o $b 31 $v v.1
    999 92 $a c1346919 $b art
    999 93 $0 c1346919 $2 852 $3 c $b 573321 $h NK5308.C6 $i F7
    999 93 $0 c1346919 $2 853 $3 y $8 1 $a v.
    999 93 $0 c1346919 $2 863 $3 h $8 1.1 $a 1-4
    """
    held = holding(packed, dialect="sierra")
    assert (held.location, held.call_number, texts(held), len(held.items)) == (
        "art",
        "NK5308.C6 F7",
        ["v.1-v.4"],
        1,
    )
    held = holding("", mfhd("090 ## $a KF4705 $b A8\n866 ## $a 1982-1984\n998 ## $l law"), dialect="sierra")
    assert (held.location, held.call_number) == ("law", "KF4705 A8")


def test_symphony_items_join_their_holdings_record():
    copies = "\n".join(f"949 ## $a 332.1M58p {n}th $i {n} $l STACKS $m MAIN" for n in (10, 9))
    held = holding(copies, mfhd("852 1# $b MAIN $c STACKS $h 332.1 $i M58p"), dialect="symphony")
    assert [piece.volume for piece in held.items] == ["9th", "10th"]


def test_a_symphony_serial_has_its_dates_in_its_call_numbers():
    numbers = ["Microfilm E108 Apr.-June 1860", "Microfilm E108 1861", "Microfilm 1958"]
    copies = "\n".join(f"949 ## $a {number} $i 3{at} $l STACKS $m MAIN" for at, number in enumerate(numbers))
    entry = read(record(f"001 b1\n{copies}", "00000nas a2200000 a 4500"), dialect="symphony")
    assert [(held.call_number, [one.volume for one in held.items]) for held in entry.holdings] == [
        ("Microfilm 1958", [""]),
        ("Microfilm E108", ["Apr.-June 1860", "1861"]),
    ]


def test_symphony_notes_shadows_and_summaries():
    assert item(SYMPHONY + "$l STACKS $o .PUBLIC. Torn $o .STAFF. Gift", dialect="symphony").notes == (
        "Torn",
    )
    assert not items(read(SYMPHONY + "$l STACKS $k SHADOW", dialect="symphony"))
    held, lines = read("926 ## $a MAIN $c QA1 $f none\n927 ## $a MAIN $b v.1-9", dialect="symphony").holdings
    assert (held.location, held.call_number, held.items) == ("MAIN", "QA1", ())
    assert (lines.notes, lines.statements) == (("MAIN v.1-9",), ())


@pytest.mark.parametrize(
    ("counts", "statuses"),
    [
        ("$e available $f 3 $g 1", "available available unavailable"),
        ("$e unavailable $f 2 $g 2", "unavailable unavailable"),
        ("$e check_holdings $f 2 $g 0", "unknown unknown"),
        ("$e available $f 2", "available unknown"),
        ("$e check_holdings", ""),
        ("$e available $f 999999999", "available"),
    ],
)
def test_ava_counts(counts, statuses):
    held = holding(f"AVA ## $b MAIN $q Central $j st $c Stacks $d QA1 $t v.1-9 {counts}", dialect="alma")
    assert (held.location, texts(held)) == ("Central Stacks", ["v.1-9"])
    assert [piece.status for piece in held.items] == statuses.split()


def test_ava_adds_nothing_to_a_holding_that_is_listed_in_full():
    held = holding(
        ALMA + "$j 1\n866 ## $a v.1 $8 22100001\nAVA ## $8 22100001 $b main $t v. 1 $e available $f 1",
        dialect="alma",
    )
    assert (len(held.items), texts(held)) == (1, ["v.1"])


AVA_ROWS = """
    AVA ## $0 99100003681 $a NORTH $b MAIN $j st $e available $f 1
    AVA ## $0 99200003681 $a NORTH $b MAIN $j series $e available $f 90 $t no.1-90
    AVA ## $0 99300007777 $a SOUTH $b MAIN $j st $e available $f 2"""


def test_ava_of_other_institutions_and_related_records():
    entry = read(record(f"001 99100003681{AVA_ROWS}"), dialect="alma")
    assert [(held.location, len(held.items), texts(held)) for held in entry.holdings] == [
        ("MAIN series", 0, []),
        ("MAIN st", 1, []),
    ]


def test_ava_in_a_networks_record_names_the_institutions():
    entry = read(record(f"001 99500005501{AVA_ROWS}"), dialect="alma")
    found = {held.location: len(held.items) for held in entry.holdings}
    assert (found["NORTH MAIN st"], found["SOUTH MAIN st"]) == (1, 2)


def test_the_only_holder_of_a_networks_record_is_named():
    row = "AVA ## $0 99100003681 $a NORTH $b MAIN $j st $e available $f 1"
    assert holding(record(f"001 99500005501\n{row}"), dialect="alma").location == "NORTH MAIN st"
    assert holding(record(f"001 99100003681\n{row}"), dialect="alma").location == "MAIN st"


def test_a_bound_withs_ava_has_the_hosts_status():
    row = "AVA ## $0 99200003681 $8 22100003681 $a NORTH $b MAIN $j st $e unavailable $f 1 $g 1"
    piece = item(record(f"001 99100003681\n{row}"), dialect="alma")
    assert (piece.status, piece.bound_with) == (Status.UNAVAILABLE, True)


def test_an_earlier_systems_fields_beside_ava_are_not_holdings():
    old = "852 0# $b firestone $h Q1 $p 977105\n866 ## $a v.1-9\n"
    held = holding(old + "AVA ## $8 22100003681 $b MAIN $j st $e available $f 1", dialect="alma")
    assert (held.location, len(held.items), texts(held)) == ("MAIN st", 1, [])


def test_ave_portfolios():
    entry = read(
        """
        AVE ## $8 531 $e Available $m Archive $s Available from 1880. $u https://example.org/1
        AVE ## $8 532 $e Available $m Current $n Campus only
        AVE ## $8 533 $e Not Available $m Lapsed $u https://example.org/3
        """,
        dialect="alma",
    )
    assert [(held.location, texts(held), len(held.links), held.notes) for held in entry.holdings] == [
        ("Online", ["Available from 1880."], 1, ()),
        ("Online", [], 0, ("Current", "Campus only")),
    ]


def test_a_folio_holding_without_items():
    held = holding("952 ff $c Main $d Stacks $e QA1 $t 0\n856 40 $u http://example.org $t 1", dialect="folio")
    assert (held.location, held.items, held.links) == ("Main Stacks", (), ())
