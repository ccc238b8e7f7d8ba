import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from onshelf.files import read_records
from onshelf.marc import iso2709, marcjson, marcxml, mrk, xml
from onshelf.marc.record import Field, Record
from onshelf.marc.writing import valid_record
from tests.support.needs import program, shared

DIRTY = Record.of(
    "ab\x00é",
    [
        Field("245", "A|\x1faBell\x07s & <whistles>\x1f\x1f@odd\x1f"),
        Field("001", "b\x1f1"),
        Field("5 0", "  \x1faNo tag"),
        Field("Cat", "  \x1faMixed\ufffe\ud800"),
        Field("500", "No subfield"),
        Field("650", " 0"),
    ],
)

texts = st.text('ab1 $\\{}<&"é中\x00\n\x1b\x1d\x1e\x1f\x1f\uffff', max_size=10)
tags = st.sampled_from(["001", "008", "000", "245", "500", "AVA", "aB1", "24", "é12", "<>&"])
records = st.builds(Record.of, texts, st.lists(st.builds(Field, tags, texts), max_size=5))


@pytest.fixture(scope="module")
def real_records():
    folders = ["bibs/traject", "bibs/marc4j-charsets", "bibs/pymarc", "bibs/match-pride-and-prejudice"]
    found = [each for folder in folders for each in read_records(shared(f"data/{folder}"))]
    return [each for each in found if isinstance(each, Record)]


def test_dirty_fields_keep_their_text():
    assert mrk.write(DIRTY).splitlines()[1:] == [
        r"=001  b\1",
        r"=245  \\$aBell s & <whistles>$?odd",
        r"=CAT  \\$aMixed  ",
        r"=500  \\$aNo subfield",
    ]


@given(records)
def test_every_format_gives_back_the_same_fields(dirty):
    dirty = dirty.extended([Field("999", "  \x1fax")])
    expected = valid_record(dirty).fields
    assert iso2709.parse(iso2709.write(dirty)).fields == expected
    assert iso2709.parse(iso2709.write(dirty, marc8=True), "marc-8").fields == expected
    assert marcxml.from_element(xml.parse(marcxml.write(dirty).encode())).fields == expected
    assert marcjson.from_dict(marcjson.to_dict(dirty)).fields == expected
    assert mrk.parse(mrk.write(dirty)).fields == expected


def test_marcxml_is_valid_against_the_schema(real_records):
    schema = etree.XMLSchema(file=str(shared("data/schemas/marcxml/MARC21slim.xsd")))
    schema.assertValid(etree.fromstring(marcxml.write(DIRTY)))
    for each in real_records:
        schema.assertValid(etree.fromstring(marcxml.write(Record.unpack(each.pack()), DIRTY.fields)))


@pytest.mark.parametrize("marc8", [False, True])
def test_yaz_reads_what_we_write(real_records, marc8, tmp_path):
    fitting = [each for each in [DIRTY, *real_records] if len("".join(each.data)) < 50_000]
    ours, theirs = tmp_path / "ours.mrc", tmp_path / "theirs.xml"
    ours.write_bytes(b"".join(iso2709.write(each, marc8=marc8) for each in fitting))
    command = [
        program("yaz-marcdump"),
        "-f",
        "marc8" if marc8 else "utf8",
        "-t",
        "utf8",
        "-o",
        "marcxml",
        ours,
    ]
    done = subprocess.run(command, capture_output=True, check=True)
    assert (done.stderr, done.stdout.count(b"<!--")) == (b"", 0)
    theirs.write_bytes(done.stdout)
    for written, read in zip(fitting, read_records(theirs), strict=True):
        assert untied(read) == untied(valid_record(written))


def untied(each):
    """YAZ joins the two halves of a tie into one character."""
    ties = dict.fromkeys(map(ord, "\u0360\u0361\ufe20\ufe21\ufe22\ufe23"))
    return [(field.tag, field.data.translate(ties)) for field in each.fields]


def test_mnemonics():
    parsed = mrk.parse(
        "=LDR  00000nam  2200000 a 4500\n=245  10$a{Lstrok}{acute}od{zacute} {dollar}5\n  {note}"
    )
    assert parsed.fields == [Field("245", "10\x1faŁódź $5 {note}")]
