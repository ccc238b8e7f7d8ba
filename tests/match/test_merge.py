from msgspec.structs import replace

from onshelf.match.merge import merge, title_id
from onshelf.model import Entry, Holding, Item, Source, Status
from tests.support.editions import SERIAL, book


def entry(member, *items, record=None):
    holding = Holding(member=member, record_id="b1", location="Stacks", items=items)
    return Entry(source=Source(member=member, id="b1"), record=record or book(), holdings=(holding,))


def test_a_title_has_the_best_record_and_every_holding_in_any_order():
    full = book("650 #0 $a Tides.")
    entries = [entry("south", record=full), entry("north"), entry("east", record=book(without="300"))]
    title = merge(entries)
    assert title.record == full
    assert title.record_source.member == "south"
    assert [holding.member for holding in title.holdings] == ["east", "north", "south"]
    assert [source.member for source in title.sources] == ["east", "north", "south"]
    assert merge(reversed(entries)) == title


def test_a_record_presented_twice_is_counted_once_although_its_status_changed():
    first, again = (
        entry("north", Item(barcode="1", status=each)) for each in (Status.AVAILABLE, Status.ON_LOAN)
    )
    title = merge([first, entry("south"), again])
    assert [holding.member for holding in title.holdings] == ["north", "south"]
    assert len(title.sources) == 2


def test_a_record_split_in_two_keeps_all_its_items():
    title = merge([entry("north", Item(barcode="1")), entry("north", Item(barcode="2"))])
    assert [item.barcode for holding in title.holdings for item in holding.items] == ["1", "2"]


def test_ids():
    assert merge([entry("north")]).id == title_id(("north", "b1"))
    assert merge([entry("north")], id="kept").id == "kept"
    assert title_id(("a", "b/1 ?")).isalnum()
    assert title_id(("ab", "c")) != title_id(("a", "bc"))


def test_a_shared_system_lists_its_members_but_gives_the_title_its_id():
    owners = tuple(Source(member=code, id="b1", system="county") for code in ("ashby", "brook"))
    shared = Entry(source=Source(member="county", id="b1"), record=book(), holdings=(), owners=owners)
    assert merge([shared]).sources == owners
    title = merge([entry("north"), shared, shared])
    assert [source.member for source in title.sources] == ["ashby", "brook", "north"]
    assert title.id == title_id(("county", "b1"))


def test_editions_share_a_work_and_an_untitled_record_is_a_work_of_its_own():
    second = merge([entry("south", record=book("250 ## $a 2nd ed."))])
    assert merge([entry("north")]).work == second.work != second.id
    untitled = merge([entry("north", record=book(without="245"))])
    assert untitled.work == untitled.id


def test_two_records_with_one_001_are_told_apart_by_their_system_numbers():
    first, second = (
        replace(entry("north", Item(barcode=n)), source=Source(member="north", id="b1", circulation_id=n))
        for n in "12"
    )
    title = merge([second, first, second])
    assert [(source.id, source.circulation_id) for source in title.sources] == [("b1", "1"), ("2", "2")]
    assert [(holding.record_id, holding.items[0].barcode) for holding in title.holdings] == [
        ("b1", "1"),
        ("2", "2"),
    ]


def test_a_serial_gets_the_links_that_only_its_lesser_records_have():
    full = book("650 #0 $a Tides.", "780 00 $x 0028-0836", "856 40 $u https://example.org/", leader=SERIAL)
    brief = book("776 08 $x 0317-8471", "780 00 $t Old $x 00280836", without="100 260 300", leader=SERIAL)
    title = merge([entry("a", record=brief), entry("b", record=full), entry("c", record=brief)])
    assert title.record.tags[-4:] == ["650", "776", "780", "856"]
