"""Against Evergreen's pattern tests, the FOLIO migration tools' displays, and real 866 text."""

import json
import re

import pytest

from onshelf.files import read_records
from onshelf.holdings.serials.captions import read_captions
from onshelf.holdings.serials.notes import read_note
from onshelf.holdings.serials.parts import read_parts
from onshelf.holdings.serials.prediction import next_issue
from onshelf.holdings.serials.rewrite import compress, expand
from onshelf.holdings.serials.statements import statements
from onshelf.holdings.serials.textual import read_text
from onshelf.marc.record import SUBFIELD, Field, Record
from tests.support.needs import shared


def field(line):
    return Field(line[:3], line[4:6].replace("#", " ") + line[7:].replace("$", SUBFIELD))


def records(name):
    found = []
    for line in shared(f"data/holdings/evergreen-patterns/{name}").read_text().splitlines():
        if line.startswith("245"):
            found.append([])
        if line[:3].isdigit():
            found[-1].append(field(line))
    return [Record.of("00000ny  a22000004n 4500", fields) for fields in found]


def test_next_issues():
    count = 0
    for record in records("mfhddata.txt"):
        for parts in record.find("863", "864", "865"):
            captions = read_captions(record.first("85" + parts.tag[2]))
            expected = {value[0]: value[1:] for value in parts.get("x").split("|")[1:]}
            assert next_issue(captions, read_parts(parts).first) == expected, parts
            count += 1
    assert count == 84 + 2  # with one supplement and one index


@pytest.mark.parametrize(
    ("title", "rewrite"),
    [
        ("Passthru Open Ended, test data", expand),
        ("Get compressed holdings", compress),
        ("Get compressed holdings, open ended member", compress),
        ("Get combined holdings", compress),
    ],
)
def test_compression_and_expansion(title, rewrite):
    found = records("mfhddata2.txt")
    at = [record.value("245", "a") for record in found].index(title)
    # Evergreen does not mark the gaps that it finds.
    ours = [parts.data.removesuffix(SUBFIELD + "wg") for parts in rewrite(found[at]).find("863")]
    assert ours == [parts.data for parts in found[at + 1].find("863")]


def in_our_style(display):
    display = re.sub(r"^\((.*?)\)-(?:\((.*)\))?$", r"\1-\2", display).replace(" (", "(")
    display = re.sub(r"(?<=\d{4}) ", ":", display).replace(". 0", ".:")
    return display.replace("Sep.", "Sept.").replace("Fall", "Autumn")


def test_displays():
    cases = shared("data/holdings/display-853-863.jsonl").read_text().splitlines()
    assert len(cases) == 31
    for case in map(json.loads, cases):
        (statement,) = statements([field(case["caption"]), field(case["enumeration"])])
        assert statement.text == in_our_style(case["display"])


def test_textual_statements():
    texts = shared("data/holdings/textual-statements.txt").read_text().splitlines()
    assert len(texts) == 21
    for text in texts:
        reading = read_text(text)
        assert reading.is_understood, text
        assert (reading.spans[-1].last is None) == text.endswith("-"), text
        years = {
            point.year[0]
            for span in reading.spans
            for point in (span.first, span.last)
            if point and point.year
        }
        assert years == set(map(int, re.findall(r"(?<!/)\d{4}", text))), text


@pytest.mark.parametrize("library", ["penn-state", "virginia", "princeton-alma"])
def test_most_real_statements_are_read(library):
    texts = {
        text.get("a")
        for path in shared(f"data/holdings/{library}").iterdir()
        for record in read_records(path)
        if isinstance(record, Record)
        for text in record.find("866")
        if re.search(r"\d", text.get("a"))
    }
    read = [text for text in texts if read_note(text).named.is_understood]
    assert len(read) > 0.85 * len(texts)
