import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.query.cql_writing import IndexMap
from onshelf.query.tree import Boolean, Index, Match, Operator, Term, terms
from onshelf.search.remote import routing
from onshelf.search.remote.spellings import queries_to_try
from onshelf.search.scan import heading, merge_headings
from onshelf.settings.member import Member
from onshelf.settings.root import Settings

ROUTER = routing.Router(Settings(members={"north": Member(code="north")}), recall=None)
ISBN_FORMS = ["9780306406157", "0306406152", "978-0-306-40615-7", "0-306-40615-2"]


@given(st.text(min_size=1))
def test_a_title_id_is_safe_in_a_url_and_a_query_and_reads_back(id):
    written = routing.title_id("north", id)
    assert written.isascii()
    assert set(written).isdisjoint(' "/%?#&=()<>*\\^')
    assert ROUTER.qualified_id(written) == routing.QualifiedId("north", id)


@pytest.mark.parametrize(
    ("index", "text", "forms"),
    [
        (Index.ISBN, "0-306-40615-2 (pbk.)", ISBN_FORMS),
        (Index.ISBN, "9780306406157", ISBN_FORMS),
        (Index.ANY, "978-0-306-40615-7", ISBN_FORMS),
        (Index.IDENTIFIER, "0306406152", ISBN_FORMS),
        (Index.ISBN, "9791090636071", ["9791090636071", "979-10-90636-07-1"]),
        (Index.ISBN, "12345", ["12345"]),
        (Index.ISSN, "00280836", ["0028-0836"]),
        (Index.OCLC, "(OCoLC)00012345", ["12345", "ocm00012345"]),
        (Index.LCCN, "85-2", ["85000002", "85-2"]),
    ],
)
def test_numbers_are_asked_for_in_each_spelling(index, text, forms):
    assert [term.text for term in terms(queries_to_try(Term(index, text), False, False)[0])] == forms


def sent(query, is_flat=False, has_stop_words=False):
    indexes = IndexMap({"any": "any", "author": "author", "words": "all"})
    return [indexes.cql(each) for each in queries_to_try(query, is_flat, has_stop_words)]


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (Term(Index.AUTHOR, "Melville, Herman."), ['author all "Melville Herman"']),
        (Term(Index.ANY, "the wuthering heights"), ['any all "wuthering heights"']),
        (Term(Index.ANY, "bread and circuses"), ['any all "bread circuses"']),
        (Term(Index.ANY, "law & order"), ['any all "law order"']),
        (Term(Index.ANY, "and"), ['any all "and"']),
        (Term(Index.ANY, "who goes there?"), ['any all "who goes there"']),
        (Term(Index.ANY, "history of ice"), ['any all "history of ice"', 'any all "history ice"']),
        (Term(Index.ANY, "end of it", Match.PHRASE), ['any = "end of it"']),
        (
            Term(Index.ANY, "on-line learning"),
            ['any all "learning" and (any all "on-line" or any all "online")', 'any all "on-line learning"'],
        ),
    ],
)
def test_words_are_sent_so_that_a_plain_catalog_finds_them(term, expected):
    assert sent(term) == expected


def test_a_flat_catalog_gets_one_plain_spelling():
    assert sent(Term(Index.ANY, "children\u2019s games"), is_flat=True) == ['any all "children\'s games"']


def test_a_catalog_with_stop_words_is_not_sent_them():
    assert sent(Term(Index.ANY, "history of the sea"), has_stop_words=True) == ['any all "history sea"']


def test_a_final_question_mark_falls_back_on_the_literal_words():
    literal, masked = (Term(Index.ANY, "who there?", Match.PHRASE, masked=each) for each in (False, True))
    assert sent(Boolean(Operator.OR, literal, masked))[-1] == 'any = "who there\\?"'


def test_headings_merge_across_case_and_diacritics():
    one, other = (
        [heading("Ash", 1), heading("Émile", 2), heading("Zola", 1)],
        [heading("Bo", 1), heading("emile", 3)],
    )
    headings, before = merge_headings([one, other], "Emile", 1, 2)
    assert ([(each.text, each.count) for each in headings], before) == ([("Bo", 1), ("Émile", 5)], 1)


def test_a_word_typed_after_an_inverted_question_mark_is_sent_with_and_without_it():
    first, *_ = queries_to_try(Term(Index.TITLE, "¿Donde vive?"), False, False)
    assert {term.text for term in terms(first)} == {"Donde", "¿Donde", "vive"}
