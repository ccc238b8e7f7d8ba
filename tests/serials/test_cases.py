"""The invented hard cases, read from MARC as a member's records would be."""

import json
from pathlib import Path

import pytest

from tests.support.serials import answer_from_marc

pytestmark = pytest.mark.usefixtures("fixed_today")

CASES = [
    json.loads(line) for line in (Path(__file__).parent / "coverage.jsonl").read_text("utf-8").splitlines()
]


def test_every_case_has_its_answer():
    answers = [(case, answer_from_marc(case["fields"], case["ask"])) for case in CASES]
    assert [(case["fields"], case["ask"], found) for case, found in answers if found != case["right"]] == []
