import subprocess
from collections import Counter

import pytest

from onshelf.files import Fault, Reject, read_records
from onshelf.marc.description import describe
from tests.support.needs import program, shared

# Bibliographic and holdings records, as the data's publishers count them, plus their JSON and .mrk copies.
COUNTS = {
    "bibs/evergreen": (1733, 0),
    "bibs/folio-samples": (508, 0),
    "bibs/gpo-collections": (10_812, 0),
    "bibs/gpo-monthly": (54_060, 0),
    "bibs/gpo-regional": (27_730, 0),
    "bibs/marc4j-charsets": (40 + 3 + 24, 0),
    "bibs/match-pride-and-prejudice": (766, 0),
    "bibs/match-swissbib": (796, 0),
    "bibs/pymarc": (193 + 3, 0),
    "bibs/traject": (56, 0),
    "bibs/vufind": (40, 0),
    "holdings": (3390, 306),
    "matching": (15_775, 0),
    "services/folio-oai": (2, 0),
    "services/sru": (34, 116),
}


def records_in(relative, encoding=""):
    return list(read_records(shared(f"data/{relative}"), encoding))


@pytest.mark.parametrize("folder", COUNTS)
def test_every_record_is_read(folder):
    results = read_records(shared(f"data/{folder}"))
    kinds = Counter(each.fault if isinstance(each, Reject) else each.is_holdings for each in results)
    assert (kinds[False], kinds[True]) == COUNTS[folder]
    assert kinds[Fault.RECORD] == kinds[Fault.CUT_OFF] == 0


@pytest.mark.parametrize(
    ("utf8", "other", "damaged"),
    [
        ("basic_coll_el_utf8.mrc", "basic_coll_el_marc8.mrc", 0),
        ("basic_coll_el_utf8.mrc", "basic_coll_el_XML.xml", 0),
        ("miscellaneous_publications_utf8.mrc", "miscellaneous_publications_marc8.mrc", 0),
        ("miscellaneous_publications_utf8.mrc", "miscellaneous_publications.xml.gz", 1),
        ("nist_special_publication_utf8.mrc.gz", "nist_special_publication_marc8.mrc.gz", 5),
        ("nist_special_publication_utf8.mrc.gz", "nist_special_publication.xml.gz", 5),
    ],
)
def test_three_encodings_give_the_same_text(utf8, other, damaged):
    """But for fields with invalid escapes, which the publisher garbled differently in each file."""
    pairs = zip(*(records_in(f"bibs/gpo-three-encodings/{name}") for name in (utf8, other)), strict=True)
    differing = [
        a for one, two in pairs for a, b in zip(one.data, two.data, strict=True) if a.rstrip() != b.rstrip()
    ]
    assert len(differing) == damaged


@pytest.mark.parametrize(
    "name",
    [
        "evergreen/lul_fre_500.mrc",
        "evergreen/hebrew.marc",
        "marc4j-charsets/cyrillic_capital_e.mrc",
        "gpo-three-encodings/basic_coll_el_marc8.mrc",
    ],
)
def test_marc8_reads_as_in_yaz(name, tmp_path):
    command = [
        program("yaz-marcdump"),
        "-f",
        "marc8",
        "-t",
        "utf8",
        "-o",
        "marcxml",
        shared(f"data/bibs/{name}"),
    ]
    theirs = tmp_path / "yaz.xml"
    theirs.write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    titles = [describe(each).sort_title + describe(each).original_title for each in read_records(theirs)]
    assert [
        describe(each).sort_title + describe(each).original_title for each in records_in(f"bibs/{name}")
    ] == titles


def test_mrk_and_iso2709_agree():
    assert records_in("bibs/marc4j-charsets/brkrtest.mrk") == records_in("bibs/marc4j-charsets/brkrtest.mrc")


def test_windows_1251():
    assert describe(records_in("bibs/pymarc/1251.dat", "cp1251")[0]).author.startswith("Ильина")
