"""Titles are found as people type them, and the closest spelling ranks first."""

import pytest
from pytest_twisted import ensureDeferred

from onshelf.query.plain import understand
from onshelf.query.tree import Index, Match, Term
from onshelf.settings.limits import Limits
from tests.support.records import record
from tests.support.union import Union

# A title as recorded, and what a person types for it.
SPELLINGS = [
    ("Le goût de l'orage", "orage"),
    ("L' eau des collines", "l’eau des collines"),
    ("Dell'amore", "amore"),
    ("Children's games", "children games"),
    ("Childrens songs", "children's songs"),
    ("O'Neill at sea", "o neill at sea"),
    ("Bread & circuses", "bread and circuses"),
    ("Law and order at sea", "law & order at sea"),
    ("Romeo + Juliet", "romeo and juliet"),
    ("Ice-cream vans", "icecream vans"),
    ("Online learning", "on-line learning"),
    ("COVID-19 diaries", "covid19 diaries"),
    ("20,000 leagues", "20000 leagues"),
    ("History of the B.B.C.", "history of the bbc"),
    ("Writing a Ph.D. thesis by the sea", "phd thesis"),
    ("Surviving your BSc year", "your B.Sc. year"),
    ("U.S. rivers", "us rivers"),
    ("NATO at fifty", "N.A.T.O. at fifty"),
    ("Letters of J. R. R. Tolkien", "letters of jrr tolkien"),
    ("Köhlers Atlas", "koehlers atlas"),
    ("Jaeger und Sammler", "jäger und sammler"),
    ("Århus før", "aarhus foer"),
    ("中國經濟", "中国经济"),
    ("图书馆学", "圖書館學"),
    ("東京の櫻", "東京の桜"),
    ("衛生", "卫生"),
    ("ネコの本", "ねこの本"),
    ("كتاب الحيوان", "کتاب الحیوان"),
    ("رحلة", "رحله"),
    ("תנ״ך", "תנך"),
    ("רמב״ם ורש״י", 'רמב"ם ורש"י'),
    ("Война и мир", "voina i mir"),
    ("Tikhiĭ Don", "Тихий Дон"),
    ("Learning F#", "learning f#"),
    ("Mice &amp; men", "mice and men"),
    ("Caf&eacute; soci&#233;t&#xE9;", "cafe societe"),
    ("\x98Die \x9cBlechtrommel", "die blechtrommel"),
    ("Wuthering heights", "the wuthering heights"),
]
# Each of these ranks first when it is typed, although the others of its group are found too.
RIVALS = [
    ["Müller Brot", "Mueller Brot"],
    ["Résumé tips", "Resume tips"],
    ["Salt & pepper", "Salt and pepper"],
    ["E-mail rules", "Email rules"],
    ["歷史研究", "历史研究"],
]
OTHERS = [
    "Programming in C",
    "Programming in C++",
    "Programming in C#",
    "Data base design",
    "Heights : wuthering and other winds",
    "Tell us about rivers",
    "Birds of the sea",
    "Lost sea birds of the far northern isles",
    "Don't look",
]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    titles = [each for each, _ in SPELLINGS] + [each for group in RIVALS for each in group] + OTHERS
    union = Union(tmp_path_factory.mktemp("spellings"))
    french = "008 240115s1985    fr            000 0 fre d\n245 00 $a Pierre & Jean"
    records = [record(f"001 {n}\n245 00 $a {title}\n260 ## $c {1700 + n}") for n, title in enumerate(titles)]
    union.load("north", [*records, record(f"001 french\n{french}")])
    return union


async def found(library, query):
    query = understand(query, Limits()).query if isinstance(query, str) else query
    return [title.record.value("245", "a") for title in await library.titles(query)]


@pytest.mark.parametrize(("recorded", "typed"), [*SPELLINGS, ("Pierre & Jean", "pierre et jean")])
@ensureDeferred
async def test_a_title_is_found_first_as_words_and_as_a_phrase(library, recorded, typed):
    for query in (typed, Term(Index.TITLE, typed), Term(Index.TITLE, typed, Match.PHRASE)):
        assert (await found(library, query))[:1] == [recorded]


@pytest.mark.parametrize("group", RIVALS)
@ensureDeferred
async def test_the_exact_spelling_ranks_first(library, group):
    assert await found(library, group[0]) == group
    assert (await found(library, group[1])) == group[::-1]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("programming c", ["Programming in C"]),
        ("c++", ["Programming in C++"]),
        ("C♯", ["Programming in C#"]),
        ("database design", ["Data base design"]),
        ("don", ["Tikhiĭ Don"]),
        ("sea birds", ["Lost sea birds of the far northern isles", "Birds of the sea"]),
        ('"sea birds"', ["Lost sea birds of the far northern isles"]),
        ('"law order at sea"', []),
        ("the rivers", []),
    ],
)
@ensureDeferred
async def test_what_stays_apart_and_what_ranks_first(library, query, expected):
    assert await found(library, query) == expected


@ensureDeferred
async def test_c_and_its_successors_are_different_headings(library):
    with library.catalog() as catalog:
        headings = await catalog.scan(Index.TITLE, "programming", ["north"], 0, 3)
    assert [each.text for each in headings] == [f"Programming in {each}" for each in ("C", "C#", "C++")]


@pytest.mark.parametrize(
    ("typed", "suggestion"),
    [
        ("wuthring heights", "wuthering heights"),
        ("Wuthreing Hieghts", "Wuthering Heights"),
        ("title = blechtromel", "title = blechtrommel"),
        ("kohlres atlas", "köhlers atlas"),
        ("sea bards", "sea birds"),
        ("lost look", None),
        ("zzyzzx", None),
        ("9780306406157", None),
    ],
)
@ensureDeferred
async def test_a_suggestion_corrects_the_typed_text_and_finds_something(library, typed, suggestion):
    with library.catalog() as catalog:
        assert await catalog.suggestion(typed, understand(typed, Limits()).query, ["north"]) == suggestion
