"""Record ids, call numbers, cancelled numbers and links to other titles."""

import pytest
from pytest_twisted import ensureDeferred

from onshelf.marc.identifiers import Identifiers
from onshelf.query.client_terms import as_meant
from onshelf.query.tree import Index, Match, Term, linking_to
from tests.support.union import Union, book

ID, CALL_NUMBER = Index.RECORD_ID, Index.CALL_NUMBER


def koha(id, title, number, call_number, more=""):
    return book(
        id, title, f"{more}\n952 ## $a MAIN $b MAIN $o {call_number} $p p{number}\n999 ## $c {number}"
    )


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    union = Union(tmp_path_factory.mktemp("numbers"))
    union.table["members"]["north"]["dialect"] = "koha"
    union.table["members"]["east"]["dialect"] = "sierra"
    north = [
        koha("7", "Whales", 12, "813.3 MEL", "019 ## $a 4455\n020 ## $z 9780140449136"),
        koha("30", "Seals", 7, "813.3", "035 ## $a (OCoLC)99 $z (OCoLC)ocm00006677"),
        koha("31", "Otters", 13, "REF 813.34 OTT 2001", "082 04 $a 599.76/9 $2 23"),
        koha("32", "Terns", 14, "QA76.73 .P98 L88", "022 ## $a 2049-3630 $l 0317-8471 $y 0028-0836"),
        koha("33", "Gulls", 15, "J FIC GUL", "785 00 $t Terns $x 2049-3630 $w (OCoLC)99"),
    ]
    union.load("north", north)
    union.load("south", [book("12", "Crabs", "035 ## $a (DE-605)HT0068")])
    union.load("east", [book("e1", "Kelp", "907 ## $a .b10000008")])
    return union


async def found(library, query, members=None):
    return [title.record.value("245", "a").strip(" /") for title in await library.titles(query, members)]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (Term(ID, "7"), "Whales Seals"),
        (Term(ID, "north:7"), "Seals Whales"),
        (as_meant(Term(ID, "(north)7")), "Whales Seals"),
        (Term(ID, "NORTH:30"), "Seals"),
        (Term(ID, "12"), "Crabs Whales"),
        (Term(ID, "north:12"), "Whales"),
        (Term(ID, "south:12"), "Crabs"),
        (Term(ID, "south:7"), ""),
        (Term(ID, "(DE-605)HT0068"), "Crabs"),
        (Term(ID, "east:.b10000008"), "Kelp"),
        (Term(CALL_NUMBER, "813.3"), "Seals Whales"),
        (Term(CALL_NUMBER, "813.3", Match.EXACT), "Seals"),
        (Term(CALL_NUMBER, "813/.3 mel"), "Whales"),
        (Term(CALL_NUMBER, "813"), ""),
        (Term(CALL_NUMBER, "813.34"), "Otters"),
        (Term(CALL_NUMBER, "ref 813.34 ott"), "Otters"),
        (Term(CALL_NUMBER, "599.769"), "Otters"),
        (Term(CALL_NUMBER, "QA 76.73"), "Terns"),
        (Term(CALL_NUMBER, "QA76.7"), ""),
        (Term(CALL_NUMBER, "J FIC"), "Gulls"),
        (Term(Index.OCLC, "ocm4455"), "Whales"),
        (Term(Index.OCLC, "6677"), "Seals"),
        (Term(Index.ISBN, "9780140449136"), ""),
        (Term(Index.ISSN, "0028-0836"), ""),
        (Term(Index.ANY, "0028-0836"), ""),
        (linking_to(Identifiers(isbn=("9780140449136",))), "Whales"),
        (linking_to(Identifiers(issn=("0028-0836",))), "Terns"),
        (linking_to(Identifiers(issn=("0317-8471",))), "Terns"),
        (linking_to(Identifiers(issn=("2049-3630",))), "Gulls"),
        (linking_to(Identifiers(oclc=("99",))), "Gulls"),
    ],
    ids=str,
)
@ensureDeferred
async def test_finds_in_this_order(library, query, expected):
    assert await found(library, query) == expected.split()


@ensureDeferred
async def test_a_titles_id_and_its_work_find_it(library):
    for title in await library.titles():
        assert await library.titles(Term(ID, title.id)) == [title]
        assert await library.titles(Term(Index.WORK, title.work)) == [title]
