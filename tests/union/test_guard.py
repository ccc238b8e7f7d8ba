"""Loads that look like a mistake are refused, and the refusal is on record."""

import gzip
import zipfile
from pathlib import Path

import pytest
from pytest_twisted import ensureDeferred

from onshelf.marc import iso2709, kinds, marcxml, mrk
from onshelf.union.load.loader import load
from tests.support.records import record
from tests.support.union import book, counts, koha

EXPORT = [koha(n, f"b{n}", f"Chronicle {n}", f"A{n}") for n in range(1, 25)]
UNIMARC = record("001 u\n100 ## $a 20010101d2001    u  y0frey50      ba\n200 1# $a Marées $f Edith Marsh")
AUTHORITY = record("001 a\n100 1# $a Marsh, Edith", "00000nz  a2200000n  4500")
UNIMARC_AUTHORITY = record(
    "001 a\n100 ## $a 20010101afrey50      ba0\n250 ## $a Mer", "00000nx   2200000   450 "
)


@pytest.mark.parametrize(
    ("last_part", "flaw"),
    [
        ([b"<html><body>502 Bad Gateway</body></html>"], "is not a MARC file"),
        ([b'{"error": "token expired"}'], "is not a MARC file"),
        ([], "holds no records"),
        ([b'<collection xmlns="http://www.loc.gov/MARC21/slim"/>'], "holds no records"),
        ([EXPORT[22], bytes(400)], "NUL bytes"),
        ([EXPORT[22], bytes(40_000)], "NUL bytes"),
        ([bytes(4000), EXPORT[23]], "NUL bytes"),
        ([bytes(4000)], "NUL bytes"),
        ([EXPORT[22], b"<html>500</html>"], "ends in something"),
        ([EXPORT[22], b"Fatal error: out of memory"], "ends in something"),
        ([mrk.write(EXPORT[22]).encode(), b"\n<!DOCTYPE html>"], "a web page"),
        ([b"<html>502</html>", EXPORT[23]], "a web page"),
        (
            [b"<collection><html>502</html>", marcxml.write(EXPORT[23]).encode(), b"</collection>"],
            "a web page",
        ),
    ],
)
def test_an_export_with_one_damaged_part_needs_force(north_koha, last_part, flaw):
    def load_parts(last, **options):
        north_koha.write("export/1.mrc", EXPORT[:22])
        north_koha.write("export/2.mrc", last)
        return load(north_koha.settings, ["north"], [north_koha.folder / "export"], **options)[0]

    load_parts(EXPORT[22:])
    failure = str(load_parts(last_part).failure)
    assert "2.mrc" in failure and flaw in failure and "--force" in failure
    assert north_koha.state("north").records == 24
    assert load_parts(last_part, force=True).deleted


def test_an_empty_archive_or_folder_is_an_empty_part(north_koha):
    north_koha.load("north", EXPORT)
    zipfile.ZipFile(north_koha.folder / "part.zip", "w").close()
    (north_koha.folder / "part").mkdir()
    for name in ("part.zip", "part"):
        paths = [north_koha.write("1.mrc", EXPORT[:20]), north_koha.folder / name]
        assert f"{name} holds no records" in str(load(north_koha.settings, ["north"], paths)[0].failure)


def test_a_file_of_notes_that_was_always_there_does_not_stop_ordinary_deletions(north_koha):
    north_koha.write("export/README", [b"Exported nightly."])
    for export in (EXPORT, EXPORT[:20]):
        north_koha.write("export/1.mrc", export)
        (summary,) = load(north_koha.settings, ["north"], [north_koha.folder / "export"])
    assert counts(summary) == {"unchanged": 20, "deleted": 4, "rejected": 1}


def test_a_change_file_may_be_empty_but_not_cut_off(north_koha):
    north_koha.load("north", EXPORT)
    assert not counts(north_koha.update("north", []))
    cut = [EXPORT[0], iso2709.write(EXPORT[1])[:200]]
    assert "is cut off, and changes may be missing" in str(north_koha.update("north", cut).failure)


@pytest.mark.parametrize("title", ["Annals of harbour {}", "Chronicle {}"])
@ensureDeferred
async def test_another_librarys_export_with_the_same_ids_needs_force(union, title):
    union.table["members"]["north"]["dialect"] = "koha"
    union.load("north", EXPORT)
    before = await union.titles()
    theirs = [koha(n, f"b{n}", title.format(n), f"Z{n}") for n in range(1, 25)]
    assert "the right library's export" in str(union.load("north", theirs).failure)
    assert await union.titles() == before
    assert counts(union.load("north", theirs, force=True)) == {"changed": 24}


def test_one_file_of_another_library_or_without_items_needs_force(north_koha):
    rest = [koha(n, f"b{n}", f"Chronicle {n}", f"A{n}") for n in range(25, 80)]
    north_koha.load("north", EXPORT, rest)
    theirs = [koha(n, f"b{n}", f"Annals of harbour {n}", f"Z{n}") for n in range(1, 25)]
    for summary in (north_koha.load("north", theirs, rest), north_koha.update("north", theirs)):
        assert "north-0.mrc gives 24 ids to other titles" in str(summary.failure)
    bare = [koha(n, f"b{n}", f"Chronicle {n}") for n in range(1, 25)]
    assert "north-0.mrc has no items" in str(north_koha.load("north", bare, rest).failure)
    assert north_koha.load("north", bare + rest).items == 55  # weeding


def test_a_change_to_every_record_is_not_another_library(north_koha):
    north_koha.load("north", EXPORT)
    edited = [koha(n, f"c{n}", f"Chronicle {n} revised", f"A{n}", f"B{n}") for n in range(1, 25)]
    assert str(north_koha.load("north", edited)).endswith("; 48 items in all")


def test_an_export_or_an_update_without_its_items_needs_force(north_koha):
    north_koha.load("north", EXPORT)
    bare = [koha(n, f"b{n}", f"Chronicle {n}") for n in range(1, 25)]
    assert "remove 24 of its 24 items" in str(north_koha.load("north", bare[:12], bare[12:]).failure)
    assert "24 records would lose theirs" in str(north_koha.update("north", bare).failure)
    assert north_koha.update("north", bare[:3]).items == 21
    assert north_koha.load("north", bare, force=True).items == 0


def test_an_export_without_its_embedded_holdings_needs_force(local):
    local.load("north", [book(f"b{n}", f"Chronicle {n}", "852 0# $b Stacks") for n in range(5)])
    failure = local.load("north", [book(f"b{n}", f"Chronicle {n}") for n in range(5)]).failure
    assert "remove 5 of its 5 holdings" in str(failure)


def test_a_shared_export_that_lacks_one_library_needs_force(county):
    ashby = [koha(n, f"b{n}", f"Chronicle {n}", f"A{n}", library="ASH") for n in range(1, 31)]
    birch = [koha(n, f"b{n}", f"Chronicle {n}", f"A{n}", library="BIR") for n in range(31, 51)]
    county.load("county", ashby + birch)
    assert "20 of its 20 records from the member birch" in str(county.load("county", ashby).failure)


@pytest.mark.parametrize(
    ("other", "name"), [(UNIMARC, "UNIMARC"), (UNIMARC_AUTHORITY, "UNIMARC"), (AUTHORITY, "authority")]
)
def test_unimarc_and_authority_files_are_named_and_refused(local, other, name):
    assert name in kinds.refusal([other]) and not kinds.refusal([other, *EXPORT])
    assert f"north-1.mrc: it holds {name} records" in str(local.load("north", EXPORT, [other]).failure)
    summary = local.load("north", [other, *EXPORT])
    assert counts(summary) == {"added": 24} and name in summary.notes[0]


def test_a_start_does_not_read_refused_files_again_but_tries_again_after_another_failure(local, monkeypatch):
    local.table["members"]["north"]["catalog"]["files"] = ["north.gz"]
    local.write("north.gz", [gzip.compress(b"".join(map(iso2709.write, EXPORT)))])
    local.table["limits"] = {"decompressed_bytes": 1000}
    assert "limits.decompressed_bytes" in local.start()[0]
    del local.table["limits"]
    local.start()
    assert local.state("north").records == 24

    local.write("north.gz", EXPORT[:2])
    refusal = local.start()
    monkeypatch.setattr("onshelf.union.load.transaction.read_chunks", None)
    assert local.start() == refusal and "--force" in refusal[0]


@pytest.mark.parametrize("make", [Path.mkdir, Path.touch])
def test_an_empty_folder_or_file_is_not_a_first_export(local, make):
    make(local.folder / "north")
    local.table["members"]["north"]["catalog"]["files"] = ["north"]
    assert "no export has arrived" in local.start()[0] and not local.state("north").is_loaded


def test_a_refused_export_stays_on_record_through_updates(local):
    local.load("north", EXPORT)
    local.load("north", EXPORT[:2])
    local.delete("north", "b1")
    assert local.state("north").failed
    local.load("north", EXPORT)
    assert not local.state("north").failed


def test_a_failure_is_on_record_until_a_load_succeeds(union):
    union.table["members"]["north"]["catalog"]["files"] = ["north.mrc"]
    assert "north was not loaded" in union.start()[0]
    assert "cannot read" in union.state("north").failure and not union.state("north").is_loaded
    path = union.write("north.mrc", EXPORT)
    union.start()
    assert not union.state("north").failed

    path.rename(union.folder / "away.mrc")
    load(union.settings)
    with union.catalog() as catalog:
        assert "cannot read" in catalog.load_states()["north"].failure
    (union.folder / "away.mrc").rename(path)
    assert load(union.settings)[0].skipped and not union.state("north").failed

    union.update("north", [UNIMARC])
    assert load(union.settings)[0].skipped and "UNIMARC" in union.state("north").failure
