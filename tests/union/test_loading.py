"""What a load takes in, replaces, deletes and refuses."""

import base64
import json
import os

import pytest
from pytest_twisted import ensureDeferred

from onshelf.errors import OperatorError
from onshelf.marc import iso2709
from onshelf.union.load import derive
from onshelf.union.load.loader import load
from tests.support.records import record
from tests.support.union import (
    HOLDINGS,
    barcodes,
    book,
    counts,
    deletion,
    locations,
    shelf,
    shelf_of_books,
    title_words,
)

TIDES, DUNES, MARSHES = book("1", "Tides"), book("2", "Dunes"), book("3", "Salt marshes")


def koha_item(barcode, more=""):
    return f"952 ## $a MAIN $b MAIN $p {barcode} $y BK $7 0 $0 0 $1 0 {more}".strip()


@ensureDeferred
async def test_a_replacement_counts_and_applies_each_kind_of_change(union):
    assert counts(union.load("north", [TIDES, DUNES, MARSHES])) == {"added": 3}
    summary = union.load("north", [TIDES, book("2", "Dunes and grasses"), book("4", "Reefs")])
    assert counts(summary) == {"added": 1, "changed": 1, "unchanged": 1, "deleted": 1}
    assert sorted(await union.ids()) == ["1", "2", "4"]
    assert await union.ids(title_words("grasses")) == ["2"]


@ensureDeferred
async def test_an_update_changes_only_what_it_names(union):
    union.load("north", [TIDES, DUNES, MARSHES])
    summary = union.update(
        "north", [deletion("1"), book("2", "Dunes again"), book("4", "Reefs"), deletion("9")]
    )
    assert counts(summary) == {"added": 1, "changed": 1, "deleted": 1}
    assert sorted(await union.ids()) == ["2", "3", "4"]


@ensureDeferred
async def test_a_deletion_undoes_what_came_before_it_but_not_what_comes_after(local):
    assert counts(local.load("north", [TIDES, deletion("2"), DUNES], [deletion("1")])) == {"added": 1}
    assert await local.ids() == ["2"]


@ensureDeferred
async def test_the_summary_accounts_for_every_record_that_is_not_a_title(local):
    local.table["members"]["north"]["dialect"] = "koha"
    suppressed, again = book("2", "Dunes", "942 ## $n 1"), book("1", "Tides", koha_item("3001"))
    summary = local.load("north", [TIDES, TIDES, again, suppressed, deletion("3"), shelf("h1", "9")])
    assert await local.ids() == ["1"]
    assert [note.rpartition(": ")[2] for note in summary.notes] == ["1"] * 5
    for note, cause in zip(
        summary.notes, ("deleted", "repeats", "without", "hidden", "same id"), strict=True
    ):
        assert cause in note


@ensureDeferred
async def test_authority_records_are_counted_and_neither_become_titles_nor_replace_one(local):
    local.load("north", [TIDES])
    summary = local.update(
        "north", [record("001 1\n100 1# $a Marsh, Edith", "00000nz  a2200000n  4500"), DUNES]
    )
    assert counts(summary) == {"added": 1}
    assert summary.notes == ["authority and classification records, passed over: 1"]
    assert await local.ids(title_words("tides")) == ["1"]


def test_a_rejects_file_that_cannot_be_written_is_named_and_nothing_is_loaded(local):
    local.load("north", [TIDES])
    (local.settings.data_dir / "rejects").touch()
    with pytest.raises(OperatorError, match=r"cannot write .*north\.jsonl"):
        local.update("north", [DUNES, b"00026nam a2200025   4500\x1e\x1d"])
    assert counts(local.update("north", [DUNES])) == {"added": 1}


@ensureDeferred
async def test_an_update_tells_many_records_with_one_001_apart_by_title(union):
    union.load("north", [book("0", title) for title in ("Tides", "Dunes", "Reefs", "Gulls")])
    gone = book("0", "Reefs", leader=deletion("0").leader)
    changes = [book("0", "Tides", "852 ## $b Vault"), book("0", "Dunes", "852 ## $b Annex"), gone]
    assert counts(union.update("north", changes)) == {"changed": 2, "deleted": 1}
    assert sorted(map(locations, await union.titles())) == [[], ["Annex"], ["Vault"]]
    assert counts(union.update("north", [deletion("0")])) == {"deleted": 3}


@ensureDeferred
async def test_a_mistyped_leader_hides_neither_a_title_nor_a_holding(local):
    local.load("north", [book("1", "Tides", leader=HOLDINGS), shelf("h1", "1", leader=TIDES.leader)])
    (title,) = await local.titles()
    assert locations(title) == ["Stacks"]
    assert not title.record.is_holdings


@pytest.mark.parametrize("kept", [0, 4])
@ensureDeferred
async def test_a_replacement_that_would_remove_most_records_needs_force(union, kept):
    books = shelf_of_books(10)
    union.load("north", books)
    failure = str(union.load("north", books[:kept]).failure)
    assert f"remove {10 - kept} of its 10 records" in failure and "--force" in failure
    assert len(await union.ids()) == 10
    assert union.load("north", books[:kept], force=True).deleted == 10 - kept
    assert len(await union.ids()) == kept


def test_an_export_that_is_visibly_cut_off_or_lacks_its_holdings_file_is_refused(local):
    books, shelves = shelf_of_books(10), [shelf(f"h{n}", f"b{n}") for n in range(10)]
    local.load("north", books, shelves)
    assert "10 of its 10 holdings records" in str(local.load("north", books, []).failure)
    assert "cut off" in str(local.load("north", [*books[:7], iso2709.write(books[7])[:30]], shelves).failure)


@ensureDeferred
async def test_one_members_failure_leaves_it_as_it_was_and_the_others_load(union):
    union.load("north", [TIDES])
    files = [str(union.write("first.mrc", [TIDES, DUNES])), "missing.mrc"]
    union.table["members"]["north"]["catalog"]["files"] = files
    union.table["members"]["east"]["catalog"]["files"] = [files[0], str(union.write("x.txt", [b"not MARC"]))]
    union.table["members"]["south"]["catalog"]["files"] = [str(union.write("south.mrc", [MARSHES]))]
    north, south, east = load(union.settings)
    assert "missing.mrc" in str(north.failure) and "not a MARC file" in str(east.failure)
    assert counts(south) == {"added": 1}
    assert sorted(await union.ids()) == ["1", "3"]


@ensureDeferred
async def test_a_bad_record_costs_only_itself_and_is_filed_with_its_place(local):
    bad = b"00026nam a2200025 a 4500\x1e\x1d"
    summary = local.load("north", [TIDES, bad, DUNES])
    assert counts(summary) == {"added": 2, "rejected": 1}
    reject = json.loads(summary.rejects.path.read_text())
    assert (reject["record"], reject["offset"]) == (2, len(iso2709.write(TIDES)))
    assert reject["reason"] and base64.b64decode(reject["base64"]).startswith(bad[:24])
    assert not local.load("north", [TIDES, DUNES]).rejects.path.exists()


@ensureDeferred
async def test_a_record_that_breaks_its_dialect_costs_only_itself(local, monkeypatch):
    read = derive.HoldingsReader.read
    monkeypatch.setattr(
        derive.HoldingsReader,
        "read",
        lambda self, bib, *a, **k: read(self, bib, *a, **k) if bib.id == "1" else 1 / 0,
    )
    summary = local.load("north", [TIDES, DUNES])
    assert "record 2" in summary.rejects.first[0]
    assert await local.ids() == ["1"]


@ensureDeferred
async def test_records_without_001_keep_their_ids_as_their_items_change(local):
    def export(barcode):
        return [book("", "Tides", f"852 0# $b Stacks\n876 ## $a x $p {barcode}"), book("", "Dunes")]

    local.load("north", export("1"))
    before = await local.titles()
    assert counts(local.load("north", export("2"))) == {"changed": 1, "unchanged": 1}
    after = await local.titles()
    assert [(t.id, t.sources) for t in after] == [(t.id, t.sources) for t in before]
    assert len({title.sources[0].id for title in after}) == 2
    assert all(h.record_id == t.sources[0].id != "" for t in after for h in t.holdings)


@ensureDeferred
async def test_different_books_with_one_001_each_keep_the_holdings_that_follow_them(union):
    records = [book("1", "Tides"), shelf("h1", "1", "East"), book("1", "Dunes"), shelf("h2", "1", "West")]
    assert "2 different records" in union.load("north", records).warnings.first[0]
    records[1] = shelf("h1", "1", "Annex")
    union.load("north", records)
    union.update("north", [book("1", "Dunes", "856 42 $u https://example.org/review")])
    (tides,), (dunes,) = await union.titles(title_words("tides")), await union.titles(title_words("dunes"))
    assert (locations(tides), locations(dunes)) == (["Annex"], ["West"])


@ensureDeferred
async def test_a_record_repeated_for_its_items_has_each_item_once_in_its_latest_state(local):
    local.table["members"]["north"]["dialect"] = "koha"
    first = book("1", "Tides", f"{koha_item('A')}\n{koha_item('B')}")
    second = book("1", "Tides", f"{koha_item('B', '$q 2031-01-05')}\n{koha_item('C')}")
    summary = local.load("north", [first, first, second])
    assert "loaded once: 1" in summary.notes[0]
    (title,) = await local.titles()
    assert barcodes(title) == ["A", "B", "C"] and len(title.holdings) == len(title.sources) == 1
    assert [item.barcode for item in title.holdings[0].items if item.due] == ["B"]


@ensureDeferred
async def test_ids_that_the_engines_cannot_hold_as_they_are(union):
    long_id = os.urandom(3000).hex()
    odd = [book(long_id, "Tides"), shelf("h", long_id), book("a'\\\"%?", "Dunes"), book("a\0b", "Reefs")]
    assert counts(union.load("north", odd)) == {"added": 4}
    assert locations(await union.title(long_id)) == ["Stacks"]
    assert len(await union.ids()) == 3


@ensureDeferred
async def test_holdings_come_before_after_or_apart_from_their_parent(union):
    summary = union.load(
        "north",
        [shelf("h1", "1", "Before"), TIDES, shelf("h2", "1", "After"), DUNES, shelf("h4", "3", "Early")],
        [shelf("h3", "1", "Apart")],
    )
    assert summary.warnings.first == ["holdings record h4: its bibliographic record 3 is not loaded"]
    assert locations(await union.title("1")) == ["After", "Apart", "Before"]

    later = [MARSHES, shelf("h1", "2", "Moved"), deletion("h2", HOLDINGS), shelf("h5", "1", "Late")]
    summary = union.update("north", later)
    assert counts(summary) == {"added": 2, "changed": 1, "deleted": 1} and not summary.notes
    assert [locations(await union.title(id)) for id in "123"] == [["Apart", "Late"], ["Moved"], ["Early"]]


@ensureDeferred
async def test_holdings_find_a_parent_by_its_former_number_unless_two_have_it(union):
    union.load("north", [shelf("h1", "OLD7"), DUNES])
    union.update("north", [book("1", "Tides", "035 ## $a OLD7")])
    assert locations(await union.title("1")) == ["Stacks"]
    assert union.update("north", [book("3", "Reefs", "035 ## $a OLD7")]).warnings.count == 1
    assert locations(await union.title("1")) == locations(await union.title("3")) == []


@ensureDeferred
async def test_holdings_that_bear_their_parents_001_are_updated_as_a_set(local):
    local.load("north", [TIDES, shelf("1", "", "East"), shelf("1", "OLD7", "West")])
    assert locations(await local.title("1")) == ["East", "West"]
    local.update("north", [shelf("1", "OLD7", "West", "866 41 $a v.1-2")])
    assert locations(await local.title("1")) == ["East", "West"]
    local.update("north", [TIDES, shelf("1", "", "East"), shelf("1", "", "Annex")])
    assert locations(await local.title("1")) == ["Annex", "East"]


def test_the_summary_names_another_dialect_and_malformed_holdings(local):
    summary = local.load(
        "north", [book("1", "Tides", koha_item("A")), shelf("h1", "1", more="856 40 $z No address")]
    )
    assert 'look like the dialect "koha"' in summary.notes[0]
    assert "856" in summary.warnings.path.read_text()


@ensureDeferred
async def test_a_start_loads_only_files_that_are_new_or_changed(union):
    union.table["members"]["north"]["catalog"]["files"] = ["north.mrc"]
    assert "north was not loaded: cannot read" in union.start()[0]
    union.write("north.mrc", [TIDES, DUNES])
    union.start()
    union.update("north", [MARSHES])
    assert union.start() == []
    assert len(await union.ids()) == 3

    union.write("north.mrc", [])
    assert "north was not loaded" in union.start()[0]
    assert len(await union.ids()) == 3
    union.write("north.mrc", [DUNES, MARSHES])
    union.start()
    assert sorted(await union.ids()) == ["2", "3"]


@ensureDeferred
async def test_a_start_does_not_undo_a_replacement_from_another_file(local):
    local.table["members"]["north"]["catalog"]["files"] = [str(local.write("north.mrc", [TIDES]))]
    local.load("north", [TIDES, DUNES])
    local.start()
    assert len(await local.ids()) == 2
