from datetime import UTC, date, datetime, timedelta

import pytest
from msgspec.structs import replace

from onshelf.availability.item_status import NOT_LISTED
from onshelf.availability.join import Join
from onshelf.availability.source import StatusSnapshot
from onshelf.availability.system import LASTING_STATUSES
from onshelf.model import Holding, Item, Link, Origin, Statement, Status
from onshelf.plugin import LiveItem
from onshelf.settings.member import Member

NOW = datetime(2027, 1, 10, tzinfo=UTC)
LAST_NIGHT = datetime(2027, 1, 9, tzinfo=UTC)
MEMBER = Member(code="m")
BLANK = Holding(member="m", record_id="b1")
FREE = {"status": Status.AVAILABLE}
FREE_LAST_NIGHT = {**FREE, "source": Origin.FILE, "as_of": LAST_NIGHT}


def holding(*items, code="MAIN", **more):
    return Holding(member="m", record_id="b1", location=code, location_code=code, items=items, **more)


def snapshot(*items, at=NOW, is_stale=False):
    return StatusSnapshot(at.timestamp(), items, is_stale)


def join(holdings, *live, member=MEMBER, **options):
    return Join(member=member, **options).by_record(holdings, snapshot(*live), "b1")


def by_barcode(holdings, snapshots):
    return Join(member=MEMBER).by_item(holdings, snapshots, lambda item: item.barcode)


def test_items_join_by_barcode_before_id():
    marc = holding(Item(id="1", barcode="A"), Item(id="2", barcode="OLD"))
    live = [LiveItem(id="2", barcode="NEW", status=Status.LOST), LiveItem(id="9", barcode="a", **FREE)]
    first, second = join([marc], *live)[0].items
    assert (first.id, first.status, first.source, first.as_of) == ("1", Status.AVAILABLE, Origin.LIVE, NOW)
    assert (second.barcode, second.status) == ("NEW", Status.LOST)


def test_an_opac_item_id_may_be_the_barcode():
    (joined,) = join([holding(Item(id="3100"))], LiveItem(id="7", barcode="3100", **FREE))
    assert [item.status for item in joined.items] == [Status.AVAILABLE]


def test_a_due_date_means_on_loan_and_zero_holds_is_a_value():
    (joined,) = join(
        [holding(Item(barcode="A"))], LiveItem(barcode="A", due=date(2027, 2, 1), holds=0, **FREE)
    )
    assert (joined.items[0].status, joined.items[0].holds) == (Status.ON_LOAN, 0)


def test_loan_status_leaves_the_permanent_status_alone():
    marc = holding(Item(barcode="A", status=Status.LOST, permanent_status="Lost", source=Origin.PERMANENT))
    (item,) = join([marc], LiveItem(barcode="A", status=Status.ON_LOAN))[0].items
    assert (item.status, item.permanent_status) == (Status.ON_LOAN, "Lost")


def test_an_unreadable_live_status_outranks_the_file_and_keeps_its_wording():
    (joined,) = join([holding(Item(barcode="A", **FREE_LAST_NIGHT))], LiveItem(barcode="A", status_code="q"))
    assert (joined.items[0].status, joined.items[0].status_text) == (Status.UNKNOWN, "q")


def test_items_that_marc_lacks_go_to_their_shelf():
    joined = join(
        [holding(code="MAIN", id="h1"), holding(code="LAW", id="h2")],
        LiveItem(barcode="A", location_code="law"),
        LiveItem(barcode="B", holding_id="h1", location_code="RESERVE"),
        LiveItem(barcode="C", location_code="MUSIC", location="Music Library", call_number="M1"),
        LiveItem(barcode="D", location_code="MUSIC", location="Music Library", call_number="M1"),
    )
    assert [(each.location, [item.barcode for item in each.items]) for each in joined] == [
        ("MAIN", ["B"]),
        ("LAW", ["A"]),
        ("Music Library", ["C", "D"]),
    ]
    assert joined[0].items[0].location == "RESERVE"


def test_branches_with_one_location_code_stay_apart():
    live = [
        LiveItem(barcode=branch, library_code=branch, location_code="ADULT") for branch in ("EAST", "WEST")
    ]
    assert [each.library_code for each in join([BLANK], *live)] == ["EAST", "WEST"]


def test_a_copy_is_not_shelved_in_an_online_holding():
    online = Holding(member="m", record_id="b1", links=(Link(url="https://example.org"),))
    assert [len(each.items) for each in join([online], LiveItem(barcode="A"))] == [0, 1]


def test_pieces_without_barcodes_are_not_counted_twice():
    marc = [holding(Item(**FREE), code="MAIN"), holding(Item(**FREE), code="LAW")]
    joined = join(
        marc, LiveItem(barcode="L", location_code="LAW"), LiveItem(barcode="M", location_code="MAIN")
    )
    assert [[item.barcode for item in each.items] for each in joined] == [["M"], ["L"]]


def test_a_guessed_pair_does_not_give_a_barcode_the_status_of_another():
    (joined,) = join(
        [holding(Item(barcode="A"), Item(barcode="B"))], LiveItem(id="u:1", **FREE), LiveItem(id="u:2")
    )
    assert [(item.id, item.barcode) for item in joined.items] == [("u:1", ""), ("u:2", "")]


def test_an_item_repeated_across_pages_is_one_item():
    assert len(join([BLANK], LiveItem(id="1"), LiveItem(id="1"))[0].items) == 1


def test_suppressed_items_go_and_take_an_otherwise_empty_holding():
    marc = [
        holding(Item(barcode="A")),
        holding(Item(barcode="B"), code="PER", statements=(Statement(text="v.1"),)),
    ]
    joined = join(marc, *(LiveItem(barcode=barcode, suppressed=True) for barcode in "ABC"))
    assert [(each.location, each.items) for each in joined] == [("PER", ())]


def test_an_item_that_the_system_does_not_list_is_no_longer_available():
    marc = holding(Item(barcode="A", **FREE_LAST_NIGHT), Item(barcode="B", status=Status.LOST))
    first, second = join([marc])[0].items
    assert (first.status, first.status_text, second.status) == (Status.UNKNOWN, NOT_LISTED, Status.LOST)


def test_unanswered_barcodes_are_marked_and_keep_what_was_known():
    marc = holding(Item(barcode="A"), Item(barcode="B", **FREE_LAST_NIGHT), Item(barcode="C"))
    (joined,) = by_barcode([marc], {"A": snapshot(LiveItem(barcode="A", **FREE))})
    assert [(item.status, item.source, item.unanswered) for item in joined.items] == [
        (Status.AVAILABLE, Origin.LIVE, False),
        (Status.AVAILABLE, Origin.FILE, True),
        (Status.UNKNOWN, Origin.NONE, True),
    ]


def test_a_last_known_status_yields_to_a_newer_one():
    marc = holding(Item(barcode="A", status=Status.ON_LOAN, source=Origin.RECORD, as_of=NOW))
    (joined,) = by_barcode(
        [marc], {"A": snapshot(LiveItem(barcode="A", **FREE), at=LAST_NIGHT, is_stale=True)}
    )
    assert joined.items[0].status is Status.ON_LOAN


def test_ids_are_compared_as_the_system_spells_them():
    marc = holding(Item(id=".i1001", volume="v.1"), Item(id=".i1002", volume="v.2"))
    live = LiveItem(id="1002", **FREE), LiveItem(id="1001", status=Status.LOST)
    (joined,) = join([marc], *live, plain_id=lambda recorded: recorded.removeprefix(".i"))
    assert [(item.volume, item.status) for item in joined.items] == [
        ("v.1", Status.LOST),
        ("v.2", Status.AVAILABLE),
    ]


def test_a_count_of_copies_yields_to_the_live_list():
    (joined,) = join([holding(Item(**FREE), Item(**FREE), Item())], LiveItem(barcode="A", volume="v.1"))
    assert [item.barcode for item in joined.items] == ["A"]


def test_barcodes_that_differ_only_in_punctuation_keep_their_own_statuses():
    marc = holding(Item(barcode="1-11"), Item(barcode="11-1"), Item(barcode="2 22"))
    live = [LiveItem(barcode="1-11", **FREE), LiveItem(barcode="11-1"), LiveItem(barcode="222", **FREE)]
    assert [item.status for item in join([marc], *live)[0].items] == ["available", "unknown", "available"]


def test_a_uri_names_the_item_that_it_ends_in():
    marc = holding(Item(barcode="A1"), Item(id="77", barcode="B2"))
    live = [LiveItem(id="urn:epn:77", status=Status.LOST), LiveItem(id="https://example.org/i/A1", **FREE)]
    assert [(i.barcode, i.status) for i in join([marc], *live)[0].items] == [
        ("A1", "available"),
        ("B2", "lost"),
    ]


def test_a_volumes_only_copy_keeps_its_barcode_when_the_system_has_none():
    marc = holding(Item(barcode="A", volume="v.1"), Item(barcode="B", volume="v.2"))
    live = [LiveItem(id="x", volume="v. 2", status=Status.LOST), LiveItem(id="y", volume="v. 1", **FREE)]
    assert [(i.barcode, i.status) for i in join([marc], *live)[0].items] == [
        ("A", "available"),
        ("B", "lost"),
    ]


def test_a_new_copy_joins_its_neighbours_on_a_shelf_that_marc_names_otherwise():
    live = [LiveItem(barcode=barcode, location="Main Library", location_code="ML") for barcode in "AB"]
    (joined,) = join([holding(Item(barcode="A"))], *live)
    assert [item.barcode for item in joined.items] == ["A", "B"]


def test_the_systems_holdings_stay_apart_on_one_shelf():
    live = [LiveItem(id=str(n), holding_id=f"h{n % 150}", location_code="MAIN") for n in range(1200)]
    for marc in (BLANK, holding(id="h0")):
        assert [len(each.items) for each in join([marc], *live)] == [8] * 150


def test_a_temporary_location_does_not_name_the_shelf_of_the_other_copies():
    live = [LiveItem(barcode=code, holding_id="h1", location_code=code) for code in ("OFFICE", "MAIN")]
    assert [(each.location, len(each.items)) for each in join([BLANK], *live)] == [("OFFICE", 1), ("MAIN", 1)]


def test_a_new_copy_follows_the_others_of_its_holding_whatever_the_library_is_called():
    live = [LiveItem(barcode=barcode, holding_id="22", library_code="firestone") for barcode in "AB"]
    assert [len(each.items) for each in join([holding(Item(barcode="A"), library_code="F")], *live)] == [2]


@pytest.mark.parametrize(
    ("recorded", "live", "reported", "expected"),
    [
        ("withdrawn", "available", (), ("withdrawn", "file")),
        ("withdrawn", "library_use", (), ("withdrawn", "file")),
        ("withdrawn", "on_loan", (), ("on_loan", "live")),
        ("withdrawn", "available", LASTING_STATUSES, ("available", "live")),
        ("library_use", "available", (), ("library_use", "live")),
        ("library_use", "unknown", (), ("unknown", "live")),
        ("library_use", "available", LASTING_STATUSES, ("available", "live")),
        ("lost", "unavailable", LASTING_STATUSES, ("lost", "file")),
        ("missing", "unknown", (), ("missing", "file")),
        ("missing", "available", (), ("available", "live")),
    ],
)
def test_a_less_specific_status_does_not_overrule_a_lasting_one(recorded, live, reported, expected):
    marc = holding(Item(barcode="A", **FREE_LAST_NIGHT | {"status": Status(recorded)}))
    (joined,) = join([marc], LiveItem(barcode="A", status=Status(live)), reported=frozenset(reported))
    assert (joined.items[0].status, joined.items[0].source) == expected


def test_a_reference_copy_that_is_out_is_still_not_lendable():
    marc = holding(Item(barcode="A", status=Status.LIBRARY_USE))
    (item,) = join([marc], LiveItem(barcode="A", status=Status.ON_LOAN))[0].items
    assert (item.status, item.lendable) == (Status.ON_LOAN, False)


def test_a_code_that_the_member_defines_is_specific():
    member = Member(code="m", statuses={"d": Status.AVAILABLE})
    marc = holding(Item(barcode="A", status=Status.MISSING))
    assert (
        join([marc], LiveItem(barcode="A", status_code="d"), member=member)[0].items[0].status == "available"
    )


def test_an_old_status_file_does_not_overrule_a_newer_export():
    lent = FREE_LAST_NIGHT | {"status": Status.ON_LOAN}
    marc = holding(Item(barcode="A", **lent), Item(barcode="B", **FREE_LAST_NIGHT), Item(barcode="C"))
    old = replace(snapshot(LiveItem(barcode="A", **FREE)), exported_at=NOW - timedelta(40))
    (joined,) = Join(member=MEMBER).by_record([marc], old, "b1")
    assert [(item.status, item.as_of) for item in joined.items] == [
        ("on_loan", LAST_NIGHT),
        ("available", LAST_NIGHT),
        ("unknown", old.exported_at),
    ]


def test_a_suppressed_holding_goes_with_its_statements():
    stated = {"statements": (Statement(text="v.1"),)}
    marc = [holding(id="h1", **stated), holding(Item(barcode="B"), **stated), holding(id="h3", code="LAW")]
    hidden = {"suppressed": True, "holding_suppressed": True}
    joined = join(marc, LiveItem(barcode="A", holding_id="h1", **hidden), LiveItem(barcode="B", **hidden))
    assert [each.id for each in joined] == ["h3"]


def test_a_record_whose_live_items_are_all_suppressed_is_not_held():
    assert join([BLANK], LiveItem(barcode="A", suppressed=True)) == []


def test_a_hosts_copies_that_are_only_counted_are_not_this_records_live_items():
    hosted = holding(Item(bound_with=True, **FREE), code="HOST")
    for live in ([], [LiveItem(barcode="A", location_code="MAIN")]):
        assert join([hosted], *live)[0] == hosted
