from types import SimpleNamespace

from twisted.internet.task import Clock

from onshelf.node.accepting import AcceptPacer


def test_a_worker_pauses_after_a_connection_and_catches_up_when_it_was_busy():
    clock, listener = Clock(), SimpleNamespace(connected=True, disconnecting=False, reading=True)
    listener.stopReading = lambda: setattr(listener, "reading", False)
    listener.startReading = lambda: setattr(listener, "reading", True)
    pacer = AcceptPacer(listener, clock)
    for delay, accepts in ((0.0015, 1), (0.5005, 500), (0.0015, 1)):
        pacer.accepted()
        assert not listener.reading
        clock.advance(delay)
        assert (listener.reading, listener.numberAccepts) == (True, accepts)

    pacer.accepted()
    listener.disconnecting = True
    clock.advance(1)
    assert not listener.reading, "a server that is stopping does not accept again"
