"""Which stored record an incoming one replaces or deletes, and the order of change files."""

import pytest
from pytest_twisted import ensureDeferred

from onshelf.errors import OperatorError
from onshelf.files.id_list import read_ids
from onshelf.union.load import parse
from onshelf.union.load.loader import load
from tests.support.union import (
    barcodes,
    book,
    counts,
    deletion,
    koha,
    koha_deletion,
    locations,
    shelf,
    shelf_of_books,
    sources,
    title_words,
)


async def copies(union):
    return sorted(map(barcodes, await union.titles()))


@ensureDeferred
async def test_records_that_share_a_001_keep_their_own_copies(union):
    union.table["members"]["north"]["dialect"] = "koha"
    union.load("north", [koha(1, "x", "Tides", "A"), koha(2, "x", "Tides", "B"), koha(3, "x", "Dunes", "C")])
    assert await copies(union) == [["A", "B"], ["C"]]
    assert len({title.id for title in await union.titles()}) == 2
    assert counts(union.update("north", [koha(2, "x", "Tides", "B", "D")])) == {"changed": 1, "merged": 1}
    assert await copies(union) == [["A", "B", "D"], ["C"]]
    assert counts(union.update("north", [koha_deletion(1)])) == {"deleted": 1}
    assert await copies(union) == [["B", "D"], ["C"]]


@ensureDeferred
async def test_a_changed_001_leaves_no_ghost_and_the_title_keeps_its_id(north_koha):
    north_koha.load("north", [koha(1, "old", "Tides", "A")])
    id = (await north_koha.title("old")).id
    assert counts(north_koha.update("north", [koha(1, "new", "Tides", "B")])) == {"changed": 1}
    (title,) = await north_koha.titles()
    assert (title.id, sources([title]), barcodes(title)) == (id, [["north:new"]], ["B"])


@ensureDeferred
async def test_sierra_is_identified_by_907_with_or_without_its_check_digit(local):
    local.table["members"]["north"]["dialect"] = "sierra"
    local.load(
        "north", [book("x", "Tides", "907 ## $a .b33846327"), book("x", "Dunes", "907 ## $a .b10000010")]
    )
    assert counts(local.update("north", [book("y", "Tides again", "907 ## $a .b33846327")])) == {"changed": 1}
    assert counts(local.delete("north", "b3384632")) == {"deleted": 1}
    assert await local.ids(title_words("dunes")) == await local.ids() == ["x"]


@ensureDeferred
async def test_a_001_is_never_mistaken_for_another_records_number(north_koha):
    north_koha.load("north", [koha(7, "12", "Tides", "A"), koha(12, "7", "Dunes", "B"), book("9", "Reefs")])
    north_koha.update("north", [koha_deletion(9)])
    assert counts(north_koha.update("north", [deletion("12")])) == {"deleted": 1}
    assert sorted(await north_koha.ids()) == ["7", "9"]
    assert "was not deleted" in north_koha.delete("north", "7").warnings.first[0]
    assert counts(north_koha.delete("north", "12")) == {"deleted": 1}
    assert await north_koha.ids() == ["9"]


@ensureDeferred
async def test_a_deletion_by_a_001_that_several_records_share_deletes_none_and_says_so(north_koha):
    north_koha.load("north", [koha(1, "x", "Tides", "A"), koha(2, "x", "Dunes", "B"), koha(3, "y", "Reefs")])
    for summary in (north_koha.update("north", [deletion("x")]), north_koha.delete("north", "x")):
        assert not counts(summary) and "record 1, 2" in summary.warnings.first[0]
    summary = north_koha.delete("north", "y", "z")
    assert counts(summary) == {"deleted": 1} and summary.warnings.first == ["no record has the id z"]
    assert await copies(north_koha) == [["A"], ["B"]]


@ensureDeferred
async def test_a_list_of_ids_deletes_holdings_records_too(union):
    union.load(
        "north", [book("1", "Tides"), shelf("h1", "1", "East"), shelf("h2", "1", "West"), book("2", "Dunes")]
    )
    assert counts(union.delete("north", "h1", "2")) == {"deleted": 2}
    assert list(map(locations, await union.titles())) == [["West"]]


@pytest.mark.parametrize(
    "saved",
    [
        b"12\nocm 7\n",
        b'12,"Tides\n13"\nocm 7,Dunes',
        b'\xef\xbb\xbf"12"\r\n\r\n"ocm 7",Tides\r\n',
        '# weeded\n 12\t2031\r="ocm 7"'.encode("utf-16"),
        b"sep=;\n12;Tides\nocm 7;Dunes\n\x1a",
    ],
)
def test_a_list_of_ids_is_read_however_it_was_saved(tmp_path, saved):
    (tmp_path / "ids").write_bytes(saved)
    assert read_ids(tmp_path / "ids") == ["12", "ocm 7"]


def test_an_error_page_or_a_marc_file_is_no_list_of_ids(local):
    for content in ([b"<html>\n404\n</html>"], [deletion("1")]):
        with pytest.raises(OperatorError, match="not a list of ids"):
            read_ids(local.write("ids", content))


@ensureDeferred
async def test_change_files_apply_in_order(north_koha):
    first = koha(1, "x", "Tides", "A", "B")
    north_koha.load("north", [first, koha(2, "y", "Dunes", "C")])
    monday = [koha(1, "x", "Tides", "A", "B", "W"), koha_deletion(2), koha(3, "z", "Reefs", "R")]
    tuesday = [koha(1, "x", "Tides and currents", "A"), koha(2, "y", "Dunes", "D"), koha_deletion(3)]
    assert counts(north_koha.update("north", monday, tuesday)) == {"changed": 2}
    assert await copies(north_koha) == [["A"], ["D"]]

    for name, records in (("c10.mrc", [first]), ("c9.mrc", tuesday)):
        north_koha.write(f"changes/{name}", records, days_old=len(name))
    (summary,) = load(north_koha.settings, ["north"], [north_koha.folder / "changes"], replaces=False)
    assert "c10.mrc was applied after" in summary.notes[-1]
    assert await copies(north_koha) == [["A", "B"], ["D"]]


@ensureDeferred
async def test_within_one_change_file_a_later_005_is_a_later_version_and_the_same_005_another_part(
    north_koha,
):
    def version(day, barcode):
        return koha(1, "x", "Tides", barcode, more=f"005 203101{day}120000.0")

    north_koha.load("north", [version("01", "A")])
    north_koha.update("north", [version("02", "B"), version("03", "C"), version("03", "D")])
    assert await copies(north_koha) == [["C", "D"]]
    north_koha.update("north", [koha(1, "x", "Tides", "A", "B"), koha(1, "x", "Tides", "A")])
    assert await copies(north_koha) == [["A"]]
    north_koha.update("north", [koha(1, "x", "Tides", "A", "B"), koha(1, "x", "Tides")])
    assert await copies(north_koha) == [[]]


@ensureDeferred
async def test_renumbering_removes_the_ghost_that_a_changed_001_left(union):
    load(union.settings, ["north"], [union.write("full.mrc", [koha(1, "old", "Tides", "A")], days_old=1)])
    union.update("north", [koha(1, "new", "Tides", "B")])
    union.table["members"]["north"]["dialect"] = "koha"
    union.start()
    assert await copies(union) == [["B"]] and union.state("north").records == 1


@ensureDeferred
async def test_records_that_turn_out_to_have_one_number_leave_both_title_ids(local):
    local.table["matching"] = {"forbid": [["north:old", "north:new"]]}
    local.load("north", [koha(1, "old", "Tides", "A"), koha(1, "new", "Tides", "A")])
    ids = [title.id for title in await local.titles()]
    local.table["members"]["north"]["dialect"] = "koha"
    local.start()
    assert [barcodes(await local.title(id)) for id in ids] == [["A"], ["A"]]


@ensureDeferred
async def test_files_that_have_not_changed_are_skipped_and_do_not_undo_updates(union):
    export = [book("1", "Tides"), book("2", "Dunes")]
    union.table["members"]["north"]["catalog"]["files"] = [str(union.write("north.mrc", export, days_old=2))]
    load(union.settings)
    union.update("north", [book("3", "Reefs")])
    assert load(union.settings)[0].skipped
    union.write("north.mrc", export)  # fetched again, with a new time
    assert load(union.settings)[0].skipped
    assert len(await union.ids()) == 3
    union.write("north.mrc", export, days_old=2)
    (summary,) = load(union.settings, replaces=True)
    assert counts(summary) == {"unchanged": 2, "deleted": 1} and "has undone it" in summary.notes[0]


@ensureDeferred
async def test_records_with_the_same_bytes_are_not_parsed_again(local, monkeypatch):
    monkeypatch.setattr("onshelf.files.chunks._CHUNK_RECORDS", 3)
    books = shelf_of_books(9)
    export = [*books[:6], shelf("h1", "b5", "East"), *books[6:], shelf("h2", "b8", "West")]
    local.load("north", export)
    parsed, parse_one = [], parse._parsed
    monkeypatch.setattr(parse, "_parsed", lambda *a: parsed.append(a[1].id) or parse_one(*a))
    export[4], export[6] = book("b4", "Tides"), shelf("h1", "b5", "Annex")
    assert counts(local.load("north", export)) == {"changed": 2, "unchanged": 9}
    assert parsed == ["b0", "b1", "b2", "b4", "h1"]  # the first chunk is the sample of the dialect
    assert [locations(await local.title(id)) for id in ("b5", "b8")] == [["Annex"], ["West"]]


@ensureDeferred
async def test_overrides_name_records_by_001_or_by_number(north_koha):
    records = [koha(1, "x", "Tides", "A"), koha(2, "y", "Dunes", "B"), koha(3, "z", "Reefs", "C")]
    twin = koha(4, "z", "Gulls", "D")
    north_koha.load("north", [*records, twin, koha(5, "w", "Tides", "E")])
    north_koha.table["matching"] = {
        "force": [["north:y", f"north:z~{parse.variant(twin)}"]],
        "forbid": [["north:x", "north:5"]],
    }
    assert north_koha.start() == []
    assert await copies(north_koha) == [["A"], ["B", "D"], ["C"], ["E"]]


@ensureDeferred
async def test_a_new_dialect_gives_stored_records_their_numbers_and_keeps_title_ids(union):
    union.load(
        "north",
        [koha(1, "x", "Tides"), shelf("h", "x", "East"), koha(2, "x", "Dunes"), koha(3, "y", "Reefs")],
    )
    before = {title.id: locations(title) for title in await union.titles()}
    union.table["members"]["north"]["dialect"] = "koha"
    union.start()
    assert {title.id: locations(title) for title in await union.titles()} == before
    assert counts(union.update("north", [koha_deletion(2)])) == {"deleted": 1}


@ensureDeferred
async def test_a_title_whose_last_holdings_record_is_deleted_is_not_held_where_that_is_set(local):
    local.table["members"]["north"]["bare_records"] = "not_held"
    local.load("north", [book("1", "Tides"), shelf("h1", "1")])
    local.delete("north", "h1")
    assert await local.ids() == []
