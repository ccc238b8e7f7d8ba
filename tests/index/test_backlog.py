from twisted.internet.task import Clock

from onshelf.net.backlog import Backlog


def admitted(clock, backlog, requests):
    """One turn of the event loop, in which each admitted request takes a millisecond."""
    count = 0
    for _ in range(requests):
        if not backlog.is_full(5.0):
            count += 1
            clock.rightNow += 0.001
    clock.advance(0)
    return count


def test_a_burst_waits_but_a_lasting_overload_is_refused_and_then_forgotten():
    clock = Clock()
    backlog = Backlog(clock)
    assert admitted(clock, backlog, 900) == 900
    assert 1000 < admitted(clock, backlog, 3000) < 1100
    assert 100 < admitted(clock, backlog, 900) < 150
    assert admitted(clock, backlog, 50) == 50
    clock.advance(2)
    assert admitted(clock, backlog, 900) == 900
