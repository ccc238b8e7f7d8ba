"""What the index finds, in what order, and what it refuses."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest_twisted import ensureDeferred
from twisted.internet.defer import Deferred

from onshelf import errors
from onshelf.errors import Refusal
from onshelf.query.tree import Boolean, Index, Match, Operator, Relation, SortKey, Term
from onshelf.union.index.folder import IndexFolder
from onshelf.union.index.query import Translation
from onshelf.union.index.scope import DatabaseScope
from tests.support.records import BOOK, record
from tests.support.union import EVERYTHING, Union, all_titles, book, shelf_of_books, sources, title_words

ANY, TITLE, AUTHOR, SUBJECT = Index.ANY, Index.TITLE, Index.AUTHOR, Index.SUBJECT

NORTH = [
    book(
        "tides",
        "Tides",
        """010 ## $a    85-2
        020 ## $a 0306406152 (pbk.) $z 9780140449136
        035 ## $a (OCoLC)ocm00012345
        650 #0 $a Tides $z Maine.
        650 #0 $a Oceanography.
        852 0# $b Stacks $h GC301.2 $i .M3 2001 $x whisper
        876 ## $a i1 $p 3001 a""",
    ),
    record("""001 war
        008 240115s1985    xxu           000 0 eng d
        020 ## $a 1234567890
        100 1# $a O'Brien, Zoë, $d 1950- $e author.
        245 14 $a The war of the tides : $b a history / $c Zoë O'Brien.
        260 ## $a Łódź : $b Quay Books, $c 1985.
        650 #0 $a Tides $z Maine
        650 #0 $a Naval history."""),
    record(
        """001 review
        008 240115c19909999xxuqr p       0   a0fre d
        022 ## $a 0317-8471
        086 0# $a C 55.2:T 43
        245 00 $a Revue des marées.
        520 ## $a On tides and women who sail.""",
        "00000nas a2200000 a 4500",
    ),
    record("""001 china
        245 00 $6 880-01 $a Zhongguo li shi
        880 00 $6 245-01/$1 $a 中国历史
        880 1# $6 700-00/(N $a Толстой, Лёв"""),
    book("gone", "Tides withdrawn", leader=BOOK.replace("nam", "dam")),
]
SOUTH = [
    book("s-tides", "Tides", "852 0# $b Annex $h 551.46 MAR\n876 ## $a i2 $p 4001"),
    book("s/2", "Dunes"),
]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    union = Union(tmp_path_factory.mktemp("library"))
    union.load("north", NORTH)
    union.load("south", SOUTH)
    return union


def masked(index, text, match=Match.WORDS):
    return Term(index, text, match, masked=True)


def dated(relation, year):
    return Term(Index.DATE, year, relation=Relation(relation))


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (EVERYTHING, "china review s/2 tides war"),
        (Term(TITLE, "TIDES war"), "war"),
        (Term(TITLE, "marees"), "review"),
        (Term(TITLE, "mare\u0301es"), "review"),
        (Term(TITLE, "withdrawn"), ""),
        (Term(TITLE, "tid*"), ""),
        (Term(ANY, "whisper"), ""),
        (Term(ANY, "lodz obrien history 1985"), "war"),
        (Term(ANY, "0-306-40615-2"), "tides"),
        (Term(ANY, "0306406152 dunes"), ""),
        (Term(AUTHOR, "zoe o'brien"), "war"),
        (Term(AUTHOR, "author"), ""),
        (Term(AUTHOR, "толстои лев"), "china"),
        (Term(Index.PUBLISHER, "quay"), "war"),
        (Term(TITLE, "历史"), "china"),
        (Term(TITLE, "史历"), ""),
        (Term(TITLE, "中国 历史", Match.EXACT), "china"),
        (Term(TITLE, "of the tides", Match.PHRASE), "war"),
        (Term(TITLE, "tides the", Match.PHRASE), ""),
        (Term(SUBJECT, "maine naval", Match.PHRASE), ""),
        (Term(TITLE, "tides", Match.START), "tides"),
        (Term(TITLE, "war of", Match.START), "war"),
        (Term(TITLE, "the war", Match.START), "war"),
        (Term(TITLE, "war o", Match.START), ""),
        (Term(TITLE, "Tides.", Match.EXACT), "tides"),
        (Term(TITLE, "the war of the tides", Match.EXACT), "war"),
        (Term(TITLE, "war of the tides: a history", Match.EXACT), "war"),
        (Term(SUBJECT, "tides", Match.EXACT), ""),
        (Term(SUBJECT, "Tides -- Maine", Match.EXACT), "tides war"),
        (masked(TITLE, "tid*"), "tides war"),
        (masked(TITLE, "*ées"), "review"),
        (masked(ANY, "wom?n"), "review"),
        (masked(TITLE, "tide??"), ""),
        (masked(TITLE, "war o*", Match.START), "war"),
        (masked(TITLE, "w?r * the", Match.PHRASE), "war"),
        (masked(TITLE, "* tides", Match.PHRASE), "war"),
        (masked(TITLE, "中国*", Match.EXACT), "china"),
        (masked(TITLE, "中?历"), "china"),
        (Term(Index.ISBN, "978-0-306-40615-7"), "tides"),
        (Term(Index.ISBN, "0306406152"), "tides"),
        (Term(Index.ISBN, "9780140449136"), ""),
        (Term(Index.ISBN, "1-234-56789-0"), "war"),
        (masked(Index.ISBN, "0-306*"), "tides"),
        (masked(Index.ISBN, "978-0-306*"), "tides"),
        (Term(Index.ISSN, "03178471"), "review"),
        (Term(Index.OCLC, "ocn012345"), "tides"),
        (Term(Index.LCCN, "85000002"), "tides"),
        (Term(Index.IDENTIFIER, "0317-8471"), "review"),
        (Term(Index.RECORD_ID, "s/2"), "s/2"),
        (masked(Index.RECORD_ID, "s/*"), "s/2"),
        (Term(Index.BARCODE, "3001A"), "tides"),
        (Term(Index.CALL_NUMBER, "gc 301.2 m3 2001"), "tides"),
        (Term(Index.CALL_NUMBER, "GC3012.M3 2001"), ""),
        (masked(Index.CALL_NUMBER, "GC301.*"), "tides"),
        (Term(Index.CALL_NUMBER, "C55.2:T43"), "review"),
        (Term(Index.LANGUAGE, "FRE"), "review"),
        (Term(Index.FORMAT, "Serial"), "review"),
        (Term(Index.MEMBER, "South"), "s/2 tides"),
        (dated("=", "1985"), "war"),
        (dated("<", "1990"), "war"),
        (dated("<=", "1990"), "review war"),
        (dated(">", "1990"), "s/2 tides"),
        (dated(">=", "1990"), "review s/2 tides"),
        (dated("<", "0"), ""),
        (masked(Index.DATE, "19??"), "review war"),
        (Boolean(Operator.NOT, Term(ANY, "tides"), Term(TITLE, "war")), "review tides"),
        (Boolean(Operator.NOT, EVERYTHING, Term(ANY, "tides")), "china s/2"),
        (Boolean(Operator.OR, Term(TITLE, "dunes"), Term(Index.ISSN, "0317-8471")), "review s/2"),
        (Boolean(Operator.AND, Term(TITLE, "tides"), dated("<", "2000")), "war"),
    ],
    ids=str,
)
@ensureDeferred
async def test_finds(library, query, expected):
    assert sorted(await library.ids(query)) == expected.split()


@pytest.mark.parametrize(
    ("query", "sort", "problem"),
    [
        (Term(TITLE, "tides", relation=Relation.LESS), (), errors.UNSUPPORTED_COMBINATION),
        (Term(TITLE, "?!"), (), errors.EMPTY_TERM),
        (Term(Index.ISBN, " "), (), errors.EMPTY_TERM),
        (dated(">", "last year"), (), errors.BAD_TERM),
        (dated("=", "19??"), (), errors.BAD_TERM),
        (masked(TITLE, "中*史"), (), errors.UNSUPPORTED_MASK),
        (masked(TITLE, "*a" + "?" * 20), (), errors.UNSUPPORTED_MASK),
        (EVERYTHING, (SortKey(Index.ISBN),), errors.UNSUPPORTED_SORT),
    ],
)
@ensureDeferred
async def test_refuses(library, query, sort, problem):
    with pytest.raises(Refusal) as raised:
        await library.ids(query, sort=sort)
    assert raised.value.problem == problem


@given(
    st.builds(
        Term,
        st.sampled_from(Index),
        st.text('ab1 *?.\\([{$^"-\x00\x02中é\ud800', max_size=8) | st.text(max_size=8),
        st.sampled_from(Match),
        masked=st.booleans(),
    )
)
def test_any_term_is_searched_or_refused(library, term):
    snapshot = IndexFolder(library.folder / "data").snapshot()
    try:
        clause = Translation(term, DatabaseScope(library.settings, snapshot, frozenset({"north"}))).clause
    except Refusal as refusal:
        assert refusal.problem != errors.SYSTEM_ERROR
    else:
        assert snapshot.searcher.search(clause).count <= 4


@ensureDeferred
async def test_limited_to_a_member_it_shows_and_matches_only_what_is_that_members(library):
    (title,) = await library.titles(title_words("tides"), ["south"])
    assert sources([title]) == [["south:s-tides"]]
    assert [holding.location for holding in title.holdings] == ["Annex"]
    for term in (
        Term(Index.BARCODE, "3001a"),
        masked(Index.BARCODE, "3*"),
        Term(Index.CALL_NUMBER, "GC301.2 .M3 2001"),
        Term(Index.RECORD_ID, "tides"),
        Term(Index.MEMBER, "north"),
    ):
        assert await library.ids(term, ["south"]) == []
        assert "tides" in await library.ids(term, ["north"])
    assert await library.ids(EVERYTHING, ["east"]) == []


@ensureDeferred
async def test_the_whole_title_ranks_first_then_other_titles_then_the_rest(library):
    assert await library.ids(Term(ANY, "tides")) == ["tides", "war", "review"]


@ensureDeferred
async def test_sorts_without_articles_and_with_missing_values_last(library):
    async def by(*keys):
        return " ".join(await library.ids(sort=keys))

    assert await by(SortKey(TITLE)) == "s/2 review tides war china"
    assert await by(SortKey(TITLE, descending=True)) == "china war tides review s/2"
    assert await by(SortKey(Index.DATE)) == "war review s/2 tides china"
    assert await by(SortKey(Index.DATE, descending=True), SortKey(TITLE)) == "s/2 tides review war china"
    assert await by(SortKey(AUTHOR), SortKey(TITLE, descending=True)) == "tides s/2 war china review"


@ensureDeferred
async def test_pages_cover_every_hit_once_and_several_sort_keys_have_a_limit(local):
    local.table["limits"] = {"sort_size": 100}
    local.load("north", shelf_of_books(250))
    with local.catalog() as catalog:
        hits = await catalog.search(title_words("coast"), ["north"])
        pages = [await hits.titles(start, 7) for start in range(1, 260, 7)]
        assert (
            len({title.id for page in pages for title in page}) == sum(map(len, pages)) == hits.total == 250
        )
        assert await hits.titles(1, 7) == pages[0]
        with pytest.raises(Refusal, match="Too many records to sort"):
            await catalog.search(EVERYTHING, ["north"], [SortKey(AUTHOR), SortKey(TITLE)])


@ensureDeferred
async def test_only_a_heavy_search_leaves_the_event_loop(library, monkeypatch):
    async def is_inline(query):
        searching = Deferred.fromCoroutine(all_titles(catalog, query))
        finished_at_once = searching.called
        await searching
        return finished_at_once

    with library.catalog() as catalog:
        assert await is_inline(Term(ANY, "tides"))
        assert not await is_inline(masked(ANY, "t*"))
        monkeypatch.setattr("onshelf.union.index.query.LIGHT_POSTINGS", 2)
        assert not await is_inline(Term(ANY, "tides"))
        assert await is_inline(Term(Index.ISBN, "0306406152"))


@ensureDeferred
async def test_scan_lists_headings_in_both_directions_with_counts(library):
    async def scan(index, term, before, count, members=("north", "south")):
        return [(each.text, each.count) for each in await catalog.scan(index, term, members, before, count)]

    with library.catalog() as catalog:
        subjects = [("Naval history", 1), ("Oceanography", 1), ("Tides -- Maine", 2)]
        assert await scan(SUBJECT, "", 5, 10) == subjects
        assert await scan(SUBJECT, "OCEANOGRAPHY.", 0, 1) == subjects[1:2]
        assert await scan(SUBJECT, "oceans", 1, 2) == subjects[1:]
        assert await scan(SUBJECT, "zz", 2, 2) == subjects[1:]
        assert await scan(AUTHOR, "n", 1, 2) == [("Marsh, Edith", 2), ("O'Brien, Zoë, 1950-", 1)]
        assert await scan(TITLE, "war", 0, 1) == [("war of the tides", 1)]
        assert await scan(TITLE, "a", 0, 9, ["south"]) == [("Dunes", 1), ("Tides", 1)]
        with pytest.raises(Refusal):
            await scan(Index.ISBN, "9", 0, 1)


@ensureDeferred
async def test_scan_passes_short_headings_and_leaves_out_deleted_ones(local):
    titles = ["A", "A b", "Ab", "Ab c", "Abc", "Abcd", "B"]
    books = [book(title, title) for title in titles]
    local.load("north", [*books, book("x", "Abca")])
    local.load("north", books)
    with local.catalog() as catalog:
        for at, title in enumerate(titles):
            found = await catalog.scan(TITLE, title, ["north"], 2, 4)
            assert [each.text for each in found] == titles[max(0, at - 2) :][:4]


@ensureDeferred
async def test_facets_count_titles_among_the_hits(library):
    indexes = [Index.FORMAT, Index.LANGUAGE, Index.DATE, Index.MEMBER, AUTHOR, SUBJECT]
    with library.catalog() as catalog:
        facets = await catalog.facets(Term(ANY, "tides"), ["north"], indexes, 2)
        with pytest.raises(Refusal):
            await catalog.facets(EVERYTHING, ["north"], [Index.ISBN], 2)
    assert [[(each.text, each.count) for each in facets[index]] for index in indexes] == [
        [("book", 2), ("serial", 1)],
        [("eng", 2), ("fre", 1)],
        [("1985", 1), ("1990", 1)],
        [("north", 3)],
        [("Marsh, Edith", 1), ("O'Brien, Zoë, 1950-", 1)],
        [("Tides -- Maine", 2), ("Naval history", 1)],
    ]
