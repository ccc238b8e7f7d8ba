import gzip
import io
import json
import pickle
import tarfile
import tracemalloc
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.errors import OperatorError
from onshelf.files import Fault, Reject, read_chunks, read_records
from onshelf.marc import iso2709, marcjson, marcxml, mrk, xml
from onshelf.marc.record import Record
from onshelf.settings.limits import Limits
from tests.support.records import field, record

BOOKS = [record(f"001 b{n}\n245 10 $a Café & <tea> no{n} $c Мир") for n in range(3)]


def as_xml(books, each="{}", root="collection"):
    return f"<{root}>" + "\n".join(each.format(marcxml.write(book)) for book in books) + f"</{root}>"


def as_json(books, **options):
    return json.dumps([marcjson.to_dict(book) for book in books], ensure_ascii=False, **options)


def as_lines(books, **first):
    return "".join(json.dumps(first | marcjson.to_dict(book)) + "\n" for book in books)


FORMATS = {
    "iso2709": lambda books: "".join(iso2709.write(book).decode() for book in books),
    "xml": as_xml,
    "json": as_json,
    "lines": as_lines,
    "mrk": lambda books: "\n".join(map(mrk.write, books)),
}
PREFIXED = (
    as_xml(BOOKS)
    .replace("<", "<m:")
    .replace("<m:/", "</m:")
    .replace("<m:collection", '<m:collection xmlns:m="x"')
)
DELETED = '<record><header status="deleted"><identifier>x</identifier></header></record>'
SRU = "<record><recordData>{}</recordData></record>"
SPELLINGS = {name: write(BOOKS) for name, write in FORMATS.items()} | {
    "line ends between": "".join(iso2709.write(book).decode() + "\n" for book in BOOKS) + "\x1a",
    "no terminators": FORMATS["iso2709"](BOOKS).replace("\x1d", ""),
    "prefix": PREFIXED,
    "marcxchange": as_xml(BOOKS).replace(marcxml.NAMESPACE, "info:lc/xmlns/marcxchange-v1"),
    "several roots": "".join('<?xml version="1.0"?>\n' + as_xml([book]) for book in BOOKS),
    "no root": "\n".join(map(marcxml.write, BOOKS)),
    "comment": as_xml(BOOKS, f"<!-- {marcxml.write(BOOKS[0])} -->{{}}"),
    "oai": as_xml(BOOKS, DELETED + "<record><header/><metadata>{}</metadata></record>", "OAI-PMH"),
    "sru": as_xml(BOOKS, SRU, "searchRetrieveResponse"),
    "sru cdata": as_xml(BOOKS, SRU.format("<![CDATA[{}]]>"), "searchRetrieveResponse"),
    "sru string": "<records>"
    + "".join(SRU.format(xml.escape(marcxml.write(book))) for book in BOOKS)
    + "</records>",
    "bare ampersand": as_xml(BOOKS).replace("&amp;", "&"),
    "control byte": as_xml(BOOKS).replace(" no", "\x0bno"),
    "indented json": as_json(BOOKS, indent=2, sort_keys=True),
    "json wrapper": f'{{"total": 3, "records": {as_json(BOOKS)}, "next": null}}',
    "json with ids": as_lines(BOOKS, _id={"oid": 1}),
}


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="", **limits):
        path = tmp_path / "export"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_records(path, encoding, Limits(**limits)))

    return read


def outline(results):
    return [each.id if isinstance(each, Record) else each.fault for each in results]


def zipped(**members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_however_it_was_saved(read, spelling):
    text = SPELLINGS[spelling]
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        assert read(text.replace("\n", "\r\n").encode(encoding)) == BOOKS, encoding
    assert read(text) == read(gzip.compress(text.encode())) == read(zipped(a=text)) == BOOKS


@pytest.mark.parametrize("name", FORMATS)
def test_a_members_encoding(read, name):
    books = [record("001 1\n245 10 $a Мир")]
    assert read(FORMATS[name](books).encode("cp1251"), "windows-1251") == books
    assert read(FORMATS[name](books).encode("utf-16"), "utf-16") == books


def test_the_encoding_that_xml_declares(read):
    books = [record("001 1\n245 10 $a Мир")]
    assert read(('<?xml version="1.0" encoding="KOI8-R"?>' + as_xml(books)).encode("koi8-r")) == books


def test_marc8_escapes_left_in_xml(read):
    (book,) = read(as_xml(BOOKS[:1]).replace("no0", "H\x1bb2&#27;sO"))
    assert book.value("245", "a").endswith("H₂O")


def test_a_stray_record_terminator(read):
    assert outline(read(SPELLINGS["iso2709"].replace(" no1", "\x1dno1"))) == ["b0", "b1", "b2"]


@pytest.mark.parametrize(
    ("name", "good", "bad", "reason"),
    [
        ("iso2709", "b1\x1e", "", "lists 2 fields"),
        ("xml", "no1", "<b>", "ill-formed XML"),
        ("xml", "no1", "<!-- ", "ill-formed XML"),
        ("xml", "no1", "<![CDATA[", "ill-formed XML"),
        ("xml", "no1", "&secret;", "secret"),
        ("xml", "no1", "<i>" * 70 + "</i>" * 70, "xml_depth"),
        ("json", "no1", '"', "ill-formed JSON"),
        ("lines", '"b1"', "[" * 5000, "nested too deeply"),
        ("lines", '{"001": "b1"}', "7", "shape"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_record_costs_only_itself(read, name, good, bad, reason):
    content = SPELLINGS[name].replace(good, bad).encode()
    first, reject, last = read(content)
    assert [first, last] == [BOOKS[0], BOOKS[2]]
    assert (reject.number, reject.fault) == (2, Fault.RECORD)
    assert reason in reject.reason
    assert len(reject.raw) > 50
    assert content[reject.offset :].startswith(reject.raw)
    assert f"export, record 2 at byte {reject.offset}: " in str(reject)


@pytest.mark.parametrize("name", ["iso2709", "xml", "lines"])
def test_a_record_that_breaks_off_in_the_middle_of_a_file(read, name):
    text = SPELLINGS[name]
    third = {"iso2709": "\x1d", "xml": "</record>", "lines": "}]}"}[name]
    cut = text.index("no1")
    assert outline(
        read(text[:cut] + text[text.index(third + "\n" * (name == "lines"), cut) + len(third) :])
    ) == ["b0", Fault.RECORD, "b2"]


@pytest.mark.parametrize("name", ["iso2709", "xml", "json", "lines"])
def test_a_cut_off_file_says_so(read, name):
    text = SPELLINGS[name]
    for cut in range(text.index("b1"), len(text) - 3):
        results = read(text[:cut])
        if name in ("xml", "json") or Fault.CUT_OFF in outline(results):
            assert results.pop().fault is Fault.CUT_OFF, cut
        else:  # at the very end of a record, these formats cannot tell
            assert text[cut - 2 : cut + 2].count("\x1d") or "\n" in text[cut - 2 : cut + 1], cut
        assert results == BOOKS[: len(results)], cut


def test_a_cut_off_archive_says_so(read):
    packed = gzip.compress(FORMATS["mrk"](BOOKS * 500).encode())
    assert outline(read(packed[:-4]))[-2:] == ["b2", Fault.CUT_OFF]
    assert outline(read(zipped(a=SPELLINGS["xml"])[:-30])) == [Fault.CUT_OFF]


@pytest.mark.parametrize(
    "content",
    ["", "\n", "[]", "<collection/>", f'<collection a="{"x" * 300}"/>', gzip.compress(b"", mtime=0)],
)
def test_an_empty_export(read, content):
    assert read(content) == []


@pytest.mark.parametrize(
    "content", ["id,title\n1,Emma", "<html><body>Sign in", '{"error": 1}', b"\x89PNG\x00\x1d"]
)
def test_another_kind_of_file_is_refused(read, content):
    with pytest.raises(OperatorError, match="export: not a MARC file"):
        read(content)


def test_a_missing_file_and_an_unknown_encoding_are_named(read, tmp_path):
    with pytest.raises(OperatorError, match=r"absent\.mrc: No such file"):
        list(read_records(tmp_path / "absent.mrc"))
    with pytest.raises(OperatorError, match="klingon"):
        read("", "klingon")


def test_a_folder_with_archives_and_other_files(tmp_path):
    (tmp_path / "a.mrc").write_bytes(iso2709.write(BOOKS[0]))
    (tmp_path / "b").mkdir()
    (tmp_path / "b" / "b.zip").write_bytes(
        zipped(one=gzip.compress(as_json(BOOKS[1:2]).encode()), two="Read me")
    )
    (hidden := tmp_path / ".part").write_text(as_xml(BOOKS[2:]))
    with tarfile.open(tmp_path / "c.tar.gz", "w:gz") as archive:
        archive.add(hidden, "c.xml")
    results = list(read_records(tmp_path))
    assert outline(results) == ["b0", "b1", Fault.NOT_MARC, "b2"]
    assert results[2].source.endswith("b.zip/two")


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("size", [5, 200])
def test_the_limit_on_a_record(read, name, size):
    text = FORMATS[name](BOOKS).replace("no1", "x" * 5000 * size)
    first, reject, last = read(text, record_bytes=5000)
    assert (first.id, last.id) == ("b0", "b2")
    assert "limits.record_bytes" in reject.reason


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda content: zipped(a=content[:60_000], b=content[:60_000])]
)
def test_the_limit_on_unpacking(read, pack):
    with pytest.raises(OperatorError, match=r"limits\.decompressed_bytes"):
        read(pack(b" " * 200_000), decompressed_bytes=100_000)


def test_archives_cannot_nest_for_ever(read):
    content = b""
    for _ in range(10):
        content = gzip.compress(content)
    with pytest.raises(OperatorError, match="nested"):
        read(content)


@pytest.mark.parametrize("name", FORMATS)
def test_memory_does_not_grow_with_the_file(tmp_path, name):
    path = tmp_path / "large"
    path.write_text(FORMATS[name]([BOOKS[0].extended([field("500 ## $a " + "x" * 8000)])] * 2000))
    tracemalloc.start()
    count = sum(len(chunk.frames) for chunk in read_chunks(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 2000
    assert peak < path.stat().st_size / 3


def test_chunks_travel_and_show_progress(tmp_path):
    path = tmp_path / "export"
    path.write_text(SPELLINGS["iso2709"] * 3000)
    chunks = [pickle.loads(pickle.dumps(chunk)) for chunk in read_chunks(path)]
    assert [each for chunk in chunks for each in chunk.records()] == BOOKS * 3000
    assert 0 < chunks[0].done < chunks[-1].done == chunks[-1].total == path.stat().st_size


edits = st.lists(st.tuples(st.integers(0, 900), st.integers(0, 30), st.binary(max_size=3)), max_size=4)


@given(st.sampled_from(sorted(SPELLINGS)), edits)
def test_any_damage_gives_records_rejects_or_a_refusal(tmp_path_factory, spelling, edits):
    content = bytearray(SPELLINGS[spelling].encode())
    for at, length, replacement in edits:
        content[at : at + length] = replacement
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content)
    with suppress(OperatorError):
        for each in read_records(path):
            assert isinstance(each, Reject) or Record.unpack(each.pack()).fields == each.fields
