"""Which records are editions of one work."""

from collections import Counter

import pytest
from hypothesis import given, settings

from onshelf.files import read_records
from onshelf.marc.description import describe, fold
from onshelf.match.works import edition_label, work_id
from tests.match.test_compare import MAP, MUSIC, RECORDS, SCORE, VIDEO, fixed, imprint, pages, serial, titled
from tests.support.editions import book, only
from tests.support.needs import shared
from tests.support.records import BOOK

SPOKEN = BOOK[:6] + "i" + BOOK[7:]
TIDES = titled("Tides")
BODY = "110 2# $a Kent Survey."


def report(title, *lines):
    return titled(title, BODY, *lines, without="100")


def film(*lines):
    return only("245 00 $a Tides", *lines, leader=VIDEO)


ONE_WORK = {
    "editions": (book(), book("250 ## $a 2nd ed., unabridged.", imprint(2010, "Avon"), pages("400 p."))),
    "formats": (book(), book(fixed("o")), book(fixed("d")), book(leader=SPOKEN)),
    "spellings": tuple(map(titled, ("The tides & the moon", "TIDES AND THE MOON (PBK)"))),
    "forms of a name": (
        book(),
        book("100 1# $a Marsh, H. $q (Helen), $d 1950-"),
        book("100 1# $a MARSH HELEN"),
    ),
    "descriptive subtitles": (
        TIDES,
        *map(titled, ("Tides : $b a novel in 3 volumes", "Tides, or, The moon", "Tides = $b Marées")),
        titled("Tides : $b an authoritative text, backgrounds, criticism"),
        titled("Tides : $b the story of the sea"),
    ),
    "translations": (
        TIDES,
        titled("Marées : $b le roman", "240 10 $a Tides. $l French. $f 1999"),
        titled("Gezeiten", "500 ## $a Originaltitel: The tides."),
        titled("Pływy", "246 1# $i Tyt. oryg.: $a Tides"),
        titled("Mareas", "765 0# $t Tides"),
    ),
    "a volume": (
        titled("Tides. $n Vol. II"),
        titled("Tides : $b volume 2"),
        titled("Tides : $b a history. Vol. 2"),
    ),
    "an anonymous classic": (
        only("130 0# $a Beowulf. $l English.", "245 10 $a Beowulf : $b a new verse translation"),
        only("130 0# $a Beowulf. $l German.", "245 10 $a Das Beowulf-Lied"),
    ),
    "a score and a recording": (
        titled("Second sonata", "240 10 $a Sonatas, $m piano, $n no. 2, $r B♭ major", leader=SCORE),
        titled("Sonate Nr. 2", "240 10 $a Sonatas, $m piano, $n no. 2, $r B flat major", leader=MUSIC),
    ),
    "a serial in print and online": (
        serial("130 0# $a Tides (Bristol)", "245 10 $a Tides"),
        serial("130 0# $a Tides (Bristol : Online)", "245 10 $a Tides"),
    ),
}

SEPARATE_WORKS = {
    "authors": (
        TIDES,
        titled("Tides", "100 1# $a Marsh, John."),
        titled("Tides", "100 1# $a Okafor, Helen."),
    ),
    "titles": tuple(map(titled, ("Vitamin A in fish", "Vitamin D in fish", "Coding in C", "Coding in C++"))),
    "adaptations": (
        TIDES,
        titled("Tides / $c Helen Marsh ; retold by Anna Berg"),
        titled("Tides / $c Helen Marsh ; retold by Omar Diaz"),
        titled("Tides", "500 ## $a Abridged.", leader=SPOKEN),
        titled("Tides : $b a graphic novel", imprint(2001, "Avon")),
        titled("Tides", leader=VIDEO),
    ),
    "adaptations that only a heading names": (
        TIDES,
        titled("Tides", "700 1# $a Berg, Anna, $e adapter."),
        titled("Tides", "700 1# $a Diaz, Omar. $4 adp"),
        titled("Tides", "655 #7 $a Graphic novels.", imprint(2001, "Avon")),
        titled("Tides", "655 #7 $a Study guides.", imprint(2001, "Kent")),
    ),
    "study aids": (
        TIDES,
        titled("Tides : $b a study guide"),
        titled("Tides : $b notes"),
        titled("Tides : $b a commentary"),
        titled("Tides", "490 0# $a York notes", imprint(2001, "Avon")),
    ),
    "volumes": (
        TIDES,
        titled("Tides. $n Vol. 1"),
        titled("Tides. $n Vol. 2", "240 10 $a Tides. $l French"),
        titled("Tides. $p The Severn"),
        titled("Tides", "020 ## $a 0306406152 $q (v. 3)"),
        titled("Tides", "490 0# $a Tides ; $v 4"),
        titled("Tides / $c H. Marsh. Vol. V"),
        titled("Tides : $b a history, 1900-1950"),
        titled("Tides : $b the dark water"),
        titled("Tides : $b the last ebb", "240 10 $a Tides"),
    ),
    "collections": (
        TIDES,
        titled("Tides ; $b A winter shore", "240 10 $a Tides"),
        titled("Early poems", "240 10 $a Poems. $k Selections"),
        titled("Last poems", "240 10 $a Poems. $k Selections"),
        titled("Three novels", "240 10 $a Novels"),
        titled("Sea novels", "240 10 $a Novels"),
    ),
    "a body's reports": (
        report("Annual report", imprint(1998)),
        report("Annual report", imprint(1999)),
        report("Flood study : $b a report on Dover", "240 10 $a Flood study"),
        report("Flood study : $b a report on Deal", "240 10 $a Flood study"),
    ),
    "numbered reports": tuple(book("086 0# $a C 13", f"490 0# $a Report ; $v {n}") for n in (1, 2)),
    "map sheets": tuple(book(f"034 1# $a a $b 24000 $d W07{n}0000", leader=MAP) for n in (1, 2)),
    "a set's sheets": tuple(book(pages("maps"), f"086 0# $a I 19:sh.{n}", leader=MAP) for n in (1, 2)),
    "a film and its remake": tuple(film(imprint(year)) for year in (1940, 2005)),
    "keys": tuple(titled(f"Sonata : $b in {key}", leader=SCORE) for key in ("B♭", "B")),
    "serials of one name": tuple(
        serial("245 00 $a Bulletin", imprint(1950, name)) for name in ("Kent", "Avon")
    ),
}


@pytest.mark.parametrize("case", ONE_WORK)
def test_one_work(case):
    (only_id,) = set(map(work_id, ONE_WORK[case]))
    assert only_id


@pytest.mark.parametrize("case", SEPARATE_WORKS)
def test_separate_works(case):
    ids = list(map(work_id, SEPARATE_WORKS[case]))
    assert len(set(ids) - {""}) == len(ids), ids


def test_a_title_alone_identifies_no_work():
    assert work_id(only("245 00 $a Poems")) == ""


@pytest.mark.parametrize(
    ("record", "label"),
    [
        (book(fixed("d", "fre")), "French, large print"),
        (book(fixed("o")), "English, e-book"),
        (book(fixed(), "007 sd fsngnn", leader=SPOKEN), "English, audiobook, CD"),
        (book(), "book"),
        (book(fixed("d"), leader=MAP), "English, map"),  # there, 008/23 is the projection
    ],
)
def test_labels(record, label):
    assert edition_label(record) == label


@settings(max_examples=60, deadline=None, derandomize=True)
@given(RECORDS)
def test_any_record_has_a_label_and_perhaps_a_work(record):
    assert edition_label(record)
    assert len(work_id(record)) in (0, 16)


def test_the_real_editions_of_one_novel():
    records = list(read_records(shared("data/bibs/match-pride-and-prejudice/pride-and-prejudice-fixed.mrc")))
    ((largest, size),) = Counter(filter(None, map(work_id, records))).most_common(1)
    editions = [describe(record) for record in records if work_id(record) == largest]
    assert size >= 160
    assert {"eng", "chi", "fin", "pol", "spa"} <= {edition.language for edition in editions}
    for word in ("sense", "retold", "abridged", "simplified", "adapted", "northanger"):
        assert not any(word in fold(f"{each.title} {each.responsibility}") for each in editions)
