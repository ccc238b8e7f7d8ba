"""What a member's configuration changes: the field map, names, statuses, rules and the circulation id."""

import re
import tomllib
from datetime import date

import msgspec
import pytest

from onshelf.holdings import rules
from onshelf.holdings.reader import HoldingsReader
from onshelf.model import Holding, Item, Origin, Status
from onshelf.settings.member import Member
from tests.support.holdings import LOADED, bib, holding, item, items, read
from tests.support.needs import ROOT

FIELDS = {
    "tag": "995",
    "barcode": "f",
    "library": "b",
    "location": "e",
    "temporary_location": "j",
    "call_number": "kl",
    "volume": "v",
    "item_type": "r",
    "status": "o",
    "due": "n",
    "holds": "h",
    "note": "u",
    "suppressed": {"s": ["1"]},
}
COPIES = """
995 ## $f 1 $b MAIN $e stacks $k QA1 $l .B2 $r BOOK $o On shelf $h 0
995 ## $f 2 $b MAIN $e stacks $k QA1.B2 $r DVD $o d $j desk $u Torn
995 ## $f 3 $b MAIN $e office $o d $n 2027-03-05
995 ## $f 4 $b MAIN $e stacks $s 1
"""


def test_a_field_map_needs_no_code():
    entry = read(COPIES, fields=FIELDS)
    assert [(held.location, held.call_number) for held in entry.holdings] == [
        ("MAIN stacks", "QA1 .B2"),
        ("MAIN office", ""),
    ]
    first, second, third = items(entry)
    assert (first.status, first.holds, first.source, first.as_of) == (
        Status.AVAILABLE,
        0,
        Origin.FILE,
        LOADED,
    )
    assert (second.status, second.status_text, second.location, second.notes) == (
        Status.UNKNOWN,
        "d",
        "desk",
        ("Torn",),
    )
    assert third.due == date(2027, 3, 5)


def test_a_field_map_outranks_the_dialect_for_its_tag():
    assert (
        item("945 ## $l main $i 1 $b 2", dialect="sierra", fields={"tag": "945", "barcode": "b"}).barcode
        == "2"
    )


def test_an_ambiguous_date_names_the_setting():
    copy = "995 ## $f 1 $n 5/3/2027"
    assert "set day_first" in read(copy, fields=FIELDS).warnings[0]
    entry = read(copy, fields=FIELDS, day_first=True)
    assert (items(entry)[0].due, items(entry)[0].status, entry.warnings) == (
        date(2027, 3, 5),
        Status.ON_LOAN,
        (),
    )


def test_an_override_reads_a_local_code_but_cannot_shelve_a_loan():
    found = items(read(COPIES, fields=FIELDS, statuses={"d": "library_use"}))
    assert [piece.status for piece in found] == [Status.AVAILABLE, Status.LIBRARY_USE, Status.ON_LOAN]


@pytest.mark.parametrize(
    ("rule", "left"),
    [
        ({"locations": ["office"]}, "12"),
        ({"locations": ["MAIN/stacks"]}, "3"),
        ({"locations": ["desk"]}, "13"),
        ({"locations": ["MAIN"]}, ""),
        ({"item_types": ["DVD"]}, "13"),
        ({"status_codes": ["d"]}, "1"),
        ({"status_codes": ["d"], "locations": ["office"]}, "12"),
    ],
)
def test_rules_hide(rule, left):
    entry = read(COPIES, fields=FIELDS, rules=[{**rule, "hidden": True}])
    assert "".join(piece.barcode for piece in items(entry)) == left
    assert all(held.items for held in entry.holdings if held.location)


@pytest.mark.parametrize("name", ["KU/ST", "Staff Office", "staff office", "Back Room"])
def test_a_rule_names_a_location_by_its_code_or_either_name(name):
    settings = {"rules": [{"locations": [name], "hidden": True}], "locations": {"KU/ST": "Back Room"}}
    member = msgspec.convert({"code": "north", **settings}, Member)
    office = {"location": "Staff Office", "location_code": "KU/ST"}
    stacks = Holding(member="north", location="Stacks", items=(Item(id="1"), Item(id="2", **office)))
    assert rules.apply(member, Holding(member="north", **office)) is None
    assert [piece.id for piece in rules.apply(member, stacks).items] == ["1"]


def test_a_record_whose_holdings_are_all_hidden_by_rule_has_none():
    assert read(COPIES, fields=FIELDS, rules=[{"locations": ["MAIN"], "hidden": True}]).holdings == ()


def test_the_last_rule_on_lending_wins():
    entry = read(
        COPIES, fields=FIELDS, rules=[{"lendable": False}, {"item_types": ["BOOK"], "lendable": True}]
    )
    assert [piece.lendable for piece in items(entry)] == [True, False, False]


@pytest.mark.parametrize(
    ("names", "shown"),
    [
        ({"Main": "Main Library"}, "Main Library ref Oversize"),
        ({"ref": "Reference"}, "Main Reference Oversize"),
        ({"Main": "Central", "ref": "Reference"}, "Central Reference Oversize"),
        ({"Main/ref": "Reading Room", "ref": "Reference"}, "Reading Room"),
        ({"other": "Other"}, "Main ref Oversize"),
    ],
)
def test_display_names_survive_being_applied_again(names, shown):
    held = holding("852 ## $b Main $c ref $c Oversize", locations=names)
    assert held.location == shown
    assert rules.apply(Member(code="north", locations=names), held) == held


def test_a_bare_holding_passes_the_rules():
    member = msgspec.convert({"code": "north", "rules": [{"locations": ["x"], "hidden": True}]}, Member)
    assert rules.apply(member, Holding(member="north")) == Holding(member="north")


def test_the_circulation_id_can_be_configured():
    assert read("907 ## $a .b33846327\n035 ## $a 77").source.circulation_id == ""
    assert read("035 ## $a 77", circulation_id="035a").source.circulation_id == "77"
    assert (
        read("902 ## $a .b33846327", dialect="sierra", circulation_id="902a").source.circulation_id
        == "3384632"
    )


def test_a_record_without_001_can_be_named_by_its_content():
    reader = HoldingsReader(Member(code="north"))
    names = [
        reader.source(bib(note).without({"001"})).id for note in ("500 ## $a A", "500 ## $a A", "500 ## $a B")
    ]
    assert names[0] == names[1] != names[2]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"circulation_id": "907$a"}, 'such as "907a"'),
        ({"fields": {"tag": "95", "barcode": "p"}}, "not the tag of a data field"),
        ({"fields": {"tag": "995"}}, "names no subfield"),
        ({"fields": {"tag": "995", "barcode": "$p"}}, "barcode: write subfield codes alone"),
        ({"rules": [{"locations": ["x"]}]}, "does nothing"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(msgspec.ValidationError, match=message):
        read(**keys)


def manual_examples(page):
    examples = re.findall(r"```toml\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.DOTALL)
    return [tomllib.loads(example)["members"]["north"] | {"catalog": None} for example in examples]


def test_the_manuals_joined_map_works():
    fields = "961 ## $8 7 $M AAA $c Annex $h Q1\n962 ## $8 7 $a v.1-9\n963 ## $H 7 $b 31"
    held = holding(fields, **manual_examples("dialects")[1])
    assert (held.location, held.statements[0].text, held.items[0].barcode) == ("Annex", "v.1-9", "31")


def test_the_manuals_settings_work():
    keys = manual_examples("holdings")[0] | manual_examples("dialects")[0]
    held = holding("995 ## $f 31 $e mstk $o d\n995 ## $f 32 $e staff\n995 ## $f 33 $e mstk $s 1", **keys)
    assert (held.location, [piece.status for piece in held.items]) == ("Main Stacks", [Status.LIBRARY_USE])
