import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.query.tree import Index, Term, terms
from onshelf.search.remote import routing
from onshelf.search.scan import heading, merge_headings


@given(st.text(min_size=1))
def test_a_title_id_is_safe_in_a_url_and_a_query_and_reads_back(id):
    written = routing.title_id("north", id)
    assert written.isascii()
    assert set(written).isdisjoint(' "/%?#&=()<>*\\^')
    assert routing.split_title_id(written, {"north"}) == ("north", id)


@pytest.mark.parametrize(
    ("index", "text", "forms"),
    [
        (Index.ISBN, "0-306-40615-2 (pbk.)", ["9780306406157", "0306406152", "0-306-40615-2"]),
        (Index.ISBN, "9791090636071", ["9791090636071"]),
        (Index.ISBN, "12345", ["12345"]),
        (Index.ISSN, "00280836", ["0028-0836"]),
        (Index.OCLC, "(OCoLC)00012345", ["12345", "ocm00012345"]),
        (Index.LCCN, "85-2", ["85000002", "85-2"]),
    ],
)
def test_numbers_are_asked_for_in_each_spelling(index, text, forms):
    assert [term.text for term in terms(routing.respelt(Term(index, text)))] == forms


def test_headings_merge_across_case_and_diacritics():
    one, other = (
        [heading("Ash", 1), heading("Émile", 2), heading("Zola", 1)],
        [heading("Bo", 1), heading("emile", 3)],
    )
    headings, before = merge_headings([one, other], "Emile", 1, 2)
    assert ([(each.text, each.count) for each in headings], before) == ([("Bo", 1), ("Émile", 5)], 1)
