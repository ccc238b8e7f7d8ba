import pytest
from msgspec.structs import replace

from onshelf.formats import marc, opac
from onshelf.formats.sharing import Sharing
from onshelf.marc import iso2709
from onshelf.model import Holding, Item, Link, Order, Relationship, Source, Statement, Status, Title
from onshelf.settings.member import Member
from onshelf.settings.output import OutputSettings
from tests.support.records import field, record

MEMBERS = {
    "north": Member(code="north", name="North", symbol="ISIL:US-N"),
    "first": Member(code="first", symbol="first", tier=0),
    "paused": Member(code="paused", symbol="paused", lends=False),
}
RESHARE, GERMAN = Sharing(False, MEMBERS), Sharing(True, MEMBERS)
FREE = Item(id="i1", barcode="301", volume="v.1", item_type="BOOK", status=Status.AVAILABLE)
LINK = Link(url="https://example.org/", materials="1990-2000")


def held(*items, member="north", **more):
    return Holding(member=member, record_id="b1", items=items, **more)


def title(*holdings, **more):
    bib = record("001 b1\n245 00 $a Tides\n924 0# $a theirs $b DE-1 $d c")
    sources = tuple(Source(member=each.member, id="b1") for each in holdings)
    return Title(id="t1", record=bib, sources=sources, holdings=holdings, **more)


def written(sharing, one):
    return iso2709.parse(marc.iso2709(one, OutputSettings(), sharing))


def test_reshares_shape():
    one = title(held(FREE, location="Stacks", call_number="Q1"), held(links=(LINK,)))
    bib = written(RESHARE, one)
    assert bib.id == "t1"
    assert bib.find("852", "924", "999") == [
        field("999 10 $i t1 $l b1 $s ISIL:US-N"),
        field("999 12 $l b1 $s ISIL:US-N $i North $t BKS $u https://example.org/ $z 1990-2000"),
        field(
            "999 11 $l b1 $s ISIL:US-N $i North $t BKS "
            "$a Stacks $b 301 $c Q1 $v v.1 $x BOOK $y i1 $p LOANABLE"
        ),
    ]


def test_the_924_shape_has_the_id_that_the_members_own_system_uses():
    one = title(held(call_number="Q1", statements=(Statement(text="v.1-v.9"),)))
    one = replace(one, sources=(Source(member="north", id="b1", circulation_id="9912"),))
    assert written(GERMAN, one).find("852", "924", "999") == [
        field("924 0# $a 9912 $b US-N $d c $g Q1 $z v.1-v.9")
    ]


@pytest.mark.parametrize(
    ("holding", "policies", "code"),
    [
        (held(FREE), ["LOANABLE"], "c"),
        (held(Item(status=Status.ON_LOAN)), ["LOANABLE"], "c"),
        (held(), ["LOANABLE"], "c"),
        (held(replace(FREE, lendable=False)), ["UNLOANABLE"], "b"),
        (held(Item(status=Status.LIBRARY_USE)), ["UNLOANABLE"], "b"),
        (held(lendable=False), ["UNLOANABLE"], "b"),
        (held(Item(status=Status.MISSING)), ["UNLOANABLE"], "d"),
        (held(orders=(Order(text="1 copy ordered"),)), ["UNLOANABLE"], "d"),
        (held(replace(FREE, lendable=True), member="paused"), ["UNLOANABLE"], "d"),
        (held(links=(LINK,)), [], "d"),
        (held(location_code="Online", call_number="Q1"), [], "d"),
    ],
)
def test_only_what_can_be_lent_is_offered(holding, policies, code):
    fields = written(RESHARE, title(holding)).find("999")
    assert [each.get("p") for each in fields if each.ind2 == "1"] == policies
    assert written(GERMAN, title(holding)).value("924", "d") == code


def test_the_best_lender_comes_first_and_a_paused_one_has_nothing_available():
    one = title(held(FREE, member="paused"), held(FREE), held(FREE, member="first"))
    assert [each.get("b") for each in written(GERMAN, one).find("924")] == ["first", "US-N", "paused"]
    assert [each.circulations[0].available_now for each in opac.holdings(one, GERMAN)] == [False, True, True]


@pytest.mark.parametrize("sharing", [RESHARE, GERMAN])
def test_a_related_title_names_no_supplier(sharing):
    assert not written(sharing, title(held(FREE), found_as=Relationship.OTHER_FORMAT)).find("924", "999")


def test_a_record_that_is_too_long_keeps_every_supplier():
    bib = written(RESHARE, title(held(*[FREE] * 3000), held(FREE, member="first")))
    assert {each.get("s") for each in bib.find("999") if each.ind2 == "1"} == {"ISIL:US-N", "first"}
    assert "of 3000 items at north" in bib.value("500", "a")
