from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.holdings.status_text import read_date, read_holds, read_status
from onshelf.model import Status

MARCH_5 = date(2027, 3, 5)


@pytest.mark.parametrize(
    ("text", "status", "due"),
    [
        ("AVAILABLE", Status.AVAILABLE, None),
        (" Not  checked out. ", Status.AVAILABLE, None),
        ("NOT AVAILABLE", Status.UNAVAILABLE, None),
        ("Available for pickup", Status.ON_HOLD_SHELF, None),
        ("LIB USE ONLY", Status.LIBRARY_USE, None),
        ("DUE 03-05-27", Status.ON_LOAN, MARCH_5),
        ("DUE 03-05-27 +2 HOLDS", Status.ON_LOAN, MARCH_5),
        ("DUE 03-05-27 BILLED", Status.ON_LOAN, MARCH_5),
        ("DUE 31-31-27", Status.ON_LOAN, None),
        ("Checked out - Due: Mar 5 2027", Status.ON_LOAN, MARCH_5),
        ("Out (Due: 3/5/2027)", Status.ON_LOAN, MARCH_5),
        ("Available, due 2027-03-05", Status.ON_LOAN, MARCH_5),
        ("IN TRANSIT +1 HOLD", Status.IN_TRANSIT, None),
        ("Available soon", Status.UNKNOWN, None),
        ("Closed due to flooding", Status.UNKNOWN, None),
        ("Due to flooding, ask staff", Status.UNKNOWN, None),
        ("New edition due 2027-03-05", Status.UNKNOWN, None),
        ("", Status.UNKNOWN, None),
    ],
)
def test_statuses(text, status, due):
    assert read_status(text) == (status, due)


@pytest.mark.parametrize("status", Status)
def test_our_own_words_read_back(status):
    assert read_status(status.value) == (status, None)


@pytest.mark.parametrize(
    "text",
    [
        "2027-03-05",
        "2027-03-05T23:59:00Z",
        "2027/3/5",
        "03-05-27",
        "5.3.2027",
        "5 March 2027",
        "05-MAR-27",
        "Mar  5 2027 11:59PM",
        "March 5, 2027",
        "20270305",
        "20270305    235900",
    ],
)
def test_dates(text):
    assert read_date(text) == MARCH_5


def test_the_order_of_day_and_month():
    assert read_date("5/3/2027", day_first=True) == MARCH_5
    assert read_date("15/3/2027") == date(2027, 3, 15)


@pytest.mark.parametrize("text", ["NEVER", "0000-00-00", "2027-02-30", "39999000004892"])
def test_what_is_no_date(text):
    assert read_date(text) is None


def test_holds():
    assert (read_holds("DUE 03-05-27 +12 HOLDS"), read_holds("ON HOLDSHELF")) == (12, None)


@given(st.text("0123456789-/. DUEduemarſ٣", max_size=24))
def test_noise_is_never_available(text):
    assert read_status(text)[0] is not Status.AVAILABLE


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("Lost 2019", Status.LOST),
        ("Withdrawn 3/5/19", Status.WITHDRAWN),
        ("Missing since March", Status.MISSING),
        ("Lost; replacement on order", Status.LOST),
        ("Missing 2 pages", Status.UNKNOWN),
        ("Missing maps", Status.UNKNOWN),
        ("Lost 2019, found 2020", Status.UNKNOWN),
    ],
)
def test_a_loss_may_be_dated(text, status):
    assert read_status(text) == (status, None)
