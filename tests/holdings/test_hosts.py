"""A part shows the pieces of its hosts (773), which need not be on its page."""

import pytest
from twisted.internet.task import Clock

from onshelf.errors import MemberFailure
from onshelf.holdings.reader import HoldingsReader
from onshelf.match.merge import merge
from onshelf.model import Coverage, Origin, Status
from onshelf.search.hosts import NOT_LOOKED_UP, with_host_pieces
from onshelf.settings.reading import build_settings
from tests.support.clock import finish
from tests.support.records import record

HOST = "001 h1\n003 XYZ\n035 ## $a (OCoLC)4242\n035 ## $a (OLD)HT7\n245 00 $a Pamphlets.\n999 ## $c 70\n"
ONE_PIECE = HOST + "952 ## $a MAIN $o P1 $p 31 $9 9001 $q 2027-03-05"
VOLUMES = HOST + "\n".join(f"952 ## $a MAIN $o P1 $p 3{n} $9 900{n} $h v.{n} 195{n}" for n in (1, 2, 3))


@pytest.fixture
def shown(tmp_path):
    def show(part, *hosts, fails=False, **more):
        north = {"catalog": {"type": "marc", "files": ["n.mrc"]}, "dialect": "koha", **more}
        settings = build_settings({"members": {"north": north}}, tmp_path)
        reader = HoldingsReader(settings.systems["north"])

        def title(text):
            kind = "s" if "866" in text else "m"
            return merge(
                [reader.read(record(text, f"00000na{kind} a2200000 a 4500"), origin=Origin.FILE, as_of=None)]
            )

        async def find(search):
            assert search.members == ("north",)
            if fails:
                raise MemberFailure("down")
            return list(map(title, hosts))

        page = [title(f"001 p1\n245 00 $a A tract\n{part}")]
        return finish(Clock(), with_host_pieces(page, ("north",), settings, find))[0]

    return show


def pieces(title):
    return [piece.barcode for held in title.holdings for piece in held.items]


@pytest.mark.parametrize(
    "link", ["$w h1", "$w (XYZ)h1", "$w (OCoLC)4242", "$w 70", "$w (OLD)HT7", "$t Pamphlets $w (ABC)h1"]
)
def test_a_part_shows_its_hosts_piece_and_status(shown, link):
    (held,) = shown(f"773 0# {link}", ONE_PIECE).holdings
    assert (held.location, held.call_number, held.notes) == ("MAIN", "P1", ("In: Pamphlets",))
    assert [(p.barcode, p.status, p.bound_with) for p in held.items] == [("31", Status.ON_LOAN, True)]


def test_each_host_adds_its_piece_to_the_parts_own_copy(shown):
    other = "001 h2\n245 00 $a Tracts\n952 ## $a LAW $o T2 $p 41"
    part = "773 0# $w h1\n773 0# $w h2\n952 ## $a MAIN $p 51\n952 ## $a LAW $o T2 $p 41"
    assert sorted(pieces(shown(part, ONE_PIECE, other))) == ["31", "41", "51"]


@pytest.mark.parametrize(
    ("link", "barcodes", "holdings"),
    [
        ("$w h1 $g Vol. 2, no. 9 (Sept. 1952), p. 235-248", ["32"], 1),
        ("$w h1 $g 1953, S. 1951-1952", ["33"], 1),
        ("$w h1 $g 1(1951)", ["31"], 1),
        ("$0 70 $9 9003 $o 33", ["33"], 1),
        ("$w h1 $g p. 5-20", [], 1),
        ("$w h1 $g v.9", [], 0),
    ],
)
def test_only_the_volume_that_contains_the_part_is_shown(shown, link, barcodes, holdings):
    title = shown(f"773 0# {link}", VOLUMES)
    assert (pieces(title), len(title.holdings)) == (barcodes, holdings)


@pytest.mark.parametrize("link", ["$w (OCoLC)70", "$t Estuary studies $w (ABC)h1", "$w h2"])
def test_another_record_with_a_like_number_is_not_the_host(shown, link):
    assert pieces(shown(f"773 0# {link}", ONE_PIECE)) == []


def test_a_part_without_its_host_is_a_bare_record(shown):
    assert len(shown("773 0# $w h1").holdings) == 1
    assert shown("773 0# $w h1", bare_records="not_held").holdings == ()


def test_a_failed_look_up_is_stated_and_is_not_taken_for_not_held(shown):
    (held,) = shown("773 0# $w h1", fails=True, bare_records="not_held").holdings
    assert held.notes == (NOT_LOOKED_UP,)


@pytest.mark.parametrize(("origin", "host_owners"), [(Origin.RECORD, ()), (Origin.FILE, ["MAIN"])])
def test_in_a_shared_system_a_part_is_held_by_its_hosts_owner(tmp_path, origin, host_owners):
    county = {"catalog": {"type": "marc", "files": ["n.mrc"]}, "dialect": "koha"}
    members = {code: {"system": "county", "libraries": [f"{code.upper()}*"]} for code in ("law", "main")}
    settings = build_settings({"systems": {"county": county}, "members": members}, tmp_path)
    reader = HoldingsReader(settings.systems["county"])
    part = reader.read(record("001 p1\n773 0# $w h1"), origin=origin, as_of=None, host_owners=host_owners)

    async def find(search):
        return [merge([reader.read(record(ONE_PIECE), origin=origin, as_of=None)])]

    (title,) = finish(Clock(), with_host_pieces([merge([part])], ("law", "main"), settings, find))
    assert [(held.member, len(held.items)) for held in title.holdings] == [("main", 1)]


@pytest.mark.parametrize(("place", "answer"), [("Spring supplement", Coverage.POSSIBLY), ("v.4", None)])
def test_a_serials_only_item_is_not_taken_for_the_parts_volume(shown, place, answer):
    serial = HOST + "852 ## $b MAIN\n866 41 $a v.1-v.10\n876 ## $3 v.3 $p 33 $j Available"
    (held,) = shown(f"773 0# $w h1 $g {place}", serial).holdings
    assert (held.items, held.answer) == ((), answer)


def test_a_part_lists_its_hosts_record_with_the_id_that_circulation_needs(shown):
    sources = shown("773 0# $w h1", ONE_PIECE).sources
    assert [(source.id, source.circulation_id) for source in sources] == [("p1", ""), ("h1", "70")]


def test_a_members_own_id_in_a_union_record_is_not_a_hosts_id(tmp_path):
    tables = {
        "systems": {"union": {"catalog": {"type": "marc", "files": ["n.mrc"]}}},
        "members": {"b": {"system": "union", "libraries": ["DE-2"]}},
    }
    settings = build_settings(tables, tmp_path)

    def title(text):
        return merge(
            [HoldingsReader(settings.systems["union"]).read(record(text), origin=Origin.RECORD, as_of=None)]
        )

    async def find(search):
        return [title("001 6\n924 0# $a 2 $b DE-2")]

    (part,) = finish(Clock(), with_host_pieces([title("001 3\n773 0# $w 2")], ("b",), settings, find))
    assert part.holdings == ()
