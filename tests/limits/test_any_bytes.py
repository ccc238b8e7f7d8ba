"""The fuzzer's targets, on a few seeded mutations of its seeds."""

import random

import pytest

from benchmarks.fuzz.targets import TARGETS


def mutated(chance, seeds):
    data = bytearray(chance.choice(seeds))
    for _ in range(chance.randint(1, 3)):
        at, other = chance.randrange(len(data) + 1), chance.choice(seeds)
        borrowed = other[chance.randrange(len(other)) :][: chance.randint(1, 12)]
        data[at : at + chance.choice((0, 1, 1, 5))] = chance.choice(
            (b"", chance.randbytes(1), borrowed, borrowed * 30, b"9" * 5000)
        )
    return bytes(data)


@pytest.mark.parametrize("name", TARGETS)
def test_no_input_raises_or_logs_an_error(name):
    run, seeds = TARGETS[name]
    chance = random.Random(name)
    for data in (*seeds, *(mutated(chance, seeds) for _ in range(120))):
        run(data)
