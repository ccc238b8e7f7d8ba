"""Scores the answers to "who has this issue?" against labelled questions.

    python -m benchmarks.coverage tests/serials/coverage.jsonl

Each line of a file is JSON: `fields` (a holdings record's), `ask` (volume, issue, year, month) and `right`.
"""

import json
import sys
from pathlib import Path

from tests.support.serials import answer_from_marc


def main(paths: list[str]) -> None:
    for path in paths:
        cases = [json.loads(line) for line in Path(path).read_text("utf-8").splitlines()]
        wrong = needless = 0
        for case in cases:
            found = answer_from_marc(case["fields"], case["ask"])
            if found != case["right"]:
                needless += found == "possibly"
                wrong += found != "possibly"
                print(f"{found} for {case['right']}: {case['ask']} of {' '.join(case['fields'])}")
        print(f"{path}: {len(cases)} questions, {wrong} wrongly certain, {needless} needlessly possibly")


if __name__ == "__main__":
    main(sys.argv[1:])
