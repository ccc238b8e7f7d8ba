from datetime import date

import pytest

from onshelf.formats import labels
from onshelf.holdings.summary import has_available_copy, summarise
from onshelf.model import Coverage, Holding, Item, Order, Origin, Status, Title, WantedPart
from tests.support.records import record

TODAY = date(2027, 1, 10)


def title(*holdings):
    return Title(id="t", record=record("245 10 $a Tides."), sources=(), holdings=holdings)


def holding(*items, member="north", **more):
    return Holding(member=member, items=items, **more)


def items(*statuses):
    return [Item(status=Status(status)) for status in statuses]


def lent(barcode, day, **more):
    return Item(barcode=barcode, status=Status.ON_LOAN, due=date(2027, 1, day), **more)


def test_counts():
    north = holding(*items("available", "withdrawn", "on_order", "unknown"), orders=(Order(text="1 copy"),))
    south = holding(lent("1", 20, holds=2), lent("2", 15, holds=0), *items("library_use"), member="south")
    summary = summarise(title(north, south, holding(member="east")))
    assert (summary.copies, summary.available, summary.library_use, summary.unknown) == (5, 1, 1, 1)
    assert (summary.libraries, summary.libraries_available, summary.on_order) == (3, 1, 1)
    assert (summary.earliest_due, summary.holds) == (date(2027, 1, 15), 2)


def test_a_bound_with_counts_once_and_by_its_most_trusted_status():
    filed = Item(barcode="1", bound_with=True, status=Status.AVAILABLE, source=Origin.FILE)
    one = title(holding(filed), holding(lent("1", 20, bound_with=True, source=Origin.LIVE)))
    assert (summarise(one).copies, summarise(one).available, has_available_copy(one)) == (1, 0, False)


def test_two_members_may_use_one_barcode():
    assert summarise(title(holding(lent("1", 20)), holding(lent("1", 20), member="south"))).copies == 2


@pytest.mark.parametrize("status", sorted(set(Status) - {Status.AVAILABLE}))
def test_only_available_is_available(status):
    one = title(holding(Item(status=status)))
    assert not summarise(one).available and not has_available_copy(one)


def test_lendable_copies_come_best_first():
    ranked = [
        Item(barcode="free", status=Status.AVAILABLE),
        Item(barcode="wanted", status=Status.AVAILABLE, holds=1),
        Item(barcode="moving", status=Status.IN_TRANSIT),
        lent("soon", 11),
        lent("later", 30),
        lent("held", 11, holds=1),
        lent("overdue", 2),
        Item(barcode="unknown"),
    ]
    never = [
        *items("library_use", "lost", "missing", "withdrawn", "on_order"),
        lent("reserve", 11, lendable=False),
    ]
    closed = holding(Item(status=Status.AVAILABLE), lendable=False)
    summary = summarise(title(closed, holding(*never, *reversed(ranked))), TODAY)
    assert [copy.item for copy in summary.lendable] == ranked


def test_a_copy_of_another_volume_is_not_available():
    other = Item(status=Status.AVAILABLE, answer=Coverage.NOT_HELD)
    one = title(holding(other, lent("1", 20, answer=Coverage.HELD), answer=Coverage.HELD))
    assert summarise(one).copies == 1 and not has_available_copy(one)


@pytest.mark.parametrize(
    ("pieces", "words"),
    [
        ([], "Held by 1 library"),
        (items("withdrawn", "on_order"), "Not held; 1 on order"),
        (items("unknown", "unknown"), "2 copies at 1 library, status unknown"),
        (items("library_use"), "1 copy at 1 library, for library use only"),
        (items("available", "on_loan"), "1 of 2 copies available at 1 library"),
        (
            [lent("1", 20, holds=1), *items("unknown")],
            "0 of 2 copies available; 1 of unknown status; first due back 2027-01-20; 1 hold",
        ),
    ],
)
def test_the_summary_in_words(pieces, words):
    assert labels.availability(summarise(title(holding(*pieces)))) == words


HAS_IT, MAY_HAVE_IT = holding(member="a", answer=Coverage.HELD), holding(member="b", answer=Coverage.POSSIBLY)
LENT_IT = holding(Item(status=Status.ON_LOAN, answer=Coverage.HELD), member="c", answer=Coverage.HELD)
UNLABELLED = holding(Item(status=Status.AVAILABLE, answer=Coverage.POSSIBLY), answer=Coverage.POSSIBLY)


@pytest.mark.parametrize(
    ("holdings", "words"),
    [
        ([LENT_IT, HAS_IT], "0 of 1 copy available; also held by 1 more library"),
        ([LENT_IT, MAY_HAVE_IT], "0 of 1 copy available; possibly held by 1 more library"),
        ([HAS_IT, MAY_HAVE_IT], "held by 1 library; possibly held by 1 more library"),
        ([MAY_HAVE_IT], "possibly held by 1 library"),
        ([UNLABELLED], "possibly held; 1 of 1 copy available at 1 library"),
        ([LENT_IT, UNLABELLED], "1 of 2 copies available at 1 library; 1 copy may not contain it"),
        ([holding(member="", answer=Coverage.HELD)], "held; no copies listed"),
    ],
)
def test_the_verdict_counts_libraries_that_list_no_copies(holdings, words):
    assert labels.verdict(title(*holdings), WantedPart(volume="XII")) == f"Volume XII: {words}"
