import pytest

from onshelf.holdings.ordering import call_number_key, item_key
from onshelf.model import Item
from tests.support.holdings import read


@pytest.mark.parametrize(
    "shelf",
    [
        ["F2 .A1", "F12 .A1", "F12.5 .A1", "F12.52", "F12.6", "F120", "FA1"],
        ["QA76 .F12", "QA76 .F2", "QA 76 F21", "QA76.F3"],
        ["HF5531.A1 N42", "HF5531.A1 N42 1999", "HF5531.A1 N42 2001", "HF5531.A1 N5", "HF5531.A12"],
        ["PR4034 .P7 v.2", "PR4034 .P7 v.10"],
        ["025.3 B", "332.1 M58p", "332.1 M6", "332.15 A1", "332.2", "823"],
        ["A 1.2:R 3", "A 1.10:B 4", "A 13.2:T 7"],
        ["DVD 9", "DVD 41", "DVD 12000", "Microfilm 2", "Microfilm 10"],
    ],
)
def test_shelf_order(shelf):
    backwards = shelf[::-1]
    assert sorted(backwards, key=call_number_key) == shelf


@pytest.mark.parametrize(
    "volumes",
    [
        ["", "v.2", "vol. 2:no.9", "v.2:no.10", "v.10"],
        ["1987:A-F", "1987:G-O", "1987:P-Z", "1988:A-F"],
        ["v.1", "v.30", "n.s. v.1", "Index v.1-10", "Suppl. 1960"],
        ["1999:Feb.", "1999:Apr.", "2000:Spring", "2000:Autumn"],
        ["Feb 1 1983", "Feb 16 1983", "Apr 1 1983", "Jan 1 1984"],
    ],
)
def test_items_sort_by_enumeration(volumes):
    backwards = volumes[::-1]
    assert sorted(backwards, key=lambda volume: item_key(Item(volume=volume))) == volumes


def test_holdings_are_in_shelf_order():
    entry = read("852 ## $b A\n852 0# $b B $h F12\n852 0# $b C $h F2")
    assert [held.location for held in entry.holdings] == ["C", "B", "A"]


def test_a_prefix_does_not_spoil_shelf_order():
    shelf = ["Folio 813.54 B", "Folio 813.6 A", "Microfilm 99", "Microfilm 123", "Microfilm 1234"]
    shelf += ["REF QA9 .F12", "REF QA9 .F2", "REF QA76.73", "Ref. QA76.9"]
    assert sorted(set(shelf), key=call_number_key) == shelf
