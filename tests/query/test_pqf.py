import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.errors import Refusal
from onshelf.query import cql, pqf
from onshelf.settings.limits import Limits

LIMITS = Limits()


@pytest.mark.parametrize(
    ("rpn", "same"),
    [
        ("dune", "dune"),
        ('@attrset bib-1 @attr 1=4 "sea \\"birds"', 'dc.title = "sea \\"birds"'),
        ("@attr bib-1 1=4 @attr 4=6 @term string {sea birds}", 'dc.title all "sea birds"'),
        ("@attr 1=4 @attr 5=1 tid", "dc.title = tid*"),
        ("@attr 1=4 @attr 3=1 @attr 4=1 @attr 6=3 tides", "dc.title == tides"),
        ('@attr 1=21 @attr 3=1 @attr 4=1 "sea birds"', 'dc.subject = "^sea birds"'),
        ("@attr 1=4 @or a @attr 1=1003 b", "dc.title = a or dc.creator = b"),
        ("@not @attr 1=7 0306406152 @attr 1=31 @attr 2=4 1990", "bath.isbn = 0306406152 not dc.date >= 1990"),
        ("@or " * 99 + "a " * 100, "a" + " or a" * 99),
    ],
    ids=lambda text: text[:30],
)
def test_rpn_and_cql_make_the_same_search(rpn, same):
    assert pqf.parse(rpn, LIMITS) == cql.parse(same, LIMITS)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *((text, 10) for text in ("", "a b", "@and a", '"a b', "@attr 1= a", "@nonsense")),
        ("@attr 1=9999 a", 16),
        ("@prox 0 1 1 2 k 2 a b", 37),
        ("@and " * 6000, 38),
        ("@attr 9=1 a", 48),
        ("@attr gils 1=4 a", 48),
        ("@set 1", 50),
    ],
    ids=lambda text: str(text)[:30],
)
def test_diagnostics(text, number):
    with pytest.raises(Refusal) as raised:
        pqf.parse(text, LIMITS)
    assert raised.value.problem.sru == number


PIECES = r'@and @not @attr @attrset @term 1=4 1=31 2=1 5=104 6=3 2=x 1=_ALLRECORDS bib-1 a a 1990 " { } \ ? é'


@given(st.lists(st.sampled_from(PIECES.split()), max_size=9).map(" ".join))
def test_any_text_is_read_or_refused(text):
    with contextlib.suppress(Refusal):
        assert pqf.parse(text, LIMITS).query
