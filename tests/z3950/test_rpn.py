from functools import reduce
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.errors import Refusal
from onshelf.query import cql
from onshelf.query.checks import check
from onshelf.query.rpn import USES, Attribute, Operand, Operation, SetOperand
from onshelf.query.rpn_reading import to_query
from onshelf.query.rpn_writing import AttributeMap
from onshelf.query.tree import AllRecords, Boolean, Index, Match, Operator, Relation, Term, terms
from onshelf.settings.limits import Limits
from onshelf.z3950 import apdus, codec
from tests.support.z3950 import apdus_in, operand

EMMA = Term(Index.TITLE, "emma")


def read(rpn):
    return to_query(rpn, bytes.decode, {"earlier": EMMA}.__getitem__)


@pytest.mark.parametrize(("use", "index"), [(1003, Index.AUTHOR), (4, Index.TITLE), (21, Index.SUBJECT)])
@pytest.mark.parametrize(
    ("attributes", "text", "match"),
    [
        ("2=3 3=3 4=2 5=100 6=1", "jane aus", Match.WORDS),
        ("2=3 3=3 4=2 5=1 6=1", "jane aus*", Match.WORDS),
        ("2=3 3=1 4=1 5=100 6=3", "jane aus", Match.EXACT),
        ("2=3 3=1 4=1 5=100 6=1", "jane aus", Match.START),
        ("2=3 3=1 4=1 5=1 6=1", "jane aus*", Match.START),
    ],
)
def test_bath_searches(use, index, attributes, text, match):
    assert read(operand(f"1={use} {attributes}", "jane aus")) == Term(index, text, match, masked="*" in text)


@pytest.mark.parametrize(
    ("attributes", "term", "same"),
    [
        ("", "emma", "emma"),
        ("1=4", "jane eyre", 'dc.title = "jane eyre"'),
        ("1=4 4=6 2=102", "jane eyre", 'dc.title all "jane eyre"'),
        ("1=4 4=6 5=1", "jan eyr", 'dc.title all "jan* eyr*"'),
        ("1=4 4=1 5=1", "jane eyr.", 'dc.title = "jane eyr*"'),
        ("1=4 5=3", "yr", "dc.title = *yr*"),
        ("1=4 4=2 5=101", "e#e", "dc.title all e*e"),
        ("1=4 4=2 5=104", "wom#n colo?r", 'dc.title all "wom?n colo*r"'),
        ("1=4 4=2 5=1", "why?", "dc.title = why*"),
        ("1=4 4=2", "why?", r"dc.title all why\?"),
        ("1=TITLE", "emma", "dc.title = emma"),
        ("1=1", "austen", "dc.creator = austen"),
        ("1=1004", "austen", "dc.creator = austen"),
        ("1=1035", "austen", "austen"),
        ("1=7 5=1", "978-1-9999901-0-7", "bath.isbn = 978-1-9999901-0-7"),
        ("1=7 5=1", "9781999990", "bath.isbn = 9781999990*"),
        ("1=8 5=1", "0028-0836", "bath.issn = 0028-0836"),
        ("1=1007 2=3 3=1 4=1 5=100 6=1", "0028-0836", "dc.identifier = 0028-0836"),
        ("1=16 2=3 3=1 4=1 5=1 6=1", "PR4034 .P", 'onshelf.callNumber = "PR4034 .P*"'),
        ("1=12 5=1", ".b1", "rec.id = .b1*"),
        ("1=12 4=107", "b1", "rec.id = b1"),
        ("1=31 2=2 3=1 4=4 5=100 6=1", "1990", "dc.date <= 1990"),
        ("1=_ALLRECORDS 2=103", "", "cql.allRecords = 1"),
        ("1=1016 2=103", "", "cql.allRecords = 1"),
        ("1=1003", "jane austen", 'dc.creator all "jane austen"'),
        ("", "austen emma", 'cql.serverChoice all "austen emma"'),
        ("1=1003 4=1", "austen jane", 'dc.creator adj "austen jane"'),
        ("1=1003 3=2", "austen jane", 'dc.creator adj "austen jane"'),
        ("1=4 4=6 5=0", "jane eyre", 'dc.title all "jane eyre"'),
        ("1=31 4=1 5=1", "2018", "dc.date = 2018"),
        ("1=31 5=1", "201", "dc.date = 201*"),
        ("1=31", "c2018", "dc.date = 2018"),
        ("1=7", "0028-0836", "bath.issn = 0028-0836"),
        ("1=7 5=1", "0028-0836", "bath.issn = 0028-0836"),
        ("1=7 5=1", "00280836", "bath.isbn = 00280836*"),
        ("1=16 6=3", "813.3", "onshelf.callNumber == 813.3"),
    ],
)
def test_rpn_means_what_the_same_cql_means(attributes, term, same):
    assert read(operand(attributes, term)) == cql.parse(same, Limits()).query


@pytest.mark.parametrize(
    ("attributes", "term", "code", "detail"),
    [
        ("7=1", "a", 113, "7"),
        ("1=9999", "a", 114, "9999"),
        ("1=Shoe", "a", 114, "Shoe"),
        ("1=4 2=100", "a", 117, "100"),
        ("1=4 2=1", "a", 117, "1"),
        ("1=4 2=103", "a", 117, "103"),
        ("1=4 4=104", "a", 118, "104"),
        ("1=4 3=4", "a", 119, "4"),
        ("1=4 5=102", "a", 120, "102"),
        ("1=4 5=104", "a?2", 120, "104"),
        ("1=4 6=2", "a", 122, "2"),
        ("1=1016 6=3", "a", 123, "1=1016 6=3"),
        ("1=4 1=21", "a", 123, "1=4 1=21"),
        ("1=4", " ", 125, ""),
    ],
)
def test_what_is_unsupported_gets_its_own_diagnostic(attributes, term, code, detail):
    with pytest.raises(Refusal) as refusal:
        read(operand(attributes, term))
    assert (refusal.value.problem.bib1, refusal.value.detail) == (code, detail)


def test_another_attribute_set_is_refused():
    with pytest.raises(Refusal) as refusal:
        read(Operand((Attribute(1, 4, "1.2.840.10003.3.5"),), b"a"))
    assert refusal.value.problem.bib1 == 121


def test_a_set_stands_for_its_query():
    rpn = Operation(Operator.NOT, SetOperand("earlier"), operand("1=21", "war"))
    assert read(rpn) == Boolean(Operator.NOT, EMMA, Term(Index.SUBJECT, "war"))


def test_a_long_list_sent_as_one_branch_is_within_the_limits():
    numbers = [str(number) for number in range(150)]
    chain = reduce(
        lambda left, right: Operation(Operator.OR, left, right), (operand("1=12", n) for n in numbers)
    )
    (request,) = apdus_in(codec.encode(apdus.SearchRequest(query=chain, databases=("all",))))
    query = read(request.query)
    check(query, Limits())
    assert [term.text for term in terms(query)] == numbers


def test_a_members_own_attributes():
    member = AttributeMap({"isbn": "@attr 1=7 @attr 4=1", "title": "1=title 4=6", "oclc": ""})
    assert member.rpn(Term(Index.ISBN, "1")) == operand("1=7 4=1", "1")
    assert member.rpn(EMMA) == operand("1=title 4=6", "emma")
    assert member.rpn(Term(Index.TITLE, "a b", Match.PHRASE)) == operand("1=title 4=1", "a b")
    with pytest.raises(Refusal, match="oclc"):
        member.rpn(Term(Index.OCLC, "1"))


@pytest.mark.parametrize(
    ("overrides", "reason"), [({"titel": "1=4"}, "titel"), ({"title": "4"}, "TYPE=VALUE")]
)
def test_a_bad_attribute_map(overrides, reason):
    with pytest.raises(ValueError, match=reason):
        AttributeMap(overrides)


def test_a_term_outside_a_members_character_set_is_refused():
    with pytest.raises(Refusal) as refusal:
        AttributeMap().rpn(Term(Index.TITLE, "Война"), lambda text: text.encode("latin-1"))
    assert refusal.value.problem.bib1 == 1072


words = st.text("abcé漢", min_size=1, max_size=3)
masks = st.builds(str.format, st.sampled_from(["{}*", "*{}", "*{}*", "a?{}", "{}*z"]), words)
leaves = st.one_of(
    st.just(AllRecords()),
    st.builds(Term, st.sampled_from([index for index, uses in USES.items() if uses]), words),
    st.builds(Term, st.just(Index.ANY), masks, masked=st.just(True)),
    st.builds(
        Term,
        st.just(Index.TITLE),
        words.map("the {}".format),
        st.sampled_from(Match).filter(Match.WORDS.__ne__),
    ),
    st.builds(Term, st.just(Index.DATE), st.just("1990"), relation=st.sampled_from(Relation)),
)
queries = st.recursive(
    leaves, lambda inner: st.builds(Boolean, st.sampled_from(Operator), inner, inner), max_leaves=6
)


def holds(query, true_terms):
    if not isinstance(query, Boolean):
        return query == AllRecords() or query in true_terms
    left, right = holds(query.left, true_terms), holds(query.right, true_terms)
    return {"and": left and right, "or": left or right, "not": left and not right}[query.operator]


@given(queries)
def test_a_query_means_the_same_after_a_trip_over_the_wire(query):
    (request,) = apdus_in(
        codec.encode(apdus.SearchRequest(query=AttributeMap().rpn(query), databases=("a",)))
    )
    back = read(request.query)
    assert list(terms(back)) == list(terms(query))
    for chosen in product(*[((), (term,)) for term in terms(query)]):
        true_terms = sum(chosen, ())
        assert holds(back, true_terms) == holds(query, true_terms)


values = st.sampled_from([1, 2, 3, 4, 6, 7, 31, 100, 101, 103, 104, 1016, "title", "_allrecords"])


@given(st.lists(st.builds(Attribute, st.integers(0, 7), values), max_size=4), st.text("a1 *?#.-", max_size=6))
def test_any_operand_gives_a_query_or_a_bib1_refusal(attributes, text):
    try:
        check(read(Operand(tuple(attributes), text.encode())), Limits())
    except Refusal as refusal:
        assert refusal.problem.bib1 in {9, 113, 114, *range(117, 127)}
