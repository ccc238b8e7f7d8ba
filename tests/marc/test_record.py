import pickle

import pytest

from onshelf.marc import iso2709
from onshelf.marc.record import Field, Record
from tests.support.records import field, record

BOOK = record("""
    001 b1
    245 10 $a Café life
    650 #0 $a Coffee
    651 #0 $a Paris
    650 #0 $a Tea
""")


def test_find_keeps_record_order():
    assert [found.get("a") for found in BOOK.find("650")] == ["Coffee", "Tea"]
    assert [found.get("a") for found in BOOK.find("651", "650")] == ["Coffee", "Paris", "Tea"]
    assert BOOK.find("700") == []


def test_changes_make_new_records():
    assert BOOK.without({"650"}).tags == ["001", "245", "651"]
    assert BOOK.extended([field("500 ## $a Note")]).tags[-1] == "500"
    assert len(BOOK.fields) == 5


@pytest.mark.parametrize(
    "extra",
    [
        [],
        [Field("5 0", "\x00")],
        [field("505 0# $a " + "x" * 20_000)],
        [field("500 ## $a " + "x" * 900)] * 200,
    ],
    ids=["plain", "dirty", "long field", "long record"],
)
def test_the_stored_form_loses_nothing(extra):
    whole = BOOK.extended(extra)
    stored = Record.unpack(whole.pack())
    assert pickle.loads(pickle.dumps(stored)).fields == whole.fields
    assert stored == whole == pickle.loads(pickle.dumps(whole))


@pytest.mark.parametrize(
    "extra", [[], [field("852 ## $a nörth")], [field("003 X"), Field("999", "A|\x1fax\x00")]]
)
def test_splicing_a_stored_record_gives_the_same_bytes_as_writing_it(extra):
    assert iso2709.write(Record.unpack(BOOK.pack()), extra) == iso2709.write(BOOK, extra)
