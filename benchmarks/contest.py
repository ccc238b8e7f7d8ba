"""Puts the same searches to two servers by turns, and checks what comes back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing

import click

from benchmarks import usage
from benchmarks.clients import Client, Connections
from benchmarks.servers import Server
from onshelf.marc.record import Record

CONNECTIONS = (1, 16)

_TURNS = 5  # so that a passing disturbance on the machine affects both servers
_WARM_UP_SHARE = 0.1
_FEWEST_TERMS = 20
_PLACEHOLDER = "The first count was an upper bound."
# Some records are suppressed, and a merged title shows its best one, which may not have the term.
LEAST_SHARE_RIGHT = 0.95
_LEAST_SHARE_OF_PEER = 0.9

Check = Callable[[Record], bool]
Pair = tuple[Server, Server]  # the peer, then Onshelf


class TooFewTerms(click.ClickException):
    pass


class Tally:
    """One server's work at one number of connections."""

    def __init__(self, server: Server, check: Check) -> None:
        self.server = server
        self.check = check
        self.latencies: list[float] = []
        self.seconds = self.cpu_seconds = 0.0
        self.answered = self.records = self.right = self.placeholders = 0
        self.memory = usage.Memory(0, 0)

    @property
    def cost(self) -> float:
        """CPU seconds for an operation."""
        return self.cpu_seconds / len(self.latencies)

    @property
    def rate(self) -> float:
        return len(self.latencies) / self.seconds

    def latency(self, percentile: int) -> float:
        return sorted(self.latencies)[len(self.latencies) * percentile // 100]

    def take_turn(self, client: Client, connections: Connections, terms: Sequence[str]) -> None:
        before = usage.cpu_seconds(self.server.pid)
        operations, seconds = connections.run(terms)
        self.cpu_seconds += usage.cpu_seconds(self.server.pid) - before
        self.seconds += seconds
        self.memory = usage.memory(self.server.pid)
        for term, latency, reply in operations:
            records = client.records(reply)
            self.latencies.append(latency)
            self.answered += bool(records)
            self.records += len(records)
            self.placeholders += sum(_PLACEHOLDER in "".join(each.data) for each in records)
            self.right += sum(
                term.lower() in "".join(each.data).lower() and self.check(each) for each in records
            )


def compare(
    client: Client, terms: Sequence[str], servers: AbstractContextManager[Pair], checks: tuple[Check, Check]
) -> dict[int, tuple[Tally, Tally]]:
    """Return both servers' tallies for each number of connections. Neither is asked for a term twice."""
    if len(terms) < _FEWEST_TERMS:
        raise TooFewTerms(f"these records give only {len(terms)} terms to search for")
    results = {}
    with servers as (peer, ours):
        for number, count in enumerate(CONNECTIONS):
            results[count] = tallies = Tally(peer, checks[0]), Tally(ours, checks[1])
            _take_turns(client, terms[number :: len(CONNECTIONS)], count, tallies)
            _verify(*tallies)
    return results


def _take_turns(client: Client, terms: Sequence[str], count: int, tallies: Sequence[Tally]) -> None:
    warm_up = int(len(terms) * _WARM_UP_SHARE)
    with ExitStack() as stack:
        lines = [stack.enter_context(closing(Connections(client, t.server.port, count))) for t in tallies]
        for each in lines:
            each.run(terms[:warm_up])
        for turn in range(_TURNS):
            for tally, each in zip(tallies, lines, strict=True):
                tally.take_turn(client, each, terms[warm_up + turn :: _TURNS])


def _verify(peer: Tally, ours: Tally) -> None:
    for name, tally in (("the peer", peer), ("Onshelf", ours)):
        if tally.answered < LEAST_SHARE_RIGHT * (asked := len(tally.latencies)):
            raise click.ClickException(f"{name} sent records for only {tally.answered} of {asked} searches")
        if tally.right < LEAST_SHARE_RIGHT * tally.records:
            raise click.ClickException(f"only {tally.right} of {name}'s {tally.records} records are right")
    if ours.records < _LEAST_SHARE_OF_PEER * peer.records:
        raise click.ClickException(f"Onshelf sent {ours.records} records, and the peer {peer.records}")
