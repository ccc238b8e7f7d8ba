import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.formats.marc_description import description
from onshelf.marc.record import Field, Record
from onshelf.model import Source, Title
from tests.support.records import record

NORTH, SOUTH = Source(member="north", id="n1"), Source(member="south", id="ocm5")


def ids(bib, **options):
    title = Title(id="t1", record=bib, sources=(NORTH, SOUTH), record_source=SOUTH, holdings=())
    written = description(title, **options)
    return written.control("001"), written.control("003"), [each.get("a") for each in written.find("035")]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("001 ocm5", ("ocm5", "south", ["(Onshelf)t1"])),
        ("001 ocm5\n003 OCoLC", ("ocm5", "south", ["(OCoLC)ocm5", "(Onshelf)t1"])),
        ("001 ocm5\n003 OCoLC\n035 ## $a (OCoLC)ocm5", ("ocm5", "south", ["(OCoLC)ocm5", "(Onshelf)t1"])),
        ("001 ocm5\n035 ## $a (Onshelf)another", ("ocm5", "south", ["(Onshelf)t1"])),
        ("005 20260101000000.0", ("t1", "Onshelf", ["(Onshelf)t1"])),
    ],
)
def test_the_record_keeps_its_001_and_gains_an_003_and_the_titles_id(fields, expected):
    assert ids(record(f"{fields}\n245 00 $a Tides")) == expected


def test_a_resource_sharing_record_has_the_titles_id_in_001():
    bib = record("001 ocm5\n245 00 $a Tides")
    assert ids(bib, title_id_in_001=True) == ("t1", "Onshelf", ["(south)ocm5", "(Onshelf)t1"])


CONTROLS = st.builds(Field, st.sampled_from(["001", "003", "008"]), st.text("é1", min_size=1, max_size=30))
DATA = st.builds(
    lambda tag, text: Field.of(tag, "  ", [("a", text)]),
    st.sampled_from(["020", "035", "040", "245", "CAT"]),
    st.sampled_from(["a", "Łódź", "(Onshelf)0123456789abcdef0123456789abcdef"]),
)


@given(st.lists(CONTROLS, max_size=3), st.lists(DATA, min_size=1, max_size=6), st.booleans(), st.booleans())
def test_editing_the_stored_bytes_gives_the_same_record(controls, data, is_usual, title_id_in_001):
    fields = controls + data
    if is_usual:
        usual = [Field("001", "né1"), Field.of("500", "  ", [("a", "Note")])]
        fields = sorted({field.tag: field for field in usual + fields}.values(), key=lambda field: field.tag)
    bib = Record.of("00000nam a2200000 a 4500", fields)
    plain, stored = (
        description(
            Title(id="t1", record=each, sources=(NORTH,), holdings=()), title_id_in_001=title_id_in_001
        )
        for each in (bib, Record.unpack(bib.pack()))
    )
    assert stored.pack() == plain.pack()
