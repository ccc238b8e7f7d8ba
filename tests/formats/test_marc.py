import re
from collections import Counter
from datetime import UTC, date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from onshelf.formats import marc
from onshelf.marc import iso2709, marcxml, xml
from onshelf.marc.record import Field, Record
from onshelf.model import Holding, Item, Kind, Link, Order, Origin, Statement, Status, Title
from onshelf.settings.output import OutputSettings
from tests.support.records import field, record
from tests.support.z3950 import marcdump

OUTPUT = OutputSettings()
BIB = record("001 b1\n245 00 $a Études côtières\n650 #0 $a Coasts.\n856 40 $u http://example.org/all")
LENT = Item(
    id="i1",
    barcode="301",
    volume="v.1",
    copy="2",
    status=Status.ON_LOAN,
    status_text="Checked out",
    due=date(2027, 1, 15),
    holds=0,
    source=Origin.LIVE,
    as_of=datetime(2026, 12, 18, 20, tzinfo=UTC),
)
LOST = Item(id="i2", kind=Kind.INDEX, location="Annex", status=Status.LOST, permanent_status="Lost")
NORTH = Holding(
    member="north",
    record_id="b1",
    location="Stacks",
    call_number="GB450 .E8",
    scheme="lc",
    statements=(
        Statement(text="v.1-v.3", notes=("Lacks v.2:no.1",)),
        Statement(text="v.1/3", kind=Kind.INDEX),
    ),
    items=(LENT, LOST),
)
SOUTH = Holding(
    member="south",
    lendable=False,
    links=(Link(url="http://example.org/all"), Link(url="http://example.org/a", relation="version")),
    orders=(Order(text="1 copy ordered"),),
    items=(Item(),),
)


def title(*holdings, bib=BIB):
    return Title(id="t1", record=bib, sources=(), holdings=holdings)


def shelf(member, count, **more):
    items = (Item(barcode=f"{member}{n}", volume=f"v.{n}", status=Status.ON_LOAN) for n in range(count))
    return Holding(member=member, location="Stacks", call_number="QA1 .A1", items=tuple(items), **more)


def items_by_member(written):
    return Counter(each.get("a") for each in written.find("999"))


@pytest.mark.parametrize("bib", [BIB, Record.unpack(BIB.pack())], ids=["parsed", "stored"])
def test_every_members_holdings_are_embedded_and_told_apart(tmp_path, bib):
    assert marcdump(tmp_path, marc.iso2709(title(NORTH, SOUTH, bib=bib), OUTPUT))[4:-1] == [
        "856 40 $u http://example.org/all",
        "852 0  $8 1 $3 north #1 $a north $b Stacks $h GB450 .E8",
        "866  0 $8 1 $a v.1-v.3 $z Lacks v.2:no.1",
        "868  0 $8 1 $a v.1/3",
        "876    $3 north #1, v.1 $a i1 $p 301 $t 2",
        "878    $3 north #1 $a i2 $j Lost $l Annex",
        "852    $3 south #1 $a south $z 1 copy ordered",
        "856 41 $3 south #1 $u http://example.org/a",
        "999    $a north $b Stacks $c GB450 .E8 $p 301 $v v.1 $s on_loan $d 2027-01-15 $h 0 $t 2 $i i1 $w b1"
        " $z Checked out $o live $e 2026-12-18T20:00:00Z",
        "999    $a north $b Annex $c GB450 .E8 $s lost $i i2 $w b1 $o none",
        "999    $a south $s unknown $l no $o none",
    ]


def test_a_lone_holding_needs_no_label():
    location, statement, _, piece, *_ = marc.fields(title(NORTH), OUTPUT)
    assert (location.get("3"), statement.get("8"), piece.get("3")) == ("", "0", "v.1")


@pytest.mark.parametrize("status", Status)
def test_status_is_always_in_the_flat_field_and_never_in_876(status):
    holding = Holding(member="north", items=(Item(barcode="1", status=status),))
    _, piece, flat = marc.fields(title(holding), OutputSettings(item_tag="952"))
    assert (piece.tag, piece.get("j"), flat.tag, flat.get("s")) == ("876", "", "952", status.value)


def test_marc8_says_so_in_the_leader(tmp_path):
    raw = marc.iso2709(title(replace(NORTH, location="Dépôt 東")), OUTPUT, marc8=True)
    assert raw[9:10] == b" "
    assert "De\u0301po\u0302t 東" in "".join(marcdump(tmp_path, raw, "-f", "marc8", "-t", "utf8"))


def test_a_members_text_cannot_add_fields_or_subfields():
    odd = Holding(member="north", location="a\x1fsavailable\x1e\x1d\n<b>", items=(Item(),))
    for written in (
        iso2709.parse(marc.iso2709(title(odd), OUTPUT)),
        marcxml.from_element(xml.parse(marc.xml(title(odd), OUTPUT).encode())),
    ):
        assert written.first("999").all("s") == ["unknown"]


def test_brief_shortens_the_description_only():
    short = marc.brief(title(NORTH))
    assert (short.record.tags, short.holdings) == (["001", "245"], (NORTH,))


@pytest.mark.parametrize("marc8", [False, True])
def test_an_oversize_record_is_cut_fairly_and_says_how(tmp_path, marc8):
    last_is_in = shelf("big", 2999).items + (Item(barcode="free", status=Status.AVAILABLE),)  # noqa: RUF005
    whole = title(
        replace(shelf("big", 0), items=last_is_in), shelf("big", 1), shelf("large", 2000), shelf("small", 3)
    )
    raw = marc.iso2709(whole, OUTPUT, marc8=marc8)
    assert 99_000 < len(raw) <= 99_999 and marcdump(tmp_path, raw)
    written = iso2709.parse(raw)
    shown = items_by_member(written)
    assert [each.get("3") for each in written.find("852")] == ["big #1", "big #2", "large #1", "small #1"]
    assert shown["small"] == 3 and 0.9 < shown["big"] / shown["large"] < 1.1
    assert "free" in [each.get("p") for each in written.find("999")]
    assert written.value("500", "a").endswith(
        f"Left out: fields 876-878; {3001 - shown['big']} of 3001 items at big;"
        f" {2000 - shown['large']} of 2000 items at large."
    )
    assert marc.xml(whole, OUTPUT).count('tag="999"') == 5004


def test_the_876s_go_before_any_item_does():
    written = iso2709.parse(marc.iso2709(title(shelf("north", 1200)), OUTPUT))
    assert items_by_member(written) == {"north": 1200}
    assert written.value("500", "a").endswith("Left out: fields 876-878.")


def test_an_oversize_description_leaves_room_for_the_holdings():
    contents = [Field.of("505", "0 ", [("a", "Chapter. " * 3000)])] * 5
    written = iso2709.parse(marc.iso2709(title(NORTH, bib=BIB.extended(contents)), OUTPUT))
    assert items_by_member(written) == {"north": 2}
    assert written.value("245", "a") and "text in 505" in written.value("500", "a")


@settings(max_examples=12)
@given(
    st.lists(
        st.tuples(st.sampled_from([1, 3, 400]), st.sampled_from([0, 2]), st.sampled_from([0, 150])),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from([0, 60_000]),
    st.booleans(),
)
def test_however_large_the_record_every_member_shows_and_the_note_adds_up(members, note, marc8):
    holdings = [
        shelf(f"m{number}", items, statements=(Statement(text="é" * text),), notes=("é" * note * (n == 0),))
        for number, (count, items, text) in enumerate(members)
        for n in range(count)
    ]
    written = iso2709.parse(marc.iso2709(title(*holdings), OUTPUT, marc8=marc8))
    assert {each.get("a") for each in written.find("852")} >= {holding.member for holding in holdings}
    lost = re.findall(r"(\d+) of \d+ items", written.value("500", "a"))
    assert len(written.find("999")) + sum(map(int, lost)) == sum(len(holding.items) for holding in holdings)


def test_holdings_records_keep_the_members_coded_fields(tmp_path):
    coded = field("008 " + "0" * 32), field("853 20 $8 1 $a v."), field("863 41 $8 1.1 $a 1")
    serial = replace(
        NORTH, leader="00000cy  a22000004n 4500", marc=coded, items=(replace(LENT, field_link="1.1"),)
    )
    first, second = marc.holdings_records(title(serial, NORTH), OUTPUT)
    assert first.tags == ["001", "004", "008", "852", "853", "863", "876", "999"]
    assert second.tags == ["001", "004", "852", "866", "868", "876", "878", "999", "999"]
    assert (first.leader[6], first.leader[17:19], first.control("004")) == ("y", "4i", "b1")
    assert first.id != second.id and second.is_holdings
    assert "876    $8 1.1 $3 v.1 $a i1 $p 301 $t 2" in marcdump(tmp_path, *marc.holdings_iso2709(first))


def test_an_oversize_holdings_record_is_divided(tmp_path):
    (whole,) = marc.holdings_records(title(shelf("north", 2000)), OUTPUT)
    parts = marc.holdings_iso2709(whole)
    lines = marcdump(tmp_path, b"".join(parts))
    tags = Counter(line[:4] for line in lines)
    assert len(parts) > 1
    assert (tags["852 "], tags["876 "], tags["999 "]) == (len(parts), 2000, 2000)
