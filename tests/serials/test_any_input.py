from hypothesis import given, settings
from hypothesis import strategies as st

from onshelf.holdings.serials.coverage import answer
from onshelf.holdings.serials.rewrite import compress, expand
from onshelf.holdings.serials.runs import runs
from onshelf.holdings.serials.statements import statements
from onshelf.marc.record import Field, Record
from onshelf.model import Holding, Item, Status, WantedPart
from tests.support.serials import MONTHLY, holding

WORDS = """v. no. pt. n.s. ser. 2nd 0 1 2 7/8 12 21 31 4500 1990 1991/92 2001 99999999999 Jan. Dec. Spring
    - - - , , ; : = ( ) ( ) [ ] ? ² lacks missing index
    (year) (month) (day) r c m w q pm01 cm12/01 pdsa ce21/2"""
texts = st.lists(st.sampled_from([*WORDS.split(), " "]), max_size=9).map("".join) | st.text(max_size=8)
values = (
    st.sampled_from(["1", "2-3", "1-", "-4", "1990-1991", "01-12", "21", "12/01", "0", "v.", "no."]) | texts
)
fields = st.builds(
    lambda tag, indicators, link, subfields: Field.of(
        tag, indicators, [("8", link), *subfields, ("x", "SECRET")]
    ),
    st.sampled_from(["853", "863", "863", "866", "854", "864", "865", "868"]),
    st.sampled_from(["20", "40", "41", "30", "44", "  "]),
    st.sampled_from(["1", "1.1", "1.2", "0", "", "x"]),
    st.lists(st.tuples(st.sampled_from("aaabbcgiijkuvwyz"), values), max_size=7),
)
items = st.builds(Item, volume=texts, status=st.sampled_from(Status))


@settings(max_examples=200)
@given(
    st.lists(fields, max_size=6),
    st.lists(items, max_size=3),
    st.builds(WantedPart, volume=values, year=values),
)
def test_no_input_raises_or_shows_a_staff_note(marc, pieces, wanted):
    record = Record.of("00000ny  a22000004n 4500", marc)
    for one in (record, compress(record), expand(record)):
        shown = statements(one.fields, one.leader, [].append)
        assert "SECRET" not in repr(shown)
    held = Holding(member="north", marc=tuple(marc), items=tuple(pieces))
    assert len(answer(held, wanted).items) == len(pieces)
    found = runs([held])
    assert found is None or all(span.start < span.end for span in found.combined.spans)


@settings(max_examples=40)
@given(st.sets(st.integers(0, 35), min_size=1), st.integers(0, 35))
def test_coded_issues_and_their_display_give_the_true_answer(held, asked):
    parts = [
        f"863 40 $8 1.{n + 1} $a {n // 12 + 1} $b {n % 12 + 1} $i {1990 + n // 12} $j {n % 12 + 1:02}"
        for n in sorted(held)
    ]
    coded = holding("\n".join([MONTHLY, *parts]))
    wanted = WantedPart(volume=str(asked // 12 + 1), issue=str(asked % 12 + 1))
    for one in (coded, holding(statements=coded.statements)):
        assert answer(one, wanted).answer == ("held" if asked in held else "not_held")
