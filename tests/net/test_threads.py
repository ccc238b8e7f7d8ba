from queue import SimpleQueue
from threading import Event, current_thread

from twisted.internet.defer import CancelledError

from onshelf.net.deadline import start
from onshelf.net.threads import ThreadPool


class BusyLoop:
    """An event loop that takes the threads' results only when it is told to."""

    def __init__(self):
        self.calls = SimpleQueue()

    def callFromThread(self, *call):
        self.calls.put(call)

    def run_until(self, is_done):
        while not is_done():
            function, *arguments = self.calls.get(timeout=30)
            function(*arguments)


def test_the_queue_moves_while_the_event_loop_is_busy():
    loop, gate, last, results = BusyLoop(), Event(), Event(), []
    pool = ThreadPool(loop, 1)
    for work in (gate.wait, lambda: 1 / 0, lambda: "third", last.set):
        start(pool.run(work)).addErrback(lambda failure: failure.type).addCallback(results.append)
    assert pool.calls == 4
    gate.set()
    assert last.wait(30) and not results
    loop.run_until(lambda: len(results) == 4)
    assert results == [True, ZeroDivisionError, "third", None] and pool.calls == 0


def test_a_call_that_is_cancelled_while_it_waits_never_starts():
    loop, gate, ran, results = BusyLoop(), Event(), [], []
    pool = ThreadPool(loop, 1)
    start(pool.run(gate.wait))
    start(pool.run(lambda: ran.append("cancelled"))).addErrback(results.append).cancel()
    start(pool.run(lambda: ran.append("wanted"))).addCallback(results.append)
    assert results[0].type is CancelledError and pool.calls == 2
    gate.set()
    loop.run_until(lambda: len(results) == 2)
    assert ran == ["wanted"]


def test_threads_stop_when_far_ahead_of_the_event_loop_and_go_on_when_it_catches_up():
    loop, gate, threads, results = BusyLoop(), Event(), SimpleQueue(), []
    pool = ThreadPool(loop, 1)
    start(pool.run(lambda: (threads.put(current_thread()), gate.wait())))
    for number in range(30):
        start(pool.run(lambda number=number: number)).addCallback(results.append)
    gate.set()
    threads.get(timeout=30).join(30)
    assert pool.calls == 23
    loop.run_until(lambda: len(results) == 30)
    assert results == list(range(30))
