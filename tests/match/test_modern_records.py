"""Pairs that only today's records raise: other scripts, vendors' records, discs, scores and online titles."""

import pytest

from onshelf.match.compare import compare
from onshelf.match.music import musical_keys
from onshelf.match.profile import profile
from tests.match.test_compare import (
    ISBN,
    ISSN,
    MUSIC,
    OCLC,
    OTHER_ISBN,
    OTHER_OCLC,
    SCORE,
    VIDEO,
    fixed,
    imprint,
    is_merged,
    pages,
    serial,
    titled,
)
from tests.support.editions import book, only

UPC, EAN, OTHER_UPC = "024 1# $a 036000291452", "024 3# $a 0 036000 291452", "024 1# $a 012345678905"
ONLINE_ISSN, ONLINE = "022 ## $a 1476-4687", fixed("o")


def foreign(language, author, title, place, publisher, *lines, without=""):
    described = f"100 1# $a {author}", f"245 10 $a {title}", imprint(1998, publisher, place)
    return book(fixed(language=language), *described, *lines, without=without)


def russian(*lines, title="Приливы Белого моря", author="Яковлев, Юрий", without=""):
    return foreign("rus", author, title, "Москва", "Художественная литература", *lines, without=without)


def ala_lc(*lines, title="Prilivy Belogo mori︠a︡"):
    return foreign("rus", "I︠A︡kovlev, I︠U︡riĭ", title, "Moskva", "Khudozhestvennai︠a︡ literatura", *lines)


def iso_9(*lines):
    return foreign("rus", "Jakovlev, Jurij", "Prilivy Belogo morja", "Moskva", "Chudož. lit.", *lines)


def chinese(*lines, title="中国潮汐研究"):
    return foreign("chi", "徐家庆", title, "北京", "科学出版社", *lines)


def pinyin(*lines):
    return foreign("chi", "Xu, Jiaqing", "Zhongguo chao xi yan jiu", "Beijing", "Ke xue chu ban she", *lines)


def wade_giles(*lines):
    title = "Chung-kuo chʻao hsi yen chiu"
    return foreign("chi", "Hsü, Chia-chʻing", title, "Pei-ching", "Kʻo hsüeh chʻu pan she", *lines)


def japanese(*lines):
    return foreign("jpn", "中村一郎", "海の話", "東京", "岩波書店", "250 ## $a 第2版", *lines)


def hepburn(*lines):
    edition = "250 ## $a Dai 2-han."
    return foreign("jpn", "Nakamura, Ichirō", "Umi no hanashi", "Tōkyō", "Iwanami Shoten", edition, *lines)


def linked(title):
    return f"880 10 $6 245-01 $a {title}"


def disc(title, *lines, leader=MUSIC):
    return only(f"245 00 $a {title}", pages("1 audio disc"), *lines, leader=leader)


def score(title, *lines):
    return titled(title, pages("1 score (48 p.)"), *lines, leader=SCORE)


def ebook(*lines):
    return book(ONLINE, pages("1 online resource (312 pages)"), *lines)


SAME = {
    "Cyrillic and romanised": (russian(ISBN), ala_lc(ISBN)),
    "Cyrillic without an extent": (
        russian(ISBN, title="Приливы", without="300"),
        ala_lc(ISBN, title="Prilivy"),
    ),
    "Cyrillic and its 880": (russian(OCLC, without="300"), ala_lc(OCLC, linked("Приливы Белого моря"))),
    "two romanisations of Russian": (ala_lc(ISBN), iso_9(ISBN)),
    "Han and pinyin": (chinese(ISBN), pinyin(ISBN)),
    "Han and its 880": (chinese(ISBN), wade_giles(ISBN, linked("中国潮汐研究"))),
    "two romanisations with 880s": (
        pinyin(ISBN, linked("中国潮汐研究")),
        wade_giles(ISBN, linked("中國潮汐研究")),
    ),
    "an 880 that is the romanised one": (chinese(OCLC, linked("Zhongguo chao xi yan jiu")), pinyin(OCLC)),
    "Japanese and romanised": (japanese(ISBN), hepburn(ISBN)),
    "Japanese under one OCLC number": (japanese(OCLC, pages("1 v.")), hepburn(OCLC)),
    "a later printing": (book(ISBN), book(ISBN, imprint(2006))),
    "a later printing with its own OCLC record": (book(ISBN, OCLC), book(ISBN, OTHER_OCLC, imprint(2006))),
    "a vendor's capitals": (
        book(ISBN),
        only(ISBN, "100 1# $a MARSH HELEN", "245 10 $a TIDES OF THE NORTHERN ESTUARIES (PBK)"),
    ),
    "a vendor's short title": (
        titled("The tides : $b a history", ISBN),
        only(ISBN + " (PBK)", "100 1# $a HELEN MARSH", "245 10 $a TIDES, THE (PBK.)", "260 ## $b SEVERN"),
    ),
    "a vendor's binding without brackets": (titled("Tides", ISBN), only(ISBN, "245 10 $a TIDES PBK")),
    "a vendor's binding as the edition": (
        book(ISBN),
        only(ISBN, "245 10 $a TIDES OF THE NORTHERN ESTUARIES", "250 ## $a (PBK)"),
    ),
    "a name spelt two ways": tuple(
        titled("Tides", ISBN, f"100 1# $a {n}") for n in ("Tolstoy, Leo", "Tolstoj, Lev")
    ),
    "a UPC and its EAN": (disc("Sea songs", UPC), disc("SEA SONGS", EAN)),
    "a disc dated by its recording and its release": (
        disc("Sea songs", UPC, imprint(1971, "Harbour")),
        disc("Sea songs", UPC, imprint(2009, "Avon Distribution")),
    ),
    "a film's brief record": (
        only("245 00 $a Estuary", UPC, pages("1 videodisc (98 min.)"), imprint(2004), leader=VIDEO),
        only("245 00 $a ESTUARY (DVD)", UPC, leader=VIDEO),
    ),
    "a translator whom one record omits": (
        titled("Tides / $c Helen Marsh ; translated by Anna Berg", ISBN, fixed()),
        titled("Tides / $c Helen Marsh", ISBN, fixed()),
    ),
    "a translator's role abbreviated": tuple(
        titled(f"Gezeiten / $c aus dem {words} von Anna Berg", ISBN, "041 1# $a ger $h eng")
        for words in ("Engl. übers.", "Englischen übersetzt")
    ),
    "an order for a translation": (
        titled("Tides", ISBN, "240 10 $a Marées. $l English"),
        only("245 10 $a TIDES", ISBN),
    ),
    "a flat sign and its word": (score("Sonata in B♭ major"), score("Sonata in B flat major")),
    "a key with and without its mode": (
        score("Sonata in B flat", ISBN),
        score("Sonata in B-flat major", ISBN),
    ),
    "an online serial listed by its print ISSN": (
        serial(ONLINE, ONLINE_ISSN + " $y 0028-0836", "245 00 $a Tide notes", imprint("1950-")),
        serial(ONLINE, "776 08 $x 0028-0836", "245 00 $a Tide Notes (Online)"),
    ),
    "a section run into the title": (
        serial(ONLINE, ONLINE_ISSN, "245 00 $a Tidal review. $n B, $p Estuaries"),
        serial(ONLINE, ONLINE_ISSN, "245 00 $a Tidal Review B"),
    ),
    "an e-book listed by its print ISBN": (
        ebook(OTHER_ISBN, "776 08 $z 0306406152"),
        only(ONLINE, "776 08 $z 9780306406157", "245 00 $a Tides of the Northern Estuaries"),
    ),
}

APART = {
    "a reused ISBN in Cyrillic": (russian(ISBN, title="Блюда из водорослей"), ala_lc(ISBN)),
    "880s that differ": (pinyin(ISBN, linked("中国潮汐研究")), chinese(ISBN, title="海藻食谱")),
    "volumes in two scripts": (
        russian(ISBN, title="Приливы. $n Том 1"),
        ala_lc(ISBN, title="Prilivy. $n Tom 2"),
    ),
    "a word that differs between scripts": (
        russian(ISBN, title="Приливы Черного моря", without="300"),
        ala_lc(ISBN),
    ),
    "two authors in Cyrillic": (russian(ISBN, author="Смирнова, Анна"), ala_lc(ISBN)),
    "two scripts and two lengths": (japanese(ISBN, pages("120 p.")), hepburn(ISBN)),
    "two scripts and two editions": (
        japanese(ISBN, pages("312 p.")),
        foreign("jpn", "N", "Umi", "T", "I", ISBN, "250 ## $a Dai 3-han."),
    ),
    "two scripts and no number": (russian(), ala_lc()),
    "two scripts and two languages": (japanese(ISBN), book(ISBN, fixed(), "250 ## $a 2nd ed.")),
    "one ISBN with two authors": (titled("Tides", ISBN), titled("Tides", ISBN, "100 1# $a Okafor, Ben.")),
    "one ISBN with namesakes": (titled("Tides", ISBN), titled("Tides", ISBN, "100 1# $a Marsh, John.")),
    "one ISBN with namesakes of one initial": (
        titled("Tides", ISBN),
        titled("Tides", ISBN, "100 1# $a Marsh, Harold."),
    ),
    "one ISBN with two authors in 245 alone": tuple(
        titled(f"Tides / $c {name}", ISBN, without="100") for name in ("Helen Marsh", "Tom Jones")
    ),
    "one ISBN with two bodies and a long title": tuple(
        titled("Tides of the northern estuaries", ISBN, f"110 2# $a {name}", without="100")
        for name in ("Royal Society", "Acme Chemical Company")
    ),
    "a translation by its note": (
        book(ISBN, fixed()),
        book(ISBN, fixed(language="ger"), "500 ## $a Translation of: Tides."),
    ),
    "one ISBN with two bodies": tuple(
        titled("Tides", ISBN, f"110 2# $a {name}", without="100") for name in ("Kent Survey", "Avon Trust")
    ),
    "a translation by its uniform title": (
        book(ISBN, fixed()),
        book(ISBN, fixed(), "240 10 $a Tides. $l French"),
    ),
    "a translation by its codes": (
        book(ISBN, fixed()),
        book(ISBN, fixed(language="ger"), "041 1# $a ger $h eng"),
    ),
    "a translation by its translator": (
        titled("Tides / $c Helen Marsh", ISBN),
        titled("Tides / $c Helen Marsh ; translated by Anna Berg", ISBN),
    ),
    "two translators": tuple(
        titled(f"Tides / $c translated by {n}", ISBN) for n in ("Anna Berg", "Omar Diaz")
    ),
    "two UPCs": (disc("Sea songs", UPC, imprint(1998)), disc("Sea songs", OTHER_UPC, imprint(1998))),
    "a box's UPC on its discs": (disc("Sea songs", UPC), disc("River dances", UPC)),
    "a paperback's UPC": (only("245 00 $a Tides", UPC),) * 2,
    "B flat and B": (score("Sonata in B flat"), score("Sonata in B")),
    "B♭ and B under one ISBN": (score("Sonata in B♭ major", ISBN), score("Sonata in B major", ISBN)),
    "keys in capitals": (score("SONATA IN B FLAT"), score("SONATA IN B")),
    "keys in the uniform title": tuple(
        score("Sonata", f"240 10 $a Sonatas, $r {k}") for k in ("B♭ major", "B minor")
    ),
    "keys in French": (score("Sonate en si bémol majeur"), score("Sonate en si majeur")),
    "an online serial and the print one that it names": (
        serial(ISSN, "245 00 $a Tide notes"),
        serial(ONLINE, "776 08 $x 0028-0836", "245 00 $a Tide notes"),
    ),
    "a section and its whole": (
        serial(ONLINE, ONLINE_ISSN, "245 00 $a Tidal review. $n B, $p Estuaries"),
        serial(ONLINE, ONLINE_ISSN, "245 00 $a Tidal Review A"),
    ),
    "an e-book and the printed book that it names": (book(ISBN), ebook("776 08 $z 0306406152")),
}


@pytest.mark.parametrize("case", SAME | APART)
def test_a_pair(case):
    a, b = map(profile, (SAME | APART)[case])
    assert is_merged(*(SAME | APART)[case]) == (case in SAME), compare(a, b, thorough=True)
    assert compare(a, b).same == compare(b, a, thorough=True).same


@pytest.mark.parametrize(
    ("title", "keys"),
    [
        ("Sonata in F for clarinet in Bb", ("f natural", "b flat")),
        ("Nocturne, C# minor", ("c sharp minor",)),
        ("Sinfonie B-Dur = Symphony in B flat major", ("b flat major",)),
        ("Messe in h-Moll", ("b natural minor",)),
        ("Quartett Es-Dur", ("e flat major",)),
        ("Concerto in ré mineur", ("d natural minor",)),
        ("Songs in a strange land, by A. Marsh", ()),
    ],
)
def test_musical_keys(title, keys):
    assert musical_keys(title) == keys
