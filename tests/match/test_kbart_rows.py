"""The brief records that KBART rows become, against the MARC records of the same titles."""

import pytest

from onshelf.settings.reading import build_settings
from onshelf.union.load.feed import feeds_of
from tests.match.test_compare import ISBN, ISSN, OTHER_ISBN, fixed, imprint, is_merged, pages, serial
from tests.support.editions import book

HEADINGS = "publication_title\tprint_identifier\tonline_identifier\ttitle_url\tfirst_author\tpublisher_name\n"
JOURNAL = "245 04 $a The tidal review. $n B, $p Estuaries", imprint("1950-")
JOURNALS = serial(ISSN, *JOURNAL), serial(fixed("o"), "022 ## $a 1476-4687 $l 0028-0836", *JOURNAL)
EBOOK = fixed("o"), OTHER_ISBN, pages("1 online resource (312 pages)"), "776 08 $z 0306406152"
BOOKS = book(ISBN), book(*EBOOK)


@pytest.mark.parametrize(
    ("row", "records"),
    [
        ("Tidal Review B\t0028-0836\t1476-4687\tURL\t\tAvon", JOURNALS),
        ("Tidal Review B: Estuaries (Online)\t0028-0836\t\tURL\t\t", JOURNALS),
        ("The tidal review. B, Estuaries\t\t0028-0836\tURL\t\t", JOURNALS),
        ("Tides of the Northern Estuaries\t0306406152\t9780131103627\tURL\tMarsh\tSevern", BOOKS),
        ("Tides of the Northern Estuaries: A History\t0306406152\t\tURL\t\t", BOOKS),
    ],
)
def test_a_row_joins_the_online_title_and_not_the_print_one(tmp_path, row, records):
    (tmp_path / "list.txt").write_text(HEADINGS + row.replace("URL", "https://example.org/"))
    settings = build_settings(
        {"members": {"a": {"catalog": {"type": "marc"}, "kbart": ["list.txt"]}}}, tmp_path
    )
    (harvested,) = feeds_of(settings)["a+kbart"].deliver("").harvested_records
    assert [is_merged(harvested.records[0], record) for record in records] == [False, True]
