import io
import os
import threading
import tracemalloc
from datetime import UTC, date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from pytest_twisted import ensureDeferred

from onshelf.availability.age import status_file_age
from onshelf.files import spreadsheet
from onshelf.plugin import LiveItem
from onshelf_adapters.availability import file
from onshelf_adapters.availability.rows import COLUMNS
from onshelf_adapters.dialects.innovative import check_digit
from tests.support.adapters import ask_once, asking, items_of, settings_for

PLAIN = "barcode,status,due,location\n00123,Checked out,2027-03-25,Café\n00124,Available,,Café\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, **more):
        path = tmp_path / "status.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return {"type": "file", "path": str(path), **more}

    return save


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *(PLAIN.replace(",", separator) for separator in (";", "\t", "|", ", ")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n")),
        PLAIN.encode() + b"\xff\n",
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Item status; all branches,,,\n,,,\n" + PLAIN + "Total: 2",
        PLAIN.replace("barcode,status,due", 'Item Barcode,STATUS,"Due\nDate"'),
        *(PLAIN.replace("00123", barcode) for barcode in ("123", '="00123"', "'00123", "123.0", "1.23E+02")),
        PLAIN.replace("123", "\uff11\uff12\uff13"),
        *(
            PLAIN.replace("2027-03-25", day)
            for day in ("3/25/27", "25/03/2027 23:59", "25.3.2027", "25-Mar-27", "46471")
        ),
    ],
    ids=lambda _: "",
)
@ensureDeferred
async def test_as_spreadsheets_save_it(saved, content):
    (item,) = await items_of(saved(content), "00123")
    assert (item.status, item.due, item.location_code) == ("on_loan", date(2027, 3, 25), "Café")


@ensureDeferred
async def test_an_ambiguous_date_needs_the_setting_or_another_date(saved):
    content = "barcode,due\nA,03/05/2027\n"
    found, outcome = await ask_once(saved(content), "A")
    assert not found
    assert (
        outcome.message
        == "status.csv: the date on line 2, 03/05, can be read two ways; set day_first to true or false"
    )
    assert (await items_of(saved(content, day_first=False), "A"))[0].due == date(2027, 3, 5)
    assert (await items_of(saved(content), "A", day_first=True))[0].due == date(2027, 5, 3)
    assert (await items_of(saved(content + "B,13/05/2027"), "A"))[0].due == date(2027, 5, 3)


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("", "columns setting"),
        ("a,b\n1,2", "columns setting"),
        (b"PK\x03\x04", "workbook"),
        pytest.param(PLAIN + "x" * (2 << 20), "line 4 is too long", id="endless line"),
        (PLAIN.replace("00124", "3.12E+13"), "line 3 has 3.12E+13"),
        (PLAIN.replace("Checked", '"Checked'), "line 2 opens a quote"),
        (PLAIN.replace("2027-03-25", "soon"), "line 2 is not a date"),
    ],
)
@ensureDeferred
async def test_a_bad_file_names_its_fault(saved, content, told):
    found, outcome = await ask_once(saved(content), "00123")
    assert not found
    assert told in outcome.message


@ensureDeferred
async def test_own_columns_and_a_record_column(saved):
    content = "Titel;Strichcode;Status;Lage;Hidden;Patron\nb1;A;x;on_loan;;p1\nb1;B;x;weg;yes;\n"
    items = await items_of(
        saved(content, columns={"record_id": "titel", "barcode": "Strichcode", "status": "Lage"}), "b1"
    )
    assert [(i.barcode, i.status, i.status_text, i.suppressed) for i in items] == [
        ("A", "on_loan", "", False),
        ("B", "unknown", "weg", True),
    ]


@ensureDeferred
async def test_it_is_read_again_when_it_changes_and_dated_by_the_file(saved):
    table = saved(PLAIN)
    os.utime(table["path"], (0, 1_700_000_000))
    async with asking(table) as ask:
        assert (await ask("00124"))[0]["00124"][0].as_of == datetime.fromtimestamp(1_700_000_000, UTC)
        saved(PLAIN.replace("Available", "Lost"))
        assert (await ask("00124"))[0]["00124"][0].status == "lost"


@ensureDeferred
async def test_the_old_version_answers_while_a_new_one_is_slow_to_read(saved, monkeypatch):
    table, may_finish, export = saved(PLAIN), threading.Event(), file.Export
    os.utime(table["path"], (0, 1_700_000_000))
    async with asking(table) as ask:
        before, _ = await ask("00124")
        monkeypatch.setattr(file, "_PATIENCE_SECONDS", 0.01)
        monkeypatch.setattr(file, "Export", lambda *given: may_finish.wait(20) and export(*given))
        saved(PLAIN.replace("Available", "Lost"))
        assert (await ask("00124"))[0] == before
        async with asking(table) as newcomer:
            assert (await newcomer("00124", seconds=0.5))[1].state == "timeout"
        monkeypatch.setattr(file, "_PATIENCE_SECONDS", 20)
        may_finish.set()
        assert (await ask("00124"))[0]["00124"][0].status == "lost"


@ensureDeferred
async def test_the_rows_are_not_held_in_memory(saved):
    table = saved("barcode,status,public note\n" + "".join(f"{n},Lost,{n:4000}x\n" for n in range(5000)))
    tracemalloc.start()
    try:
        assert (await items_of(table, "4999"))[0].notes == ("4999x",)
        assert tracemalloc.get_traced_memory()[1] < os.path.getsize(table["path"]) / 4
    finally:
        tracemalloc.stop()


@ensureDeferred
async def test_a_file_that_goes_and_comes_back(saved):
    table = saved(PLAIN)
    os.remove(table["path"])
    async with asking(table) as ask:
        assert (await ask("00124"))[1].message == "status.csv: No such file or directory"
        saved(PLAIN)
        assert (await ask("00124"))[0]["00124"][0].status == "available"


@ensureDeferred
async def test_keys_as_the_members_system_exports_them(saved):
    table = saved("Record #,Status\nb33846327,Lost\n")
    assert (await items_of(table, "3384632", dialect="sierra"))[0].status == "lost"
    found, _ = await ask_once(
        saved("barcode,status\n012,Lost\n12,Missing\nab1,Available\n"), "012", "12", "AB1"
    )
    assert [item.status for (item,) in found.values()] == ["lost", "missing", "available"]


@given(st.binary(max_size=4), st.text("ab,;\"\r\n\t\0='", max_size=40))
def test_any_bytes_give_rows_or_a_message(start, text):
    try:
        lines = spreadsheet.text_lines(io.BytesIO(start + text.encode()), "cp1252")
        _, rows = spreadsheet.read_rows(lines, lambda cells: cells)
        assert all(line > 1 for line, _ in rows)
    except ValueError as error:
        assert "quote" in str(error) or "workbook" in str(error)


@pytest.mark.parametrize(
    "null", ["NULL", "null", "\\N", "-", "  -  -  ", " / / ", "0000-00-00", "00/00/00", "0000-00-00 00:00:00"]
)
@ensureDeferred
async def test_what_exports_write_for_no_value_is_empty_in_every_column(saved, null):
    row = ",".join("A" if column == "barcode" else null for column in COLUMNS)
    (item,) = await items_of(saved(f"{','.join(COLUMNS)}\n{row}", key="barcode"), "A")
    assert replace(item, as_of=None) == LiveItem(barcode="A")


@ensureDeferred
async def test_a_dash_is_a_status_if_the_member_defines_it(saved):
    (item,) = await items_of(saved("barcode,status,volume\nA,-,-"), "A", statuses={"-": "available"})
    assert (item.status_code, item.volume) == ("-", "")


@ensureDeferred
async def test_a_date_in_the_status_follows_day_first(saved):
    (item,) = await items_of(saved("barcode,status\nA,DUE 03-05-27"), "A", day_first=True)
    assert (item.status, item.due) == ("on_loan", date(2027, 5, 3))


def test_a_file_is_stale_after_stale_days(saved):
    table, day = saved(PLAIN), 24 * 3600
    os.utime(table["path"], (0, day))
    member = settings_for(table, stale_days=2).members["m"]
    ages = [status_file_age(member, days * day) for days in (1.5, 41)]
    assert [(age.is_stale, age.message) for age in ages] == [
        (False, "the status file status.csv is 12 hours old"),
        (True, "the status file status.csv is 40 days old"),
    ]
    os.remove(table["path"])
    assert status_file_age(member, 0) is status_file_age(None, 0) is None


@pytest.mark.parametrize(("other", "key"), [("b1125421x", "2100000"), ("b21000002", "21000001")])
@ensureDeferred
async def test_the_whole_file_shows_whether_sierra_numbers_have_check_digits(saved, other, key):
    numbers = [other, *(f"b{n}{check_digit(str(n))}" for n in range(2100000, 2100005))]
    table = saved("Record #,Status\n" + "".join(f"{number},Lost\n" for number in numbers))
    found, _ = await ask_once(table, "2100000", "21000001", dialect="sierra")
    assert [each for each, items in found.items() if items] == [key]


@ensureDeferred
async def test_flags_and_barcodes_that_a_spreadsheet_formatted_as_numbers(saved):
    (item,) = await items_of(saved("barcode;status;suppressed;lendable\n31.000.001;Lost;0.0;1,0"), "31000001")
    assert (item.suppressed, item.lendable) == (False, True)
