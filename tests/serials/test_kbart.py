import json
from datetime import date

import openpyxl
import pytest

from onshelf.errors import OperatorError
from onshelf.holdings.serials.coverage import answer
from onshelf.marc.description import describe
from onshelf.model import WantedPart
from onshelf.settings.limits import Limits
from onshelf.settings.member import Adapter, System
from onshelf_adapters.catalogs.kbart import KbartFiles, KbartSettings
from tests.support.holdings import read
from tests.support.server import onshelf

pytestmark = pytest.mark.usefixtures("fixed_today")

COLUMNS = {
    "title": "publication_title",
    "print": "print_identifier",
    "online": "online_identifier",
    **{
        f"{short}{n}": f"{kind}_{end}_{level}_online"
        for n, end in ((1, "first"), (2, "last"))
        for short, kind, level in (("date", "date", "issue"), ("vol", "num", "vol"), ("no", "num", "issue"))
    },
    "url": "title_url",
    "author": "first_author",
    "embargo": "embargo_info",
    "depth": "coverage_depth",
    "notes": "coverage_notes",
    "type": "publication_type",
    "year": "date_monograph_published_print",
}
TIDES = {"title": "Tides", "print": "0317-8471", "online": "2049-3630", "url": "https://example.org/t"}


def table(*rows):
    return [list(COLUMNS.values()), *([row.get(name, "") for name in COLUMNS] for row in rows)]


def text(*rows, separator="\t"):
    return "".join(separator.join(cells) + "\n" for cells in table(*rows))


def feed(path):
    catalog = Adapter("kbart", KbartFiles, KbartSettings(files=(path,)))
    return KbartFiles(System(code="north+kbart", catalog=catalog), Limits())


def harvest(tmp_path, content):
    (tmp_path / "list.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(feed(tmp_path / "list.txt").deliver("").harvested_records)


def answers(harvested, questions):
    (holding,) = read(harvested.records[0]).holdings
    parts = (
        dict(zip(("volume", "issue", "year", "month"), one.split("."), strict=False))
        for one in questions.split()
    )
    return " ".join(answer(holding, WantedPart(**part)).answer[0] for part in parts)


@pytest.mark.parametrize(
    ("row", "questions", "expected"),
    [
        (
            {"date1": "1990-04-01", "vol1": "5", "no1": "2", "date2": "2000-12-01", "vol2": "15", "no2": "4"},
            "5.1 5.2 5 9 16 ..1990.3 ..1990.4 ..2000 ..2001",
            "n h p h n n h h n",
        ),
        ({"date1": "1990", "vol1": "1", "date2": "1995"}, "1 3 3..1992 ..1996", "h p h n"),
        ({"date1": "1990", "embargo": "P1Y"}, "..2025 ..2026 36.2.2026", "h n n"),
        ({"date1": "1990", "embargo": "P6M"}, "..2026.5 ..2026.6 ..2026.7", "h p n"),
        ({"date1": "1990", "embargo": "R10Y;P30D"}, "..2016 ..2017 ..2026.10 ..2026.12", "n h h n"),
        ({"embargo": "R2Y"}, "..2024 ..2025", "n h"),
        ({"date1": "3/4/1990", "date2": "present"}, "..1989 ..1990.3 ..2020", "n p h"),
        ({"date1": "1990", "vol1": "5", "no1": "Suppl. 1"}, "5 ..1995", "p h"),
        ({"date1": "1990", "vol1": "#REF!", "no1": "9"}, ".12 ..1995", "p h"),
        ({"date1": "2002", "vol1": "58", "date2": "2011", "vol2": "16"}, "60 ..2005 ..2012", "p h n"),
        ({"date1": "1990", "notes": "Hybrid journal, see https://example.org/oa"}, "..1995", "h"),
        ({"date1": "1990", "depth": "selected articles"}, "..1989 ..1995", "n p"),
        ({"date1": "1990", "notes": "Excludes letters"}, "..1995", "p"),
        ({}, "..1995", "p"),
    ],
)
def test_coverage(tmp_path, row, questions, expected):
    (found,) = harvest(tmp_path, text(TIDES | row))
    assert (found.warning, answers(found, questions)) == ("", expected)


def test_a_book_is_an_online_edition_that_names_its_print_isbn(tmp_path):
    row = {
        "title": "The mud",
        "print": "0-306-40615-2",
        "online": "9781999990107",
        "author": "Ng",
        "year": "1999",
    }
    (record,) = harvest(tmp_path, text(row))[0].records
    found = describe(record)
    assert (found.format, found.carrier, found.year, found.author) == ("book", "online", 1999, "Ng")
    assert (record.value("020", "a"), record.value("776", "z")) == ("9781999990107", "9780306406157")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"date1": "1990-13-01"}, 'date_first_issue_online "1990-13-01" is not a date'),
        ({"date1": "1990", "date2": "soon"}, 'date_last_issue_online "soon" is not a date'),
        ({"date1": "1999", "date2": "1990"}, "ends before it begins"),
        ({"date1": "1990", "embargo": "1 yr"}, 'embargo_info "1 yr" is not an embargo'),
        ({"online": "1234-5678"}, 'online_identifier "1234-5678" is not a valid ISSN'),
        ({"url": "javascript:alert(1)"}, "is not a web address"),
    ],
)
def test_a_faulty_row_is_named_and_is_never_certain(tmp_path, row, cause):
    (found,) = harvest(tmp_path, text(TIDES | row))
    assert found.warning.startswith("list.txt line 2: ")
    assert cause in found.warning
    assert answers(found, "..1980 ..1995 ..2026") == "p p p"


def test_rows_that_make_no_holding(tmp_path):
    found = harvest(
        tmp_path,
        text(
            TIDES | {"title": ""}, TIDES | {"depth": "abstracts"}, TIDES | {"year": "\tx"}, {"title": "Total"}
        ),
    )
    assert [(each.label, each.fault) for each in found] == [
        ("list.txt line 2", "its publication_title is empty"),
        ("list.txt line 4", "it has more cells than there are headings"),
        ("list.txt line 5", "it has no identifier, title_url or first date"),
    ]


def test_a_list_in_a_code_page_is_named(tmp_path):
    (found,) = harvest(tmp_path, text(TIDES | {"title": "Приливы"}).encode("cp1251"))
    assert "not UTF-8" in found.warning


def test_a_quote_is_text_unless_it_encloses_a_cell(tmp_path):
    titles = '"Unclosed', '"Mud" and silt', '"A, ""b"""', '"Two\nlines"', "Last"
    found = harvest(tmp_path, text(*(TIDES | {"title": title} for title in titles)))
    expected = ['"Unclosed', '"Mud" and silt', 'A, "b"', "Two lines", "Last"]
    assert [each.records[0].value("245", "a") for each in found] == expected


def test_a_list_reads_the_same_however_it_was_saved(tmp_path):
    row = TIDES | {"title": "Marées", "date1": "1990-04-01", "vol1": "5"}
    book = openpyxl.Workbook()
    for cells in table(row | {"date1": date(1990, 4, 1), "vol1": 5}):
        book.active.append(cells)
    book.save(tmp_path / "book.xlsx")
    forms = [
        text(row).encode("utf-16"),
        text(row, separator=",")
        .replace("print_identifier", "ID.issn")
        .replace("online_identifier", "ID.eissn"),
        ("Our list\r\n" + text(row, separator=";").replace("publication_title", "Publication Title")).encode(
            "cp1252"
        ),
        (tmp_path / "book.xlsx").read_bytes(),
    ]
    expected = harvest(tmp_path, text(row))[0].records[0].fields
    assert [harvest(tmp_path, form)[0].records[0].fields for form in forms] == [expected] * 4


def test_a_title_keeps_its_id_as_its_run_grows_and_repeated_rows_are_all_kept(tmp_path):
    before, twin = harvest(tmp_path, text(TIDES | {"date2": "2000"}, TIDES | {"date2": "2005"}))
    assert harvest(tmp_path, text(TIDES))[0].label == before.label != twin.label


@pytest.mark.parametrize(
    ("content", "cause"), [("<html>", "not a KBART file"), ("", "not a KBART"), (text(), "no rows")]
)
def test_a_file_that_is_no_title_list_is_refused(tmp_path, content, cause):
    with pytest.raises(OperatorError, match=cause):
        harvest(tmp_path, content)


def test_rows_join_the_members_record_or_become_titles(tmp_path):
    (tmp_path / "north.mrk").write_text(
        "=LDR  00000nas a2200000 a 4500\n=001  e1\n=008  900101c19509999nyuqr pso     0   a0eng d\n"
        "=022  \\\\$a2049-3630\n=245  00$aTides$h[electronic resource].\n=856  40$uhttps://example.org/old\n"
    )
    rows = (
        TIDES | {"date1": "1990", "date2": "1995"},
        TIDES | {"date1": "2000"},
        {"title": "Silt", "date1": "x"},
    )
    (tmp_path / "list.txt").write_text(text(*rows))
    (tmp_path / "onshelf.toml").write_text(
        '[members.north]\ncatalog = { type = "marc", files = ["north.mrk"] }\nkbart = ["list.txt"]'
    )
    loaded = onshelf("load", cwd=tmp_path)
    assert 'list.txt line 4: date_first_issue_online "x"' in loaded.stdout + loaded.stderr

    def search(*arguments):
        return json.loads(onshelf("search", "--json", *arguments, cwd=tmp_path).stdout)["titles"]

    assert sorted(title["title"] for title in search("*")) == ["Silt", "Tides"]
    (by_print_issn,) = search("0317-8471", "--year", "2005")
    assert sorted(one["answer"] for one in by_print_issn["holdings"]) == ["held", "not_held", "possibly"]
