"""The tuning half only: the held-out half is for benchmarks/matching.py, and is consulted rarely."""

from benchmarks.matching import goldfinch, numbered, swissbib
from tests.support.needs import shared


def test_goldfinch():
    labelled, every = goldfinch(shared("data/matching").parent, held_out=False)
    assert labelled.precision >= 0.995
    assert labelled.recall >= 0.935
    assert every.precision >= 0.995


def test_swissbib_without_the_numbers_that_its_labels_came_from():
    score = swissbib(shared("data/bibs/match-swissbib").parents[1])
    assert score.precision >= 0.7
    assert score.recall >= 0.8


def test_records_that_share_a_number():
    # Reading the Government Publishing Office's files would take too long for the few pairs that they add.
    score = numbered(shared("data/bibs/match-swissbib").parents[1], without="gpo")
    assert score.right >= 190
    assert score.precision >= 0.99
    assert score.recall >= 0.9
