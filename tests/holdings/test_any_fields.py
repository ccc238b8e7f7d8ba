"""Whatever the fields hold, reading ends with an entry and leaks nothing."""

from hypothesis import given, settings
from hypothesis import strategies as st

from onshelf.holdings.opac import OpacCirculation, OpacHolding
from onshelf.marc.record import Field
from tests.support.holdings import DIALECTS, bib, everything, mfhd, read

TAGS = (
    "841 852 852 853 856 863 866 876 877 880 907 920 926 927 940 945 947 948 949 951 952 998 999 AVA AVE AVD"
)
values = st.one_of(
    st.sampled_from(
        [
            "1",
            "0",
            "1.1",
            "2210001",
            "i12345",
            "c1",
            "o1",
            "-",
            "-02961315",
            "N",
            "ff",
            "available",
            "live",
            "863",
            "|uq|zr",
            "²",
            "٣",
        ]
    ),
    st.sampled_from(["north #1", "north #1, v.1", "c1|cx|", "DUE 1/2/27", "9" * 5000, " ", "circulating"]),
    st.text(max_size=5),
)
subfields = st.lists(st.tuples(st.sampled_from("abcdefghijklmnopqrstuvwyz0123568AD"), values), max_size=12)
fields = st.lists(
    st.builds(
        Field.of,
        st.sampled_from(TAGS.split()),
        st.sampled_from(["  ", "4 ", "ff", "91", "92", "93"]),
        subfields,
    ),
    max_size=6,
)
circulations = st.builds(
    OpacCirculation, available_now=st.booleans(), availability_date=values, restrictions=values
)
opac = st.builds(OpacHolding, type_of_record=values, public_note=values, circulations=st.tuples(circulations))


def with_staff_note(field):
    return Field(field.tag, field.data + "\x1fxSECRET") if field.tag not in ("853", "880") else field


@settings(max_examples=200)
@given(st.sampled_from(DIALECTS), fields, fields, st.lists(opac, max_size=1))
def test_any_fields(dialect, embedded, separate, opac):
    source = bib().extended(map(with_staff_note, embedded))
    entry = read(source, mfhd("").extended(map(with_staff_note, separate)), opac=opac, dialect=dialect)
    if entry is not None:
        assert entry.holdings
        assert "SECRET" not in everything(entry)
