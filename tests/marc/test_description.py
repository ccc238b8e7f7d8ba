import pytest

from onshelf.marc.description import describe, fold
from tests.support.records import record


def fixed(year="    ", form=" ", language="eng"):
    return f"008 990101s{year}    xx      {form}     000 0 {language} d"


@pytest.mark.parametrize(
    ("fields", "part", "expected"),
    [
        ("245 10 $a Tides : $b a history / $c by A. Moon.", "title", "Tides : a history"),
        ("245 10 $a Tides $h [microform] : $b a history.", "title", "Tides : a history"),
        ("245 10 $a Tides $b a history $n Part 2 $p Neaps", "title", "Tides : a history. Part 2. Neaps"),
        ("245 10 $a Made in the U.S.A.", "title", "Made in the U.S.A."),
        ("246 30 $a Tides", "title", "Tides"),
        ("880 10 $6 245-01 $a 潮 / $c 月", "original_title", "潮"),
        ("245 14 $a The tides.", "sort_title", "tides"),
        ("245 14 $a Hē thalassa", "sort_title", "thalassa"),
        ("245 14 $a Theory of tides", "sort_title", "theory of tides"),
        ("245 10 $a <<Die>> Gezeiten", "sort_title", "gezeiten"),
        ("100 1# $a Moon, Ann, $d 1901-1980, $e author.", "author", "Moon, Ann, 1901-1980"),
        ("100 1# $a Moon, A. B.", "author", "Moon, A. B."),
        ("250 ## $a 2nd ed. / $b revised", "edition", "2nd ed."),
        ("264 #3 $b Printer\n264 #1 $a Hull : $b Quay Press, $c 1999.", "publisher", "Quay Press"),
        ("260 ## $a [Hull : $b Quay Press], $c 1999.", "publisher", "Quay Press"),
        (fixed("1987") + "\n260 ## $c 1999", "year", 1987),
        (fixed("19uu") + "\n260 ## $c c1952.", "year", 1952),
        (fixed("9999") + "\n264 #1 $c [197-?]", "year", 1970),
        (fixed("uuuu"), "year", None),
        (fixed(language="fre"), "language", "fre"),
        (fixed(language="|||") + "\n041 0# $a gereng", "language", "ger"),
        (fixed() + "\n007 cr\n856 41 $u http://example.org/", "carrier", "print"),
        (fixed(form="o"), "carrier", "online"),
        (fixed(form="b"), "carrier", "microform"),
        (fixed() + "\n300 ## $a 1 online resource", "carrier", "online"),
        (fixed() + "\n533 ## $a Microfiche.", "carrier", "microform"),
        (fixed(form="s") + "\n300 ## $a 1 CD-ROM", "carrier", "physical"),
        (fixed() + "\n300 ## $a 200 p. + 1 CD-ROM\n338 ## $a volume", "carrier", "print"),
    ],
)
def test_parts(fields, part, expected):
    assert getattr(describe(record(fields)), part) == expected


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("am", "book"), ("as", "serial"), ("em", "map"), ("cm", "score"), ("jm", "audio"), ("gm", "video")],
)
def test_format(kind, expected):
    assert describe(record("001 1", f"00000n{kind} a2200000 a 4500")).format == expected


@pytest.mark.parametrize(
    ("text", "folded"),
    [
        ("  Don't STOP--now! ", "dont stop now"),
        ("Don’t Łódź, Straße & Œuvres", "dont lodz strasse oeuvres"),
        ("Cafe\u0301 café", "cafe cafe"),
        ("T\ufe20S\ufe21arʹ H₂O", "tsar h2o"),
        ("한국 ガイド、中文", "한국 ガイド 中文"),
        ("שָׁלוֹם दुई", "שלום दुई"),
    ],
)
def test_fold(text, folded):
    assert fold(text) == folded


@pytest.mark.parametrize(
    ("fields", "part", "expected"),
    [
        ("245 10 $a Mice &amp; men /", "title", "Mice & men"),
        ("245 10 $a &amp;quot;Caf&#233;&amp;quot; AT&T; R&D", "title", '"Café" AT&T; R&D'),
        ("245 10 $a &#152;The &#156;tides", "title", "The tides"),
        ("245 10 $a \x98The \x9ctides", "sort_title", "tides"),
        ("880 10 $6 245-01 $a \x98ال\x9cبحر", "original_title", "البحر"),
        ("245 10 $a Tides / $c Moon &amp;amp; Sun.", "responsibility", "Moon & Sun"),
        ("260 ## $b <<The>> Quay &amp; Co.,", "publisher", "The Quay & Co."),
        ("250 ## $a \x98La \x9c2e &eacute;d.", "edition", "La 2e éd."),
    ],
)
def test_entities_and_non_sorting_marks_are_cleaned(fields, part, expected):
    assert getattr(describe(record(fields)), part) == expected
