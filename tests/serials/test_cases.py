"""The invented hard cases, read from MARC as a member's records would be."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.support.serials import answer_from_marc

pytestmark = pytest.mark.usefixtures("fixed_today")

CASES = [
    json.loads(line) for line in (Path(__file__).parent / "coverage.jsonl").read_text("utf-8").splitlines()
]


def test_every_case_has_its_answer():
    answers = [(case, answer_from_marc(case["fields"], case["ask"])) for case in CASES]
    assert [(case["fields"], case["ask"], found) for case, found in answers if found != case["right"]] == []


@settings(max_examples=400)
@given(
    st.sampled_from(CASES),
    st.sampled_from(["zqx", " zqx ", "†", "*", " [?] ", " (žžž) ", "; Hiányzik ", "余"]),
    st.data(),
)
def test_unknown_text_never_makes_an_answer_certain_or_flips_one(case, unknown, data):
    fields = list(case["fields"])
    places = [
        (line, at)
        for line, text in enumerate(fields)
        for found in re.finditer(r"(?:(?<=^866).*?\$a|\$[3z])([^$]*)", text)
        for at in range(found.start(1), found.end(1) + 1)
    ]
    assume(places)
    line, at = data.draw(st.sampled_from(places))
    before = answer_from_marc(fields, case["ask"])
    fields[line] = fields[line][:at] + unknown + fields[line][at:]
    # In a statement or its notes it takes away all certainty. A label only speaks for its own piece.
    allowed = {"possibly"} if fields[line].startswith("866") else {"possibly", before}
    assert answer_from_marc(fields, case["ask"]) in allowed, fields
