"""876-878, with the standard's worked examples."""

import pytest

from onshelf.holdings.bound import unite
from onshelf.model import Kind, Origin, Status, Title
from tests.support.holdings import LOADED, everything, holding, item, items, mfhd, read, texts


def separate(text, **keywords):
    return "", mfhd(f"852 ## $b Main\n{text.strip()}", **keywords)


def test_example_i1_linked_without_a_caption():
    entry = read(
        *separate(
            "863 41 $8 1.2 $a 1993/1994\n"
            "876 ## $8 1.2 $a AAH8128-1-1 $t 2 $c $41.00 $d 19940622 $p A14802137389"
        )
    )
    (piece,) = items(entry)
    assert (piece.id, piece.barcode, piece.volume, piece.copy) == (
        "AAH8128-1-1",
        "A14802137389",
        "1993/1994",
        "2",
    )
    assert (piece.status, piece.source, piece.as_of) == (Status.UNKNOWN, Origin.NONE, None)
    assert "41.00" not in everything(entry)


def test_example_i2_supplement():
    piece = item(
        *separate(
            """
            854 10 $8 1 $a v. $b suppl. $i (year)
            864 41 $8 1.1 $a 10 $b 1 $o EU Alumni register $i 1997
            877 ## $8 1.1 $a ADX-8900-3 $e Alumni Assoc. anniversary gift $h Building use
            """
        )
    )
    assert piece.volume.startswith("v.10:suppl.1(1997)")
    assert (piece.kind, piece.restrictions, piece.lendable) == (Kind.SUPPLEMENT, ("Building use",), False)


def test_example_i3_temporary_location():
    piece = item(*separate("876 ## $3 v.5 $a 0045-2 $l Social Studies alcove"))
    assert (piece.volume, piece.location) == ("v.5", "Social Studies alcove")


@pytest.mark.parametrize("indicators", ["20", "41"])
def test_example_i4_notes(indicators):
    described = "876 ## $8 1.56 $a 2870958a $t 1 $z Pocket diskettes (4) $x Transfer to Reference"
    piece = item(*separate(f"863 {indicators} $8 1.56 $a 2001\n{described}"))
    assert (piece.volume, piece.notes) == ("2001", ("Pocket diskettes (4)",))


@pytest.mark.parametrize(("indicators", "months"), [("41", "01-06"), ("40", "1-6")])
def test_examples_i5_and_i12_lost(indicators, months):
    piece = item(
        *separate(
            f"""
            853 20 $8 1 $a v. $b no. $i (year) $j (month)
            863 {indicators} $8 1.5 $a 109 $b 1-6 $i 1990 $j {months}
            876 ## $8 1.5 $a AAA-1334 $j Lost $p A0043456788
            """
        )
    )
    assert piece.volume == "v.109:no.1(1990:Jan.)-v.109:no.6(1990:June)"
    assert (piece.status, piece.source, piece.as_of) == (Status.LOST, Origin.PERMANENT, LOADED)
    assert piece.permanent_status == "Lost"


def test_example_i6_pieces_of_a_statement():
    held = holding(
        *separate(
            """
            866 31 $8 1 $a v.55-56 $z lack v.55:no.4, 56:no.1,4
            876 ## $3 v.56:no.2-3 $a ACC1323 $p 00014346345
            876 ## $3 v.55:no.1-3 $a ACC1322 $p 00014361655 $c $6.00
            """
        )
    )
    assert held.statements[0].notes == ("lack v.55:no.4, 56:no.1,4",)
    assert [piece.volume for piece in held.items] == ["v.55:no.1-3", "v.56:no.2-3"]


@pytest.mark.parametrize(
    ("field", "number", "barcode"),
    [
        ("$a AAH8128-1-1 $p A14802137389", "AAH8128-1-1", "A14802137389"),
        ("$a AAH8128-1-1 $c $13.75 $p A14802137389", "AAH8128-1-1", "A14802137389"),
        ("$a ABH8998-1-1 $c $6.00 (discounted)", "ABH8998-1-1", ""),
        ("$a XZX1222-1 $d 19940622 $p A1234567", "XZX1222-1", "A1234567"),
        (
            "$a AAH8128-2-1 $c 12.00 $p A14812385910 $r A14821385083 $x Re-catalog",
            "AAH8128-2-1",
            "A14812385910",
        ),
        (
            "$a AAH8128-2-1 $c 12.00 $p A14812385910 $q A14821385083 $x Re-catalog",
            "AAH8128-2-1",
            "A14812385910",
        ),
    ],
)
def test_examples_i7_to_i9_one_copy_needs_no_link(field, number, barcode):
    entry = read(f"852 0# $a TxAM $b Stacks $h HD9195.A5 $i W5\n876 ## {field}")
    (held,) = entry.holdings
    assert (held.location, held.call_number) == ("Stacks", "HD9195.A5 W5")
    assert [(piece.id, piece.barcode) for piece in held.items] == [(number, barcode)]
    assert not any(
        staff in everything(entry) for staff in ("13.75", "6.00", "12.00", "Re-catalog", "A14821385083")
    )


@pytest.mark.parametrize("name", ["$3 SSRR copy", "$3 ssrr  Copy", "$t 2", "$3 c.2"])
@pytest.mark.parametrize("is_separate", [True, False])
def test_example_i10_the_item_names_its_copy(name, is_separate):
    fields = "852 0# $a DLC $b MRR $t 1\n852 0# $a DLC $b SSRR $t 2\n852 0# $b Z $t 3\n"
    fields += f"876 ## {name} $a 00019779439 $e CIP"
    entry = read("", mfhd(fields)) if is_separate else read(fields)
    found = [(held.location, [piece.volume for piece in held.items]) for held in entry.holdings]
    assert found == [("MRR", []), ("SSRR", [""]), ("Z", [])]


def test_example_i11_restricted_pieces():
    held = holding(
        *separate(
            """
            866 ## $8 0 $a v.1-4
            876 ## $3 v.1/2 $a ABH1332-1-1 $h Room use only $p A14893829302
            876 ## $3 v.3/4 $a ABH1332-1-2 $h Room use only $p A14839283910
            """
        )
    )
    assert texts(held) == ["v.1-4"]
    assert [(p.volume, p.lendable, p.status) for p in held.items] == [
        ("v.1/2", False, Status.UNKNOWN),
        ("v.3/4", False, Status.UNKNOWN),
    ]


def test_example_i12_each_piece_has_its_own_place():
    held = holding(
        *separate(
            """
            863 40 $8 1.5 $a 110 $b 1-6 $i 1991 $j 1-6
            863 40 $8 1.6 $a 110 $b 7-12 $i 1991 $j 7-12
            876 ## $8 1.6 $a AAA1000-1-6 $l Reference $p A1481283892
            876 ## $8 1.5 $a AAA1000-1-4 $l Reserve Room $p A1481283808
            """
        )
    )
    assert [(p.field_link, p.location) for p in held.items] == [("1.5", "Reserve Room"), ("1.6", "Reference")]


def test_example_i13_one_of_two_copies_is_lost():
    piece = item(
        "", mfhd("852 01 $a DLC $b MRR\n876 ## $a 80006537 $j Lost $t 2", kind="x", fixed={17: "002"})
    )
    assert (piece.copy, piece.status) == ("2", Status.LOST)


def test_example_i14_indexes():
    held = holding(
        *separate(
            """
            866 #0 $8 0 $a v. 5
            868 #0 $8 0 $a Chronological Index
            868 #0 $8 0 $a Alphabetic Index
            878 ## $3 Chronological index $a ABH1332-1-4 $p A14828301588
            878 ## $3 Alphabetic index $a ABH1332-1-5 $p A14801389752
            876 ## $3 v.5 $a ABH1332-1-3 $p A14828301589
            """
        )
    )
    assert [statement.kind for statement in held.statements] == [Kind.BASIC, Kind.INDEX, Kind.INDEX]
    assert [(piece.kind, piece.volume) for piece in held.items] == [
        (Kind.BASIC, "v.5"),
        (Kind.INDEX, "Alphabetic index"),
        (Kind.INDEX, "Chronological index"),
    ]


def test_sequence_10_is_not_sequence_1():
    fields = "853 20 $8 1 $a v.\n863 41 $8 1.1 $a 1\n863 41 $8 1.10 $a 10\n876 ## $8 1.10 $p 31"
    assert item(*separate(fields)).volume == "v.10"


def test_an_item_that_links_to_nothing_is_still_shown():
    entry = read(*separate("863 41 $8 1.1 $a 1\n876 ## $8 7.7 $p 31"))
    assert [piece.barcode for piece in items(entry)] == ["31"]
    assert "record h1, field 876: its $8 7.7 matches no 863" in entry.warnings


def test_barcodes_in_863_and_852_are_items_where_there_are_no_item_fields():
    piece = item(*separate("853 20 $8 1 $a v.\n863 41 $8 1.1 $a 4 $p 31 $t 2"))
    assert (piece.barcode, piece.volume, piece.copy) == ("31", "v.4", "2")
    assert item("852 ## $b Main $p 32").barcode == "32"
    assert item("852 ## $b Main $p 32\n876 ## $a 7 $p 32").id == "7"


def test_only_lasting_facts_are_a_permanent_status():
    assert [
        (p.status, p.permanent_status, p.status_text)
        for p in items(
            read(
                "852 ## $b Main\n876 ## $p 1 $j Checked out\n876 ## $p 2 $j kat\n"
                "876 ## $p 3 $j Available $h In Library Use"
            )
        )
    ] == [
        (Status.ON_LOAN, "", "Checked out"),
        (Status.UNKNOWN, "", "kat"),
        (Status.LIBRARY_USE, "", "Available"),
    ]


def title(*fields):
    entry = read("852 ## $b Main\n" + "\n".join(fields))
    return Title(id=fields[0], record=entry.record, sources=(entry.source,), holdings=entry.holdings)


@pytest.mark.parametrize("name", ["$p 3001", "$a i3001"])
def test_bound_withs_are_one_piece_with_one_status(name):
    titles = unite([title(f"876 ## {name} $3 v.1", "876 ## $p 3002 $3 v.2"), title(f"876 ## {name} $j Lost")])
    assert [(p.status, p.bound_with) for p in items(*titles)] == [
        (Status.LOST, True),
        (Status.UNKNOWN, False),
        (Status.LOST, True),
    ]


@pytest.mark.parametrize(
    ("one", "other"), [("$a 1", "$a 1"), ("$p none", "$p none"), ("$a i300 $p 1", "$a i300 $p 2")]
)
def test_a_shared_number_that_names_no_piece_binds_nothing(one, other):
    titles = (title(f"876 ## {one}"), title(f"876 ## {other} $j Lost"))
    assert unite(titles) == titles


def test_volumes_bound_together_are_one_item():
    assert item("852 ## $b Main\n876 ## $3 v.10 $p 31\n876 ## $3 v.1 $p 31").volume == "v.10, v.1"
