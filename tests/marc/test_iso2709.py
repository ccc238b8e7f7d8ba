import pytest

from onshelf.marc import iso2709
from onshelf.marc.record import BadRecord, Field
from tests.support.records import field, record

BOOK = record("""
    001 b1
    100 1# $a Brontë, Anne
    245 10 $a Agnes Grey
    650 #0 $a Governesses
""")
RAW = iso2709.write(BOOK)
MARC8 = iso2709.write(BOOK, marc8=True)

DAMAGED = {
    "MARC-8 called UTF-8": MARC8[:9] + b"a" + MARC8[10:],
    "UTF-8 called MARC-8": RAW[:9] + b" " + RAW[10:],
    "wrong length": b"00010" + RAW[5:],
    "wrong base": RAW[:12] + b"     " + RAW[17:],
    "short leader": RAW[:22] + RAW[23:],
    "lengths in characters": MARC8.replace(b"\xe8e", "e\u0308".encode()),
    "zeroed directory": RAW[:24] + b"".join(tag.encode() + b"0" * 9 for tag in BOOK.tags) + RAW[72:],
    "no terminators": RAW[:-2],
    "folded into lines": RAW[:40] + b"\r\n" + RAW[40:90] + b"\r\n" + RAW[90:],
    "stray field terminator": MARC8.replace(b"Agnes ", b"Agnes\x1e"),
    "stray terminator and wrong lengths": RAW.replace(b"Agnes ", b"Agnes\x1e\x1e"),
    "one indicator": RAW.replace(b"1 \x1fa", b"1\x1fa"),
}


@pytest.mark.parametrize("damage", DAMAGED)
def test_damage_that_loses_nothing(damage):
    assert iso2709.parse(DAMAGED[damage]).fields == BOOK.fields


def test_fields_stored_in_another_order_than_the_directory():
    swapped = RAW[:48] + RAW[60:72] + RAW[48:60] + RAW[72:]
    parsed = iso2709.parse(swapped)
    assert parsed.tags == ["001", "100", "650", "245"]
    assert parsed.value("245", "a") == "Agnes Grey"


def test_a_marc8_field_in_a_utf8_record():
    parsed = iso2709.parse(RAW.replace(b"Agnes", b"Agn\xe1es"))
    assert (parsed.value("100", "a"), parsed.value("245", "a")) == ("Brontë, Anne", "Agnès Grey")


@pytest.mark.parametrize("wraps", [True, False])
def test_reading_a_record_past_99999_bytes(wraps):
    fields = [b"  \x1fa%04d" % number + b"x" * 991 + b"\x1e" for number in range(150)]
    starts = [start % 100_000 if wraps else start for start in range(0, 150_000, 1000)]
    directory = b"".join(b"9491000%05d" % start for start in starts)
    parsed = iso2709.parse(b"99999" + RAW[5:24] + directory + b"\x1e" + b"".join(fields) + b"\x1d")
    assert [int(item.get("a")[:4]) for item in parsed.find("949")] == list(range(150))


@pytest.mark.parametrize(("raw", "reason"), [(b"<html>", "no ISO 2709"), (RAW[:90], "lists 4 fields")])
def test_what_cannot_be_saved_says_why(raw, reason):
    with pytest.raises(BadRecord, match=reason):
        iso2709.parse(raw)


@pytest.mark.parametrize("raw", [RAW, MARC8, RAW.replace(b"Agnes Grey", b"Agn&#xE8;s"), b"   " + RAW[3:]])
def test_a_record_packed_from_its_own_bytes_is_the_record_that_was_read(raw):
    parsed = iso2709.parse(raw)
    assert iso2709.pack_as_read(parsed, raw) == parsed.pack()


def test_the_leader_matches_the_bytes():
    assert (int(RAW[:5]), RAW[9:10], b"\xc3\xab" in RAW) == (len(RAW), b"a", True)
    assert (int(MARC8[:5]), MARC8[9:10], b"\xe8e" in MARC8) == (len(MARC8), b" ", True)


@pytest.mark.parametrize("marc8", [False, True])
def test_long_fields_are_split_and_lose_nothing(marc8):
    words = [f"слово{number}" for number in range(2000)]
    extra = [field("520 3# $a " + " ".join(words)), Field.of("505", "00", [("t", word) for word in words])]
    parsed = iso2709.parse(iso2709.write(BOOK, extra, marc8=marc8))
    assert " ".join(part.get("a") for part in parsed.find("520")).split() == words
    assert [word for part in parsed.find("505") for word in part.all("t")] == words
    assert {part.ind1 for part in parsed.find("520")} == {"3"}


def test_the_largest_record_is_written_and_one_byte_more_is_not():
    notes = [field("500 ## $a " + "x" * 9000)] * 11
    room = 99_999 - len(iso2709.write(BOOK, notes)) - 17
    assert len(iso2709.write(BOOK, [*notes, field("500 ## $a " + "x" * room)])) == 99_999
    with pytest.raises(iso2709.TooLong, match="100,000"):
        iso2709.write(BOOK, [*notes, field("500 ## $a " + "x" * (room + 1))])
