"""Which pairs of records are one edition. Each pair goes through clustering, so its keys count too."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import msgpack

from onshelf.marc.record import Field, Record
from onshelf.match.cluster import cluster
from onshelf.match.compare import compare, matches_its_copies
from onshelf.match.profile import Profile, profile
from onshelf.settings.matching import MatchingSettings
from tests.support.editions import SERIAL, book, named, only
from tests.support.records import BOOK

ISBN, OTHER_ISBN, THIRD_ISBN = "020 ## $a 0306406152", "020 ## $a 9780131103627", "020 ## $a 9780262033848"
OCLC, OTHER_OCLC = "035 ## $a (OCoLC)4321", "035 ## $a (OCoLC)8765"
ISSN = "022 ## $a 0028-0836"
SHORT_TITLE = "245 10 $a Tides"
MAP, MUSIC, SCORE, VIDEO = (BOOK[:6] + kind + BOOK[7:] for kind in "ejcg")


def fixed(form=" ", language="eng"):
    return f"008 980101s1998    enk     {form}     000 0 {language} d"


def titled(text, *lines, **options):
    return book(f"245 10 $a {text}", *lines, **options)


def imprint(year, publisher="Severn Press", place="Bristol"):
    return f"260 ## $a {place} : $b {publisher}, $c {year}."


def pages(text):
    return f"300 ## $a {text}"


def edition(text, *lines):
    return book(f"250 ## $a {text}", *lines)


def film(extent, *lines):
    return book(pages(extent), *lines, leader=VIDEO)


def serial(*lines):
    return only(*lines, leader=SERIAL)


SAME = {
    "ISBN-10 and ISBN-13": (
        only(SHORT_TITLE, "020 ## $a 0-306-40615-2 (pbk.) :"),
        only(SHORT_TITLE, "020 ## $a 978-0-306-40615-7 $q paperback"),
    ),
    "OCLC prefixes and zeros": (only(SHORT_TITLE, "035 ## $a (OCoLC)ocm00004321"), only(SHORT_TITLE, OCLC)),
    "OCLC number as 001": (only(SHORT_TITLE, "001 ocm00004321"), only(SHORT_TITLE, OCLC)),
    "LCCN forms": (only(SHORT_TITLE, "010 ## $a 85-2 //r86"), only(SHORT_TITLE, "010 ## $a    85000002")),
    "a number that OCLC merged away": (
        book(OCLC, without="300"),
        book(OTHER_OCLC, "019 ## $a 4321", imprint(1998, "Avon Books")),
    ),
    "duplicates in OCLC": (book(OCLC), book(OTHER_OCLC)),
    "numbers in one record only": (book(ISBN, OCLC), book()),
    "AACR2 and RDA": (
        book("250 ## $a 2nd ed., rev."),
        book(
            "250 ## $a Second edition, revised.",
            "264 #4 $c ©1997",
            "264 #1 $a Bristol : $b Severn, $c [1998]",
            pages("xii, 312 pages"),
            "338 ## $a volume",
            without="260",
        ),
    ),
    "first edition unstated": (book("250 ## $a 1st ed."), book()),
    "printings of one edition": (edition("2nd ed., 5th impression."), edition("2nd ed., third printing.")),
    "a paperback edition": (edition("1st U.S. pbk. ed."), edition("First American paperback edition.")),
    "an order for a later edition": (
        edition("2nd ed.", ISBN),
        only("245 10 $a Tides of the northern estuaries", ISBN),
    ),
    "a title cut off by a vendor": (book(ISBN), only("245 10 $a TIDES OF THE NORTHERN ESTU", ISBN)),
    "umlauts spelt out": (titled("Über Gezeiten", ISBN), titled("Ueber Gezeiten", ISBN)),
    "a typewriter's figures": (titled("Tides of l998"), titled("Tides of 1998")),
    "a vendor's page count": (book(ISBN), book(ISBN, pages("336 pages"))),
    "a picture book": (book(ISBN, pages("[36] p.")), book(ISBN, pages("32 unnumbered pages"))),
    "hours and minutes": (
        film("1 videodisc (2 hr., 7 min.)"),
        film("1 videodisc (127 min.)", "538 ## $a DVD."),
    ),
    "entered under a title and under an author": (
        titled("Helen Marsh's tides of the northern estuaries", without="100"),
        book(),
    ),
    "a misspelt title and no extent": (book(), titled("Tides of the nortern estuaries", pages("p. cm."))),
    "a printed serial with some issues on fiche": (
        serial(ISSN, SHORT_TITLE, "338 ## $a volume"),
        serial(ISSN, SHORT_TITLE, "338 ## $a volume", "533 ## $a Microfiche. $m 1980-1990"),
    ),
    "diacritics and case": (titled("Marées de l'Écosse"), titled("MAREES DE L'ECOSSE.")),
    "subtitle left out": (titled("Tides : $b a natural history"), titled("Tides")),
    "subtitle run on": (titled("Tides : $b a natural history"), titled("Tides; a natural history")),
    "a slip in the title": (book(), titled("Tides of the northren estuaries")),
    "a letter lost in conversion": (titled("Verstand und Gefühl"), titled("Verstand und Gef?hl")),
    "spacing": (titled("Ground water hand-book"), titled("Groundwater handbook")),
    "part numbers spelt two ways": (titled("Tides. $n Vol. II"), titled("Tides. $n Volume 2")),
    "part given as subtitle": (titled("Tides. $p The Severn"), titled("Tides : $b the Severn")),
    "initials": (book(), book("100 1# $a Marsh, H.")),
    "before publication": (book(ISBN), book(ISBN, pages("p. cm."), imprint(1997))),
    "preliminary pages": (book(pages("v, 1,040 p.")), book(pages("3 p. l., 1040 p."))),
    "agency and its printer": (book(imprint(1998, "Tidal Survey")), book(imprint(1998, "H.M.S.O."))),
    "an old book's unstated printing": (book(imprint(1906), "250 ## $a 2d ed."), book(imprint(1906))),
    "copies of a brief record": (only(SHORT_TITLE, "100 1# $a Marsh, H.", "260 ## $c 1911"),) * 2,
    "copies without a date": (book(without="260 300"),) * 2,
    "copies without a 245": (book("130 0# $a Tide tables", without="245"),) * 2,
    "print that points to an online copy": (book(), book("007 cr |||", "856 41 $u https://example.org/")),
    "e-book, old and new style": (
        book(fixed("s"), "245 10 $a Tides $h [electronic resource]"),
        book(fixed("o"), SHORT_TITLE, pages("1 online resource (xii, 312 pages)")),
    ),
    "a serial grown older": (
        serial(ISSN, "245 00 $a Tide notes : $b a quarterly", imprint("1950-"), pages("v.")),
        serial(
            ISSN, "110 2# $a Survey.", "245 10 $a Tide notes : $b the journal", imprint(1988, "Avon", "Bath")
        ),
    ),
    "a serial whose ISSN was corrected": (
        serial(OCLC, ISSN, "245 00 $a Tide notes"),
        serial(OCLC, "022 ## $a 0036-8075", "245 00 $a Tide notes"),
    ),
}

APART = {
    "a reused ISBN": (book(ISBN), titled("Cooking with seaweed", ISBN)),
    "an ISBN kept for a new edition": (book(ISBN), book(ISBN, "250 ## $a 2nd ed.")),
    "an ISBN kept for a longer text": (book(ISBN), book(ISBN, imprint(2006), pages("316 p."))),
    "an ISBN kept by another publisher": (book(ISBN), book(ISBN, imprint(2006, "Avon Books"))),
    "a later printing without an ISBN": (book(), book(imprint(2006))),
    "a stray OCLC number": (book(OCLC), titled("Cooking with seaweed", OCLC)),
    "a set's ISBN on its parts": (titled("Tides. $n Vol. 1", ISBN), titled("Tides. $n Vol. 2", ISBN)),
    "a set's ISBN on named volumes": (titled("Tides : $b A-L", ISBN), titled("Tides : $b M-Z", ISBN)),
    "a set's ISBN beside each volume's": (
        book(ISBN + " (set)", OTHER_ISBN + " (v. 1)", without="300"),
        book(ISBN + " $q set", THIRD_ISBN + " $q v. 2", without="300"),
    ),
    "a set's ISBN marked in $q": tuple(
        book(ISBN + " $q set", own, without="300") for own in (OTHER_ISBN, THIRD_ISBN)
    ),
    "volumes named beside their ISBNs": (book(OCLC, ISBN + " (v. 1)"), book(OCLC, OTHER_ISBN + " $q v. 2")),
    "volumes named as the extent": (book(ISBN, pages("v. 1")), book(ISBN, pages("v. 2"))),
    "volumes named after the author": (
        titled("Tides / $c H. Marsh. Vol. I"),
        titled("Tides / $c H. Marsh. Vol. II"),
    ),
    "volumes named as a series": tuple(titled("Tides", ISBN, f"490 0# $a Tides ; $v {n}") for n in (1, 2)),
    "an open set and one of its volumes": (
        book(ISBN + " (v. 1)", OTHER_ISBN + " (v. 2)", pages("v.")),
        book(ISBN),
    ),
    "an open set's record on its parts": (
        book(OCLC, pages("volumes"), "086 0# $a HH 10.9:C 16"),
        book(OCLC, pages("volumes"), "086 0# $a HH 10.9:D 37"),
    ),
    "a placeholder for an ISBN": (only(SHORT_TITLE, "020 ## $a 9999999999"),) * 2,
    "a set and one volume": (book(ISBN, pages("3 v.")), book(ISBN)),
    "a whole and a part": (titled("Tides", ISBN, without="300"), titled("Tides. $n 2", ISBN)),
    "a set's OCLC number on its parts": (
        titled("Tide tables : $b Maine", OCLC, "086 0# $a C 4:M 28"),
        titled("Tide tables : $b Oregon", OCLC, "086 0# $a C 4:OR 3"),
    ),
    "a set's OCLC number on its sheets": (
        book(OCLC, "086 0# $a I 19:sh.133"),
        book(OCLC, "086 0# $a I 19:sh.134"),
    ),
    "two OCLC numbers and any difference": (book(OCLC), book(OTHER_OCLC, "250 ## $a Library ed.")),
    "a cancelled ISBN": (only(SHORT_TITLE, ISBN), only(SHORT_TITLE, "020 ## $z 0306406152")),
    "different ISBNs": (book(ISBN), book(OTHER_ISBN)),
    "a series' ISSN": (only(SHORT_TITLE, ISSN), only(SHORT_TITLE, ISSN, "260 ## $c 1998")),
    "serial and monograph": (book(OCLC), book(OCLC, leader=SERIAL)),
    "print and online by 008": (book(ISBN, fixed()), book(ISBN, fixed("o"))),
    "print and online by extent": (book(OCLC), book(OCLC, pages("1 online resource (xii, 312 pages)"))),
    "print and online by 776": (book(OCLC), book(OTHER_OCLC, "776 08 $i Print version: $w (OCoLC)4321")),
    "print with the online version's 338": (
        book(fixed(), "338 ## $a online resource"),
        book(fixed("o"), pages("1 online resource (312 pages)")),
    ),
    "print and online by 338 $b": (book(ISBN), book(ISBN, "338 ## $b cr", without="300")),
    "print and online by 250": (book(), edition("Kindle edition")),
    "print and a PDF file": (book(), book(pages("312 p. : $b digital, PDF file"))),
    "print with the online version's 245 $h": (
        titled("Tides $h [electronic resource]", fixed()),
        titled("Tides $h [electronic resource]", fixed("o"), pages("1 online resource (312 pages)")),
    ),
    "print and a fiche with its 338": (book(), book("338 ## $a volume", "533 ## $a Microfiche.")),
    "print and online serials": (serial(ISSN, SHORT_TITLE), serial(ISSN, SHORT_TITLE, fixed("o"))),
    "print and microform": (book(), book("533 ## $a Microfiche.")),
    "microfilm and microfiche": (book(fixed("a"), "007 hd afb"), book(fixed("b"), "007 he bmb")),
    "large print": (book(), book(fixed("d"))),
    "large print by its genre": (book(), book("655 #7 $a Essays.", "655 #0 $a Large type books.")),
    "large print by its ISBN": (book(), book(ISBN + " (lg. print)")),
    "score and vocal score": tuple(book(pages(text), leader=SCORE) for text in ("1 score", "1 vocal score")),
    "DVD and a Blu-ray coded as one": (
        film("1 videodisc", "007 vd cvaizq"),
        film("1 videodisc", "007 vd cvaizq", "538 ## $a Blu-ray; will not play in a DVD player."),
    ),
    "book and recording": (book(), book(leader=MUSIC)),
    "DVD and Blu-ray": (book("007 vd cvaizq", leader=VIDEO), book("007 vd csaizq", leader=VIDEO)),
    "two recordings": (book("028 02 $a 423 608", leader=MUSIC), book("028 02 $a 431 791", leader=MUSIC)),
    "numbered editions": (book(OCLC, "250 ## $a 2nd ed."), book(OCLC, "250 ## $a Third edition")),
    "named editions": (book("250 ## $a Teacher's ed."), book("250 ## $a Student ed.")),
    "a teacher's edition": (edition("2nd ed."), edition("2nd ed., Teacher's ed.")),
    "an international edition": (edition("5th ed."), edition("5th ed.", "250 ## $a International ed.")),
    "an old book's next edition": (edition("2d ed.", imprint(1951)), book(imprint(1950))),
    "next year's yearbook": (titled("Tidal yearbook", ISBN), titled("Tidal yearbook", ISBN, imprint(1999))),
    "publishers": (book(), book(imprint(1998, "Avon Books"))),
    "lengths": (book(), book(pages("xii, 340 p."))),
    "next year's leaflet": (
        book(pages("8 p."), SHORT_TITLE),
        book(pages("8 p."), SHORT_TITLE, imprint(1999)),
    ),
    "authors": (book(), book("100 1# $a Okafor, Ben.", "245 10 $a Tides of the northern estuaries")),
    "namesakes": (titled("Poems", "100 1# $a Marsh, Ann B."), titled("Poems", "100 1# $a Marsh, John B.")),
    "translators": (
        titled("Tides / $c translated by Anna Berg", without="300"),
        titled("Tides / $c translated by Omar Diaz"),
    ),
    "languages": (book(fixed(), without="300"), book(fixed(language="spa"), without="300")),
    "one word": (book(), titled("Tides of the southern estuaries")),
    "one letter": (titled("Tides of Ireland"), titled("Tides of Iceland")),
    "one character": (titled("中国潮汐研究上"), titled("中国潮汐研究下")),
    "lettered appendixes": (titled("Tidal survey, appendix A"), titled("Tidal survey, appendix D")),
    "a longer title": (titled("Sharks", pages("32 p.")), titled("Whale sharks", pages("32 p."))),
    "signs in a title": (titled("Programming in C"), titled("Programming in C++")),
    "a reply": (book(), titled("A reply to Tides of the northern estuaries")),
    "a sequel": (titled("Calculus"), titled("Calculus 2")),
    "a summary": (book(), titled("Tides of the northern estuaries : $b summary")),
    "hearings on two days": (
        titled("Tides : $b hearing, May 3, 1998"),
        titled("Tides : $b hearing, May 9, 1998"),
    ),
    "numbered reports": (book("490 0# $a Report ; $v no. 98-12"), book("490 0# $a Report ; no. 98-13")),
    "document numbers": (book("086 0# $a Y 1.1/8:98-12"), book("086 0# $a Y 1.1/8:98-13")),
    "map scales": (book("034 1# $a a $b 24000", leader=MAP), book("034 1# $a a $b 62500", leader=MAP)),
    "annual reports of two bodies": (
        titled("Annual report", "110 1# $a Kent. $b Dept. of Health.", without="100"),
        titled("Annual report", "110 1# $a Kent. $b Dept. of Labor.", without="100"),
    ),
    "serials of one name": (
        serial("245 00 $a Annual report", imprint("1950-", "Dept. of Health")),
        serial("245 00 $a Annual report", imprint("1950-", "Dept. of Labor")),
    ),
    "serials with one ISSN": (serial(ISSN, "245 00 $a Tide notes"), serial(ISSN, "245 00 $a Harbour news")),
    "a serial and its supplement": (
        serial(ISSN, "245 00 $a Tide notes"),
        serial(ISSN, "245 00 $a Tide notes supplement"),
    ),
    "a serial's later title": (
        serial(ISSN, "245 00 $a Journal of tidal science"),
        serial(ISSN, "245 00 $a Journal of tidal engineering"),
    ),
    "a title, a place and a year": (only("245 00 $a Poems", "260 ## $a London, $c 1850"),) * 2,
    "a title alone": (only("245 00 $a Annual report"),) * 2,
    "a title and a year": (only("245 00 $a Poems", "260 ## $c 1998"),) * 2,
    "a classic's title and author": (only("100 1# $a Austen, Jane.", "245 10 $a Emma"),) * 2,
    "a title against a full record": (only("245 10 $a Tides of the northern estuaries"), book()),
    "nothing at all": (only("500 ## $a On order."),) * 2,
}


def is_merged(one, other):
    return len(cluster(named(a=one, b=other), MatchingSettings())) == 1


@pytest.mark.parametrize("case", SAME)
def test_one_edition_merges(case):
    one, other = SAME[case]
    assert is_merged(one, other), compare(profile(one), profile(other), thorough=True)


@pytest.mark.parametrize("case", APART)
def test_different_books_stay_apart(case):
    one, other = APART[case]
    assert not is_merged(one, other), compare(profile(one), profile(other), thorough=True)


def test_a_verdict_depends_on_neither_order_nor_thoroughness():
    profiles = list({profile(record): None for pair in (SAME | APART).values() for record in pair})
    for at, one in enumerate(profiles):
        for other in profiles[at:]:
            quick, thorough = compare(one, other), compare(other, one, thorough=True)
            assert (quick.same, quick.different) == (thorough.same, thorough.different), (one, other)


_TAGS = "007 008 010 019 020 022 028 034 035 086 100 110 111 130 245 250 260 264 300 338 490 533 776"
_SCRAPS = [
    "\x1fa",
    "\x1fb",
    "\x1fc",
    "\x1fn",
    "\x1fv",
    "\x1f",
    " ",
    "v.",
    "p.",
    "(",
    ":",
    "1998",
    "²",
    "٣",
    "i",
    "a",
]
_DATA = st.lists(st.sampled_from(_SCRAPS) | st.text(max_size=4), max_size=12).map("".join)
RECORDS = st.builds(
    Record.of,
    st.sampled_from([BOOK, SERIAL, MAP, MUSIC]),
    st.lists(st.builds(Field, st.sampled_from(_TAGS.split()), _DATA), max_size=10),
)


@settings(max_examples=150, deadline=None)
@given(RECORDS, RECORDS)
def test_any_record_can_be_stored_and_compared(one, other):
    a, b = profile(one), profile(other.extended(book().fields))
    assert msgpack.decode(msgpack.encode(a), type=Profile) == a
    for second in (b, profile(other)):
        assert compare(a, second, thorough=True).points == compare(second, a, thorough=True).points
    assert matches_its_copies(a) == (bool(a.keys) and compare(a, a).same)
