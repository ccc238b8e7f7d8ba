import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.marc import charsets, marc8
from tests.support.needs import shared

PAIRS = [
    (b"caf\xe2e", "café"),
    (b"\xa1\xe2od\xe2z", "Łódź"),
    (b"Vi\xf2\xe3et", "Việt"),
    (b"\xf2\xbc", "ợ"),
    (b"H\x1bb2\x1bsO", "H₂O"),
    (b"\x1b(NmIR\x1b(B", "Мир"),
    (b"\x1b(2ylem\x1b(B", "שלום"),
    (b"\x1b(3cJGH\x1b(B", "كتاب"),
    (b"\x1b$1!04!BX\x1b(B", "中文"),
    (b"&#x2603; &#x1F600;", "☃ 😀"),
    (b"\x1b(NA\x1b(B\x1fb\x1b(NB\x1b(B", "а\x1fbб"),
]


@pytest.mark.parametrize(("raw", "text"), PAIRS)
def test_marc8_both_ways(raw, text):
    assert marc8.decode(raw) == text
    assert marc8.encode(text) == raw


@pytest.mark.parametrize(
    ("raw", "text"),
    [
        (b"\x1b)N\xed\xc9\xd2\x1b)!E \xe2e", "Мир é"),
        (b"\x1b$)1\xa1\xb0\xb4", "中"),
        (b"\x1b(NmIR\x1fbplain", "Мир\x1fbplain"),
        (b"\x1b$1!04 : ~!BX", "中 : \ufffd文"),
        (b"end\x1b", "end"),
        (b"a\xe2\x1fbc", "á\x1fbc"),
        (b"&#x001E;", "&#x001E;"),
    ],
)
def test_unusual_and_damaged_marc8(raw, text):
    assert marc8.decode(raw) == text


def test_a_tie_is_written_in_halves():
    assert marc8.encode("t\u0361s") == b"\xebt\xecs"


@given(st.text(st.characters(min_codepoint=0x20, codec="utf-8", exclude_characters="\u0360\u0361")))
def test_marc8_loses_nothing(text):
    assert marc8.decode(marc8.encode(text)) == unicodedata.normalize("NFC", text)


def test_published_pairs_agree():
    lines = shared("data/bibs/pymarc/test_marc8.txt").read_bytes().split(b"\n")
    texts = unicodedata.normalize("NFC", shared("data/bibs/pymarc/test_utf8.txt").read_text()).split("\n")
    assert len(lines) > 1000
    assert [marc8.decode(line) for line in lines] == texts
    assert [marc8.decode(marc8.encode(text)) for text in texts] == texts


@pytest.mark.parametrize(
    ("raw", "encoding", "text"),
    [
        ("cafe\u0301".encode(), "", "café"),
        (b"caf\xe2e", "", "café"),
        (b"Giv\xe2on, Gi\xe2von", "", "Givón, Giv\u0301on"),
        (b"caf\xe9 \xe0 Gen\xe8ve", "", "café à Genève"),
        (b"M\xfcller", "", "Müller"),
        ("Мир".encode("cp1251"), "cp1251", "Мир"),
        ("Мир".encode(), "cp1251", "Мир"),
        ("café".encode(), "MARC-8", "café"),
        ("°C H\x1bb2\x1bsO".encode(), "", "°C H₂O"),
        ("Мир".encode() + b"\xd0", "", "Мир\ufffd"),
        ("\x1fa\u0301x".encode(), "", "\x1fa\u0301x"),
    ],
)
def test_the_bytes_decide(raw, encoding, text):
    assert charsets.decode(raw, encoding) == text


@pytest.mark.parametrize("name", ["klingon", "base64", "zlib"])
def test_an_unknown_encoding_is_named(name):
    with pytest.raises(ValueError, match=name):
        charsets.codec(name)
