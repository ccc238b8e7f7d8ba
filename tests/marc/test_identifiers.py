import pytest

from onshelf.marc.identifiers import Identifiers, RecordLink, identifiers, isbn, issn, lccn, links, oclc
from tests.support.records import record

SPELLINGS = [
    (
        isbn,
        "9780306406157",
        ["0306406152", "0-306-40615-2 (pbk.)", "ISBN-13: 978 0 306 40615 7", "306406152"],
    ),
    (isbn, "9780306406157", ["0306406152 2 v.", "9780306406157(v.1) :", "978‐0‐306‐40615‐7"]),
    (isbn, "9780804429573", ["080442957x", "0-8044-2957-X"]),
    (isbn, "", ["0306406153", "9780306406158", "03064061521", "(pbk.)", ""]),
    (issn, "0028-0836", ["00280836", "ISSN 0028-0836 (print)", "0028 0836"]),
    (issn, "2434-561X", ["2434-561x"]),
    (issn, "", ["0028-0837", "0028083612"]),
    (oclc, "12345", ["(OCoLC)12345", "(OCoLC)ocm00012345", "ocn000012345 ", "ocl70012345", "12345"]),
    (oclc, "", ["(DLC)12345", "(OCoLC)0", "12345abc"]),
    (lccn, "85000002", ["85-2", "   85000002 ", "85000002 /AC/r86", "(DLC)85000002"]),
    (lccn, "n2001050268", ["n 2001-50268", "N2001050268"]),
    (lccn, "", ["123", "unknown"]),
]


@pytest.mark.parametrize(("form", "normal", "texts"), SPELLINGS)
def test_spellings(form, normal, texts):
    assert [form(text) for text in texts] == [normal] * len(texts)


def test_only_a_records_own_numbers_count():
    found = identifiers(
        record("""
            001 778
            003 OCoLC
            010 ## $a 85-2 $z 86-3
            020 ## $a 0306406152 $z 080442957X
            020 ## $a 9780306406157
            022 ## $y 0028-0836
            035 ## $a (OCoLC)12345 $z (OCoLC)9
            035 ## $a 555
        """)
    )
    assert found == Identifiers(isbn=("9780306406157",), oclc=("12345",), lccn=("85000002",))


@pytest.mark.parametrize(
    ("fields", "numbers"), [("001 ocm00000778", ("778",)), ("001 778\n003 OCoLC", ("778",)), ("001 778", ())]
)
def test_an_oclc_number_in_001(fields, numbers):
    assert identifiers(record(fields)).oclc == numbers


def test_links_name_earlier_later_and_other_format_titles():
    serial = record("""020 ## $a 0306406152 $z 9780140449136 (ebook) $z 123
        022 ## $a 1050-124X $l 1050-124X $y 0028-0836
        776 08 $i Online version: $x 2049-3630
        780 00 $t Estuary studies. $x 0317-8471 $w (DLC)   85-2 $w (OCoLC)12345 $w 777
        785 00 $s Coasts (Hull)""")
    assert links(serial) == [
        RecordLink("other_format", Identifiers(issn=("2049-3630",))),
        RecordLink(
            "preceding", Identifiers((), ("0317-8471",), ("12345",), ("85000002",)), "Estuary studies"
        ),
        RecordLink("succeeding", Identifiers(), "Coasts (Hull)"),
        RecordLink("other_format", Identifiers(("9780140449136",), ("1050-124X", "0028-0836"))),
    ]
