"""Running coroutines on a clock that the test moves."""

from twisted.python.failure import Failure

from onshelf.net.deadline import start


def begin(work):
    """A list that will hold the result of `work`, or its exception."""
    outcome = []
    start(work).addBoth(
        lambda result: outcome.append(result.value if isinstance(result, Failure) else result)
    )
    return outcome


def finish(clock, work):
    """The result of `work`, or its exception, after as much time as it needs."""
    outcome = begin(work)
    while not outcome:
        clock.advance(max(0, min(call.getTime() for call in clock.getDelayedCalls()) - clock.seconds()))
    return outcome[0]
