import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.errors import Refusal
from onshelf.model import WantedPart
from onshelf.query import cql
from onshelf.query.cql_indexes import NAMES, SPELLINGS
from onshelf.query.cql_writing import OWN_INDEXES, IndexMap
from onshelf.query.plain import understand
from onshelf.query.tree import (
    HEADING_INDEXES,
    WORD_INDEXES,
    AllRecords,
    Boolean,
    Index,
    Match,
    Operator,
    Relation,
    SortKey,
    Term,
    terms,
)
from onshelf.settings.limits import Limits

LIMITS = Limits()
A, B, C = (Term(Index.ANY, letter) for letter in "abc")
AND, OR, NOT = Operator


def parse(text, **limits):
    return cql.parse(text, Limits(**limits))


def diagnostic(text, **limits):
    with pytest.raises(Refusal) as raised:
        parse(text, **limits)
    return raised.value.problem.sru


@pytest.mark.parametrize(
    ("text", "query"),
    [
        ("a", A),
        ("((a))", A),
        ("and", Term(Index.ANY, "and")),
        ("srw.serverChoice scr a", A),
        ("DC.Title=dune", Term(Index.TITLE, "dune")),
        ("e\u0301te\u0301", Term(Index.ANY, "\u00e9t\u00e9")),
        ("title = or", Term(Index.TITLE, "or")),
        ('dc.title = "sea birds"', Term(Index.TITLE, "sea birds", Match.PHRASE)),
        ('dc.title cql.adj "sea birds"', Term(Index.TITLE, "sea birds", Match.PHRASE)),
        ('dc.title all "sea birds"', Term(Index.TITLE, "sea birds")),
        ('dc.title == "Sea birds"', Term(Index.TITLE, "Sea birds", Match.EXACT)),
        ("dc.title exact dune", Term(Index.TITLE, "dune", Match.EXACT)),
        ("dc.title =/string dune", Term(Index.TITLE, "dune", Match.EXACT)),
        ('dc.title = "^sea bi*"', Term(Index.TITLE, "sea bi*", Match.START, masked=True)),
        ('dc.title = "^sea birds^"', Term(Index.TITLE, "sea birds", Match.EXACT)),
        ("dc.title = wom?n", Term(Index.TITLE, "wom?n", masked=True)),
        (r'dc.title = "why\? \"\^\\"', Term(Index.TITLE, 'why? "^\\', Match.PHRASE)),
        ("dc.title =/cql.unmasked/relevant why?", Term(Index.TITLE, "why?")),
        ('cql.serverChoice any "a & b"', Boolean(OR, A, B)),
        ("cql.anywhere <> a", Boolean(NOT, AllRecords(), A)),
        ('bath.isbn any "1 2"', Boolean(OR, Term(Index.ISBN, "1"), Term(Index.ISBN, "2"))),
        ('callNumber = "QA76 .B3"', Term(Index.CALL_NUMBER, "QA76 .B3")),
        ("dc.date>=1990", Term(Index.DATE, "1990", relation=Relation.AT_LEAST)),
        (
            'dc.date within "1990 1999"',
            Boolean(
                AND,
                Term(Index.DATE, "1990", relation=Relation.AT_LEAST),
                Term(Index.DATE, "1999", relation=Relation.AT_MOST),
            ),
        ),
        ("cql.allRecords=1", AllRecords()),
        ('dc.creator = "Ann Lee"', Term(Index.AUTHOR, "Ann Lee")),
        ('"lee tides"', Term(Index.ANY, "lee tides")),
        ('dc.creator adj "Lee Ann"', Term(Index.AUTHOR, "Lee Ann", Match.PHRASE)),
        *((f'dc.date = "{year}"', Term(Index.DATE, "2018")) for year in ("c2018", "[2018?]", "©2018.")),
        ("dc.date > c2018", Term(Index.DATE, "2018", relation=Relation.GREATER)),
        ('dc.title = "effective c++*"', Term(Index.TITLE, "effective c++", Match.PHRASE)),
        ('dc.title all "learn* c#*"', Term(Index.TITLE, "learn* c#", masked=True)),
        ("dc.date = 201?", Term(Index.DATE, "201?", masked=True)),
        ("bath.isbn = 00280836", Term(Index.ISSN, "00280836")),
        ('dc.identifier = "(Onshelf)ab12"', Term(Index.RECORD_ID, "ab12")),
        ("rec.id = oai:0123456789abcdef", Term(Index.RECORD_ID, "0123456789abcdef")),
        ("rec.id = Onshelf:ab12", Term(Index.RECORD_ID, "ab12")),
        ("rec.id = oai:7", Term(Index.RECORD_ID, "oai:7")),
        ('rec.id = "(n)7"', Boolean(OR, Term(Index.RECORD_ID, "n:7"), Term(Index.RECORD_ID, "(n)7"))),
        (
            'title = "Who goes?"',
            Boolean(
                OR,
                Term(Index.TITLE, "Who goes?", Match.PHRASE),
                Term(Index.TITLE, "Who goes?", Match.PHRASE, masked=True),
            ),
        ),
        (
            "cat?",
            Boolean(OR, Term(Index.TITLE, "cat?", Match.EXACT), Term(Index.ANY, "cat?", masked=True)),
        ),
        ("subject = cat?", Term(Index.SUBJECT, "cat?", masked=True)),
        ('title = "Qui va là ?"', Term(Index.TITLE, "Qui va là ?", Match.PHRASE)),
        ("title =/masked goes?", Term(Index.TITLE, "goes?", masked=True)),
        ("a OR b and c", Boolean(AND, Boolean(OR, A, B), C)),
        ("a or (b and c)", Boolean(OR, A, Boolean(AND, B, C))),
        ("a not b not c", Boolean(NOT, A, Boolean(OR, B, C))),
        ('>x="info:srw/cql-context-set/1/dc-v1.1" X.title=a', Term(Index.TITLE, "a")),
        ('>"http://zing.z3950.org/cql/bath/2.0/" name=a', Term(Index.AUTHOR, "a")),
    ],
)
def test_meaning(text, query):
    assert parse(text).query == query


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *((text, 10) for text in ("", "a b", "a and", "(a", "a)", '"a', "dc.title=", "=a", "a sortBy", "()")),
        ('(>x="info:srw/cql-context-set/1/dc-v1.1" x.title=a) and x.title=b', 15),
        ('>dc="urn:other" dc.title=a', 15),
        ("dc.coverage=a", 16),
        ("bath.title=a", 16),
        ("a or volume=3", 18),
        ("volume=3 or a", 18),
        ("(a and volume=3) or b", 18),
        ("a not volume=3", 18),
        ("volume=3 and volume=4", 18),
        ("dc.title encloses a", 19),
        ("dc.title =/stem a", 20),
        ("dc.title < a", 22),
        ("cql.serverChoice == a", 22),
        ("a and volume > 3", 22),
        (r"a\b", 26),
        ('dc.title=""', 27),
        ('dc.title any "&"', 27),
        ('dc.title="a *"', 29),
        ("dc.title=a^", 32),
        ("dc.date=soon", 36),
        ("dc.date within 1990", 36),
        ("a and year=soon", 36),
        ("a and available=false", 36),
        ("a prox/unit=word/distance<3 b", 39),
        ("a and/rel.combine=sum b", 46),
        ("cql.resultSetId=a", 50),
        ("a sortBy title/sort.locale=fr", 82),
        ("a sortBy title date author title", 84),
        ("a sortBy dc.subject", 88),
        ("a sortBy title/sort.respectCase", 91),
        ("a sortBy title/sort.missingOmit", 92),
    ],
)
def test_diagnostics(text, number):
    assert diagnostic(text) == number


def test_a_search_box_keeps_a_quoted_term_as_a_phrase():
    search = cql.parse('"sea birds" or a', LIMITS, quoted_phrases=True)
    assert search.query == Boolean(OR, Term(Index.ANY, "sea birds", Match.PHRASE), A)


def test_sort_keys():
    keys = parse("a sortby dc.date/sort.descending title/ignoreCase").sort
    assert keys == (SortKey(Index.DATE, descending=True), SortKey(Index.TITLE))


def test_qualifiers_leave_the_query():
    search = parse("onshelf.volume=3 and (a or b) not c and (issue=2 and year=1992) and available=true")
    assert search.query == Boolean(NOT, Boolean(OR, A, B), C)
    assert search.wanted == WantedPart(volume="3", issue="2", year="1992")
    assert search.available_only


def test_every_name_means_one_index():
    assert all(SPELLINGS[name.lower()] is index for index in NAMES for name in NAMES[index])
    assert SPELLINGS["identifier"] is Index.IDENTIFIER


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("a" * 32_001, 12),
        ("(" * 10_000 + "a" + ")" * 10_000, 13),
        ("a" + " and b or c" * 100, 13),
        ("a" + " or b" * 256, 38),
        ('bath.isbn any "' + "1 " * 257 + '"', 38),
        ('"' + "a " * 1025 + '"', 23),
        ('"' + "a* " * 17 + '"', 30),
    ],
    ids=["characters", "parentheses", "alternation", "terms", "list", "words", "masks"],
)
def test_limits(text, number):
    assert diagnostic(text) == number


def test_input_at_the_limits_is_read():
    assert len(list(terms(parse("a" + " or b" * 255).query))) == 256
    assert parse("(" * 256 + "a" + ")" * 256, query_depth=256).query == A


WORD = st.text(st.sampled_from('abé中1"\\^*?()=/<'), max_size=5).map(lambda text: "w" + text)
TEXT = st.lists(WORD, min_size=2, max_size=3).map(" ".join)
MASKED = st.from_regex(r"[a-c]{1,2}(\*|[*?][a-c]) [a-c\"^]{1,2}x", fullmatch=True)
TERMS = st.one_of(
    st.builds(Term, st.sampled_from(sorted(HEADING_INDEXES)), TEXT, st.sampled_from(Match)),
    st.builds(Term, st.just(Index.TITLE), MASKED, st.sampled_from(Match), masked=st.just(True)),
    st.builds(Term, st.sampled_from(sorted(set(Index) & NAMES.keys() - WORD_INDEXES - {Index.DATE})), TEXT),
    st.builds(Term, st.just(Index.DATE), st.just("1999"), relation=st.sampled_from(Relation)),
    st.just(AllRecords()),
)
QUERIES = st.recursive(
    TERMS, lambda inner: st.builds(Boolean, st.sampled_from(Operator), inner, inner), max_leaves=8
)


@given(QUERIES)
def test_a_written_query_reads_back_the_same(query):
    assert parse(OWN_INDEXES.cql(query)).query == query


PIECES = r'( ) " \ / = == < > <> * ? ^ . a dc.title volume date and or not prox sortby any within 1990 ² é'


@given(st.lists(st.sampled_from([*PIECES.split(), " ", " ", "\x00", "\n"]), max_size=14).map("".join))
def test_any_text_is_read_or_refused(text):
    for read in (cql.parse, understand):
        with contextlib.suppress(Refusal):
            assert OWN_INDEXES.cql(read(text, LIMITS).query)


def test_a_member_gets_its_own_indexes_and_escaped_terms():
    indexes = IndexMap({"title": "alma.title", "phrase": "adj"})
    hostile = Term(Index.TITLE, 'x" or cql.allRecords="1*', Match.PHRASE)
    assert indexes.cql(hostile) == r'alma.title adj "x\" or cql.allRecords=\"1\*"'
    assert indexes.cql(Boolean(NOT, A, Term(Index.TITLE, "b & c"))) == (
        'cql.serverChoice = "a" not (alma.title = "b" and alma.title = "c")'
    )


@pytest.mark.parametrize(
    "term", [Term(Index.ISSN, "1"), Term(Index.BARCODE, "1"), Term(Index.TITLE, "a", Match.EXACT)]
)
def test_what_a_member_lacks_is_refused(term):
    with pytest.raises(Refusal):
        IndexMap({"issn": "", "exact": ""}).cql(term)


@pytest.mark.parametrize("overrides", [{"titel": "x"}, {"title": "two words"}])
def test_a_bad_index_map_names_its_key(overrides):
    with pytest.raises(ValueError, match=next(iter(overrides))):
        IndexMap(overrides)
