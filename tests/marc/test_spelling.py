import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.marc import spelling


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("moby dick", ["moby dick"]),
        ("The Hobbit", ["The Hobbit"]),
        ("children’s games", ["children's games", "children’s games", "childrens games", "children games"]),
        ("l'avare", ["l'avare", "l’avare", "lavare", "avare"]),
        ("law & order", ["law & order", "law and order"]),
        ("on-line", ["on-line", "online"]),
        ("Jäger", ["Jäger", "jaeger"]),
        ("中国经济", ["中国经济", "中國經濟", "中国経済"]),
        ("کتاب", ["کتاب", "كتاب"]),
        ("wom*n", ["wom*n"]),
        ("the wuthering heights", ["the wuthering heights", "wuthering heights"]),
    ],
)
def test_remote_members_are_sent_the_spellings_that_they_may_have(typed, expected):
    assert spelling.remote_spellings(typed) == expected


@given(st.text("aC'’-.&+# ä中國لة״\x98\x9c;19", max_size=20))
def test_variants_are_few_and_hold_only_words(text):
    variants = spelling.variants(text)
    assert len(variants) <= 40
    assert all(each == " ".join(each.split()) and each.isprintable() for each in variants)
    assert spelling.heading_key(text) in ("", *variants[:1])


@given(st.text("aB1 -'`+#&*<>./,_;", max_size=12))
def test_the_quick_way_for_plain_text_gives_what_the_full_rules_do(text):
    quick = spelling.variants(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spelling, "is_plain", lambda text: False)
        patch.setattr(spelling, "part_forms", spelling.word_forms)
        patch.setattr(spelling, "_cached_forms", spelling._forms)
        assert set(spelling.variants(text)) == set(quick)
