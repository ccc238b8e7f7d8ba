import pytest
from twisted.internet.task import Clock

from onshelf.app.context import Application
from onshelf.app.log import RequestLog
from onshelf.errors import Refusal
from onshelf.net.backlog import Backlog
from onshelf.settings.root import Settings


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


def test_only_the_addresses_that_cause_an_overload_are_refused():
    clock = Clock()
    app = Application(Settings(members={}), None, clock, RequestLog(print))
    clock.rightNow = 0.5
    for _ in range(20):
        app.admit("192.0.2.1")
    clock.rightNow = 2.0  # all in one turn of the event loop
    for _ in range(12):
        app.admit("192.0.2.1")
    with pytest.raises(Refusal, match="overloaded"):
        app.admit("192.0.2.1")
    app.admit("192.0.2.2")
    with pytest.raises(Refusal, match="overloaded"):
        app.admit("192.0.2.2")
