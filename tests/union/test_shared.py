"""Systems that several members share, and configurations that list only some members."""

import pytest
from pytest_twisted import ensureDeferred

from onshelf.errors import OperatorError
from onshelf.union import versions
from tests.support.server import wait_until
from tests.support.union import barcodes, book, koha, koha_deletion, sources


def item(library, barcode):
    return f"952 ## $a {library} $b {library} $y BK $p {barcode}"


TIDES = koha(1, "c1", "Tides", more="\n".join([item("ASH", "A"), item("BIR", "B"), item("CED", "C")]))
DUNES = koha(2, "c2", "Dunes", "D", "E", library="CED")


@ensureDeferred
async def test_one_load_serves_every_member_and_counts_the_unclaimed_libraries(county):
    summary = county.load("county", [TIDES, DUNES])
    assert "libraries that no member claims, left out: CED (2 records, 3 items)" in summary.notes
    assert county.state("county").counts_of("ashby") == (1, 1, 1)
    for member, own in (("ashby", ["A"]), ("birch", ["B"])):
        (title,) = await county.titles(members=[member])
        assert (sources([title]), barcodes(title)) == ([[f"{member}:c1"]], own)

    assert "CED (1 record, 2 items)" in county.update("county", [koha_deletion(1)]).notes[0]
    county.table["members"]["birch"]["libraries"] = ["BIR", "CED"]
    county.start()
    assert not county.state("county").unclaimed.summary()
    assert list(map(barcodes, await county.titles(members=["birch"]))) == [["D", "E"]]


@ensureDeferred
async def test_a_record_that_is_repeated_for_each_library_is_held_by_all_of_them(county):
    county.load(
        "county", [koha(1, "c1", "Tides", "A", library="ASH"), koha(1, "c1", "Tides", "B", library="BIR")]
    )
    (title,) = await county.titles()
    assert (sources([title]), barcodes(title)) == ([["ashby:c1", "birch:c1"]], ["A", "B"])


@ensureDeferred
async def test_a_database_gets_the_best_record_of_its_own_systems_without_other_members_notes(county):
    notes = "500 ## $a Signed. $5 ASH\n500 ## $a Water damage. $5 BIR\n504 ## $a Has an index.\n650 #0 $a Sea"
    county.load(
        "county", [koha(1, "c1", "Tides", more="\n".join([notes, item("ASH", "A"), item("BIR", "B")]))]
    )
    county.load("north", [book("n1", "Tides")])

    async def seen(*members):
        (title,) = await county.titles(members=members)
        return (
            title.record_source.member,
            title.record.id,
            [note.get("a") for note in title.record.find("500")],
        )

    assert await seen("north", "ashby", "birch") == ("ashby", "c1", ["Signed.", "Water damage."])
    assert await seen("north", "birch") == ("birch", "c1", ["Water damage."])
    assert await seen("north") == ("north", "n1", [])


@pytest.mark.parametrize("link", ["$w c1", "$0 1 $9 7", "$w (OCoLC)77"])
@ensureDeferred
async def test_a_part_belongs_to_whoever_holds_its_host(county, link):
    def host(library):
        return koha(1, "c1", "Tides", "A", more="035 ## $a (OCoLC)ocm00000077", library=library)

    county.load("county", [koha(2, "c2", "Dunes", more=f"773 0# $t Tides {link}"), host("ASH")])
    assert sources(await county.titles()) == [["ashby:c1"], ["ashby:c2"]]
    assert not county.state("county").unclaimed.summary()
    county.update("county", [host("BIR")])
    assert sources(await county.titles()) == [["birch:c1"], ["birch:c2"]]
    county.delete("county", "1")
    assert await county.titles() == []


def test_the_summary_names_a_field_that_looks_like_items_and_prints_a_map(local):
    fields = "996 ## $b 3100200300{0:02} $c QA76.{0} $l Stacks $s On shelf"
    summary = local.load("north", [book(f"b{n}", f"Chronicle {n}", fields.format(n)) for n in range(30)])
    assert "field 996 (30 seen) looks like items" in summary.notes[0]
    assert "[members.north.fields]" in summary.notes[0]


@ensureDeferred
async def test_a_trial_configuration_withdraws_nobody_and_undoes_no_override(county):
    county.load("county", [TIDES])
    county.load("north", [book("n1", "Dunes")])
    county.table["matching"] = {"force": [["ashby:c1", "north:n1"]]}
    county.start()
    whole, before = county.table, await county.titles()
    assert len(before) == 1

    county.table = {"systems": whole["systems"], "members": {"ashby": whole["members"]["ashby"]}}
    assert "county has other members or settings" in county.start(withdraws=False)[0]
    assert list(map(barcodes, await county.titles())) == [["A"]]
    county.table = whole
    assert await county.titles() == before


@ensureDeferred
async def test_a_search_applies_new_settings_only_while_no_server_runs(union):
    union.load("north", [book("n1", "Dunes")])
    with union.catalog() as server:
        await server.refresh()
        union.table["members"]["north"]["bare_records"] = "not_held"
        assert "searched as last loaded" in union.start(withdraws=False)[0]
        assert await union.ids() == ["n1"]
    with union.db() as db:
        wait_until(lambda: not db.is_served(), "the server's connections to close")
    union.start(withdraws=False)
    assert await union.ids() == []


def test_a_trial_configuration_does_not_upgrade_half_a_store(local, monkeypatch):
    local.load("north", [book("n1", "Dunes")])
    del local.table["members"]["north"]
    monkeypatch.setattr(versions, "DERIVATION_VERSION", 0)
    with pytest.raises(OperatorError, match="with the whole configuration"):
        local.start(withdraws=False)


def test_settings_that_do_not_affect_reading_derive_nothing_again(county):
    before = versions.reading_fingerprint(county.settings.systems["county"])
    county.table["members"]["ashby"] |= {"name": "Ashby", "tier": 3, "lends": False}
    county.table["systems"]["county"]["stale_days"] = 30
    assert versions.reading_fingerprint(county.settings.systems["county"]) == before


@ensureDeferred
async def test_renaming_a_member_gives_new_ids_to_the_titles_that_only_it_holds(local):
    export = [book("n1", "Tides"), book("n2", "Dunes")]
    local.load("north", export)
    local.load("south", [book("s1", "Tides")])
    shared, own = [(await local.title(id)).id for id in ("n1", "n2")]
    local.table["members"]["upland"] = local.table["members"].pop("north")
    local.load("upland", export)
    assert (await local.title("n1")).id == shared and (await local.title("n2")).id != own
