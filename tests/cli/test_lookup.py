import csv
import io
import os
import time

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.errors import OperatorError
from onshelf.files.workbook import read_sheets
from onshelf.lookup.answers import AnswerSheet
from onshelf.lookup.columns import read_list
from onshelf.lookup.lines import read_lines
from onshelf.lookup.searching import RowMatches
from onshelf.query.tree import Index
from tests.support.records import record
from tests.support.server import onshelf
from tests.support.sip2 import Sip2Server
from tests.support.terminal import on_terminal
from tests.support.zebra import zebra

HELD, ABSENT, ZERO = "9781999990107", "9781999999001", "0306406152"
FIRST, SECOND = f"ISBN {HELD}", "ISBN 9780306406157"


def read(text, encoding="utf-8", **options):
    wanted = read_list(read_lines(text.encode(encoding), "cp1252"), **options)
    return [" + ".join(str(number) or "?" for number in row.numbers) for row in wanted.rows]


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("separator", ",;\t|")
def test_a_sheet_is_read_however_it_was_saved(encoding, separator):
    top = "Wanted ISBNs\r\nAs of 2031\r\n\r\nTitle~ isbn-13 ~Order\r\n"
    sheet = f'{top}"É, a; b"~{HELD}~1234\r\n~~\r\nB~{ZERO}~5\r\n'
    assert read(sheet.replace("~", separator), encoding) == [FIRST, SECOND]


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        (f"{HELD}\n0-306-40615-2 (pbk.)", [FIRST, SECOND]),
        (f"{HELD}, {ZERO}", [FIRST, SECOND]),
        (f"sep=;\nISBN;Title\n{HELD};a, b, c", [FIRST]),
        (f'ISBN\n="{HELD}"\n\'{ZERO}\n{HELD}.0\n"9,781,999,990,107"', [FIRST, SECOND, FIRST, FIRST]),
        (f"ISBN\n{ZERO[1:]}\n9.78E+12\n9.781999990107E+12\n{HELD[:-1]}8\nn/a", [SECOND, "?", FIRST, "?", ""]),
        (f"ISBN\n9,78E+12\n9,78031E+12\n{ZERO}", ["?", "?", SECOND]),
        (f"{HELD}\n{ZERO[1:]}\n{HELD}", [FIRST, SECOND, FIRST]),
        (f'Title,ISBN\nA,"{HELD}; {ZERO}"\nB,{HELD} {ZERO}', [f"{FIRST} + {SECOND}"] * 2),
        ("ISSN\n280836\n2434-561x", ["ISSN 0028-0836", "ISSN 2434-561X"]),
        ("OCLC #,Year\n00280836,1999\nocm00000012,2000", ["OCLC 280836", "OCLC 12"]),
        (
            "12345\n29990017\n7654321\n44959645",
            ["OCLC 12345", "OCLC 29990017", "OCLC 7654321", "OCLC 44959645"],
        ),
        (f"{HELD}\n0028-0836\n(OCoLC)77\n12346", [FIRST, "ISSN 0028-0836", "OCLC 77", "?"]),
        (f"ISBN,eISSN,OCLC CellNumber\n{HELD},,5\n,0028-0836,", [f"{FIRST} + OCLC 5", "ISSN 0028-0836"]),
        (f"Titel;Nummer;Preis\nA;{HELD};12,50\nB;{ZERO};3,00", [FIRST, SECOND]),
        (f"{HELD}; {ZERO}", [f"{FIRST} + {SECOND}"]),
        (f"Identifier\n{HELD}", [FIRST]),
        (f"ISBN\n{HELD}; {ZERO}\n{ZERO}", [f"{FIRST} + {SECOND}", SECOND]),
        (f"{HELD}\n{HELD}; {ZERO}\n{ZERO}", [FIRST, f"{FIRST} + {SECOND}", SECOND]),
        (f"ISBN\n{HELD}; {ZERO} (pbk.)\n{ZERO};{HELD[:-1]}8", [f"{FIRST} + {SECOND}", f"{SECOND} + ?"]),
        (f"ISBN\n{HELD},3\n{ZERO},1", [FIRST, SECOND]),
    ],
)
def test_numbers_as_they_are_typed_and_saved(text, numbers):
    assert read(text) == numbers


def test_the_user_can_say_which_column_and_kind():
    sheet = "Year,Nr\n1999,29990017\n2000,12"
    with pytest.raises(OperatorError, match="--column"):
        read(sheet)
    assert read(sheet, column="nr", kind=Index.OCLC) == ["OCLC 29990017", "OCLC 12"]
    assert read(f"{HELD},{ZERO}\n{HELD},{ZERO}", column="2") == [SECOND, SECOND]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows"),
        ("ISBN\n", "no rows"),
        ("a\nb", "no ISBN"),
        ('ISBN\n"1\n2', "line 2"),
    ],
)
def test_a_list_that_cannot_be_read_is_named(text, cause):
    with pytest.raises(OperatorError, match=cause):
        read(text)


@given(st.lists(st.sampled_from([*"=+-@\t\r\n\"', ;E.0٣²", "ISBN", "OCLC", HELD, "9.78E+12", "cmd|"])))
def test_any_list_gives_safe_cells_or_a_clear_error(pieces):
    try:
        wanted = read_list(read_lines("".join(pieces).encode(), "cp1252"))
    except OperatorError as error:
        assert str(error).startswith(("it has no", "line", "no column"))
        return
    sheet = AnswerSheet({"a": "=A"}, live=False)
    headings = sheet.headings(wanted.other_headings)
    for cells in (headings, *(sheet.row(row, RowMatches())[1] for row in wanted.rows)):
        assert len(cells) == len(headings)
        assert not any(cell.startswith((*"=+@\t\r", "-c")) for cell in cells)


def test_every_row_is_answered_in_order_in_a_file_for_a_spreadsheet(loaded, tmp_path):
    lines = [
        "ISBN,Note,Barcode",
        f"{HELD},=1+1,00123",
        f"{ABSENT},Ünï,31001000010000",
        "9.78E+12",
        ",x",
        "2999-0017",
    ]
    (tmp_path / "in.csv").write_text("\n".join(lines), "utf-8")
    done = onshelf("lookup", tmp_path / "in.csv", "-o", tmp_path / "out.csv", cwd=loaded)
    assert (done.returncode, done.stdout) == (0, "")
    assert done.stderr.endswith("5 rows: 2 held, 1 not held, 1 invalid, 1 no number.\n")
    text = (tmp_path / "out.csv").read_text("utf-8")
    assert text.startswith("\ufeffline,")
    held, absent, damaged, blank, serial = found = rows(text[1:])
    assert [row["line"] for row in found] == list("23456")
    assert [row["result"] for row in found] == ["held", "not held", "invalid", "no number", "held"]
    assert (held["input"], held["title"]) == (f"'{HELD}", "Pride and prejudice")
    assert held["held_by"] == "North College; Bibliothèque"
    assert held["North College"] == "2 copies: MAIN PR4034 .P7 2014"
    assert (held["input Note"], held["Barcode"]) == ("'=1+1", "'00123")
    assert (absent["input Note"], absent["Barcode"], absent["libraries"]) == ("Ünï", "'31001000010000", "0")
    assert "damaged" in damaged["note"]
    assert blank["libraries"] == ""
    assert "v.1" in serial["North College"]


def test_a_workbook_is_read_directly(loaded, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this list"])
    for name, cells in (("Wanted", [int(HELD), 1999, "=1+1"]), ("Later", [ABSENT])):
        sheet = book.create_sheet(name)
        for row in ([], ["ISBN", "Year", "Note"], cells, [int(ZERO)]):
            sheet.append(row)
    book.save(tmp_path / "in.xlsx")
    done = onshelf("lookup", tmp_path / "in.xlsx", cwd=loaded)
    # A book's year is its date of publication, and asks for no part.
    assert [(row["line"], row["number"], row["result"]) for row in rows(done.stdout)] == [
        ("3", FIRST, "held"),
        ("4", SECOND, "not held"),
    ]
    assert "use --sheet for: Later" in done.stderr
    assert ABSENT in onshelf("lookup", tmp_path / "in.xlsx", "--sheet", "later", cwd=loaded).stdout


def test_a_workbook_that_cannot_be_read_is_named(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "vast.xlsx")
    whole = (tmp_path / "vast.xlsx").read_bytes()
    for raw, cause in (
        (whole, "reaches to cell XFD1048576"),
        (whole[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0", "damaged"),
    ):
        with pytest.raises(ValueError, match=cause):
            list(read_sheets(raw))


SERIALS = r"""=LDR  00000nas a2200000 a 4500
=001  s1
=008  900101d19501969nyuqr p       0   a0eng d
=022  \\$a0317-8471
=245  00$aEstuary studies.
=785  00$tCoasts$x1050-124X
=852  0\$aASH$bStacks
=866  41$80$av.1(1950)-v.10:no.2(1959:June)
=876  \\$ai1$pb1$3v.10:no.1-2 (1959:Jan.-June)

=LDR  00000nas a2200000 a 4500
=001  s2
=008  900101c19709999nyuqr p       0   a0eng d
=022  \\$a1050-124X
=245  00$aCoasts.
=852  0\$aELM$bStacks
=866  41$80$av.21(1970)-v.50(1999)
"""


def test_parts_are_answered_for_members_of_a_shared_system_with_a_stale_export(tmp_path):
    (tmp_path / "county.mrk").write_text(SERIALS)
    os.utime(tmp_path / "county.mrk", (time.time() - 40.5 * 86400,) * 2)
    (tmp_path / "onshelf.toml").write_text("""
        systems.county.catalog = { type = "marc", files = ["county.mrk"] }
        members.ash = { system = "county", libraries = ["ASH"] }
        members.elm = { system = "county", libraries = ["ELM"] }
    """)
    parts = "5,2,1954", "99,,", "10,,", ",,1959-09-15", "30,1,1979", "B,,", ",,"
    listed = "ISSN,Vol.,Issue,Year\n" + "".join(f"0317-8471,{each}\n" for each in parts)
    done = onshelf("lookup", input=listed, cwd=tmp_path)
    found = rows(done.stdout)
    assert [(row["result"], row["held_by"]) for row in found] == [
        ("held", "ash"),
        ("not held", ""),
        ("possibly", ""),
        ("not held", ""),
        ("held", "elm"),
        ("possibly", ""),
        ("held", "ash"),
    ]
    assert found[0]["part"] == "volume 5, issue 2, year 1954"
    assert (found[1]["ash"], found[2]["ash"][:9]) == ("", "possibly:")
    assert "found under the later title Coasts" in found[4]["note"]
    assert "volume B could not be read" in found[5]["note"]
    assert "40 days old" in found[1]["note"]
    assert "40 days old" in done.stderr


def test_a_failed_member_is_never_not_held(loaded):
    done = onshelf("lookup", "-c", "failing.toml", input=f"{HELD}\n" + f"{ABSENT}\n" * 8, cwd=loaded)
    found = rows(done.stdout)
    assert done.returncode == 1
    assert [(row["result"], row["down"]) for row in found] == [("held", "unknown")] + [("unknown",) * 2] * 8
    assert "connection refused" in found[0]["note"]
    assert "not held" not in done.stdout + done.stderr


def test_progress_is_shown_on_a_terminal(loaded, tmp_path):
    (tmp_path / "in.txt").write_text(f"{HELD}\n" * 20)
    assert "looking up" in on_terminal("lookup", tmp_path / "in.txt", "-o", tmp_path / "out.csv", cwd=loaded)


def test_the_list_is_not_overwritten(tmp_path):
    (tmp_path / "in.txt").write_text(HELD)
    assert onshelf("lookup", "in.txt", "-o", "./in.txt", cwd=tmp_path).returncode == 2
    assert (tmp_path / "in.txt").read_text() == HELD


def test_a_real_server_with_live_status_and_few_connections(tmp_path):
    book = record(f"001 b1\n020 ## $a {ZERO}\n245 00 $a =Sums\n852 ## $b MAIN\n876 ## $a i1 $p B1")
    with zebra(tmp_path / "zebra", [book]) as server, Sip2Server({"B1": "03"}) as sip2:
        (tmp_path / "onshelf.toml").write_text(f"""
            [members.z]
            catalog = {{ type = "z3950", address = "{server.address}", connections = 2 }}
            availability = {{ type = "sip2", address = "{sip2.address}", user = "u", password = "p" }}
        """)
        done = onshelf("lookup", "--live", input=f"{ZERO}\n{ABSENT}\n" * 15 + "ocm00000012", cwd=tmp_path)
        assert server.log().count("Init OK") <= 2
    found = rows(done.stdout)
    # It has no index of OCLC numbers.
    assert [row["result"] for row in found] == ["held", "not held"] * 15 + ["unknown"]
    assert (found[0]["title"], found[0]["z"]) == ("'=Sums", "1 copy, 1 available: MAIN")
