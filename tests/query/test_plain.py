import contextlib

import pytest

from onshelf.errors import Refusal
from onshelf.marc.identifiers import isbn
from onshelf.query import cql
from onshelf.query.plain import understand
from onshelf.query.tree import AllRecords, Index, Match, Term, terms
from onshelf.settings.limits import Limits

LIMITS = Limits()


def query(text):
    return understand(text, LIMITS).query


@pytest.mark.parametrize(
    "text",
    [
        "dune",
        "the grapes of wrath",
        "To be or not to be",
        "Ready or not",
        "Who's afraid of Virginia Woolf?",
        "Why?",
        "Moby-Dick: or, The whale",
        "title: the history of a word",
        "All about Eve",
        "Love any time",
        "Date any man you like",
        "Winner takes all",
        "E=mc2",
        "M*A*S*H",
        "Input/output (second series)",
        'The 12" single',
        "Amazon.com",
        "1984",
        "12345678",
        "and",
        "C:\\DOS",
        "東京の歴史",
    ],
)
def test_ordinary_words_are_a_word_search(text):
    assert query(text) == Term(Index.ANY, text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Pride and prejudice", "Pride prejudice"),
        ("pride & prejudice", "pride prejudice"),
        ("The old man and the sea", "The old man the sea"),
        ("Silence = death", "Silence death"),
    ],
)
def test_and_and_signs_need_not_be_in_the_record(text, words):
    assert query(text) == Term(Index.ANY, words, typed=text)


def test_phrases_and_truncation():
    assert list(terms(query("“sea birds” maine* why?"))) == [
        Term(Index.ANY, "sea birds", Match.PHRASE),
        Term(Index.ANY, "maine* why ", masked=True),
    ]
    assert query("*") == AllRecords()


@pytest.mark.parametrize(
    "text",
    [
        "9780306406157",
        "0306406152",
        " 978-0-306-40615-7 ",
        "0 306 40615 2",
        "978‐0‐306‐40615‐7",
        "ISBN 0-306-40615-2",
        "isbn-13: 978-0306406157",
        "ISBN9780306406157",
        "urn:isbn:9780306406157",
        "0306406152 (pbk.)",
        '"9780306406157"',
        "９７８０３０６４０６１５７",
    ],
)
def test_an_isbn_in_any_spelling(text):
    assert (query(text).index, isbn(query(text).text)) == (Index.ISBN, "9780306406157")


@pytest.mark.parametrize("text", ["2434-561X", "2434561x", "ISSN 2434 561X", "e-ISSN: 2434–561x"])
def test_an_issn_in_any_spelling(text):
    assert query(text) == Term(Index.ISSN, "2434-561X")


def test_a_misprinted_isbn_is_still_an_isbn():
    assert query("9780306406150").index is Index.ISBN


def test_years_that_happen_to_be_a_valid_issn_are_searched_both_ways():
    assert {term.index for term in terms(query("1900-1916"))} == {Index.ISSN, Index.ANY}


@pytest.mark.parametrize(
    "text",
    [
        "dc.title=dune",
        "title = dune and author = herbert",
        'dc.title any "cats dogs"',
        "title any cats",
        "cats or dogs",
        "(cats or dogs) and fleas",
        "cats NOT dogs",
        "dune sortBy date",
        "dune and volume=3",
        "isbn=0306406152",
    ],
)
def test_cql_is_cql(text):
    assert understand(text, LIMITS) == cql.parse(text, LIMITS)


def test_a_title_with_not_in_it_is_found_too():
    assert Term(Index.ANY, "Bread not stone", Match.PHRASE) in terms(query("Bread not stone"))


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("dc.title=", 10),
        ('dc.title="dune', 10),
        ("dc.title dune", 10),
        ("title=great gatsby", 10),
        ("(cats or dogs", 10),
        ("dc.title=a and", 10),
        ("foo.bar = dune", 15),
        ("dc.titel any dune", 16),
        ("titel = dune", 16),
        ("nosuchindex=dune", 16),
        ("dc.title near dune", 19),
        (" ", 27),
        ("?!", 27),
        ("a " * 20_000, 12),
    ],
    ids=lambda value: str(value)[:20],
)
def test_evident_cql_with_a_mistake_gets_its_diagnostic(text, number):
    with pytest.raises(Refusal) as raised:
        query(text)
    assert raised.value.problem.sru == number


@pytest.mark.timeout(5)
@pytest.mark.parametrize("run", ["“", "?", '\\"', "a.", " ", "or abcd = "])
def test_long_runs_of_one_mark_do_not_make_the_patterns_backtrack(run):
    text = f"a or {run * (200_000 // len(run))}x"
    with contextlib.suppress(Refusal):
        assert understand(text, Limits(query_characters=len(text))).query
