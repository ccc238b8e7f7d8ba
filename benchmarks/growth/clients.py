"""Whether idle connections, a heavy request or a client that does not read hold up others' searches."""

from __future__ import annotations

import resource
import socket
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, sleep
from urllib.parse import urlencode

import click

from benchmarks import corpus, usage
from benchmarks.clients import Z3950, Connections, Sru
from benchmarks.servers import Onshelf, Server, loaded_catalog
from onshelf.query.tree import Index
from onshelf.settings.limits import Limits

_IDLE = 1000
_SLOW_READERS = 10
_ROUNDS = 5
_SEARCHES = 400  # a round
_PAGE = Limits().page_size


@click.command()
@click.argument("files", nargs=-1, type=click.Path(exists=True, path_type=Path))
def main(files: tuple[Path, ...]) -> None:
    """Serve the MARC records in FILES, by default the GPO sets in ../shared, to difficult clients."""
    records = corpus.read(files or corpus.GPO)
    click.echo(f"{len(records):,} records")
    with TemporaryDirectory(prefix="onshelf-bench-") as name:
        folder = Path(name)
        onshelf = Onshelf(folder, {"gpo": loaded_catalog(corpus.write(records, folder / "gpo.mrc"))})
        with onshelf.serving() as server:
            measure(server, corpus.title_words(records))


def measure(server: Server, words: Sequence[str]) -> None:
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    click.echo(f"\n{'CPU ms a search':<44}{'alone':>10}{'beside':>10}{'ratio':>10}")
    for crowd, name in ((_idle, f"{_IDLE:,} idle"), (_not_reading, f"{_SLOW_READERS} not reading")):
        for search, how in ((_on_one_connection, "one connection"), (_on_new_connections, "new connections")):
            alone, beside = [], []
            for _ in range(_ROUNDS):
                alone.append(_cost(server, search, words))
                with crowd(server):
                    beside.append(_cost(server, search, words))
            ratio = median(after / before for before, after in zip(alone, beside, strict=True))
            click.echo(f"{f'{name}, {how}':<44}{median(alone):>10.3f}{median(beside):>10.3f}{ratio:>10.2f}")

    click.echo(f"\n{'ms':<44}{'its time':>10}{'searches':>10}{'median':>10}{'longest':>10}")
    for name, path in heavy_requests(words).items():
        rounds = [_beside(server, path, words) for _ in range(_ROUNDS)]
        took, count, usual, longest = (median(column) for column in zip(*rounds, strict=True))
        click.echo(f"{name:<44}{took:>10.0f}{count:>10}{usual:>10.1f}{longest:>10.1f}")


def heavy_requests(words: Sequence[str]) -> dict[str, str]:
    """Return the heavy requests, each as large as the default limits allow."""

    def sru(query: str = "states", **more: object) -> str:
        return "/all?" + urlencode({"query": query, **more})

    fours = [" ".join(words[at : at + 4]) for at in range(0, min(len(words), 1024), 4)]
    return {
        "16 broad truncations": sru(" or ".join(f"*{letter}*" for letter in "aeioustnrlcdmphg")),
        "truncations in a phrase": sru('"united sta* co*"'),
        "16 intricate patterns": sru(" or ".join(f"*{letter}??e*" for letter in "aeioustnrlcdmphg")),
        "256 terms of 4 words": sru(" or ".join(f'cql.anywhere all "{four}"' for four in fours)),
        f"{_PAGE:,} titles, MARCXML": sru(maximumRecords=_PAGE),
        f"{_PAGE:,} titles, ISO 20775": sru(maximumRecords=_PAGE, recordSchema="isohold"),
        f"{_PAGE:,} titles, JSON": f"/api/search?q=states&count={_PAGE}",
        "256 ids, DAIA": "/daia?" + urlencode({"id": "|".join(f"id:{n:09}" for n in range(1, 257))}),
        "all titles sorted, a far page": sru("cql.allRecords=1 sortBy dc.title", startRecord=50_000),
        "facets of all titles": sru("cql.allRecords=1", facetLimit=200),
        "a scan of 200 headings": "/all?scanClause=dc.subject%3Du&maximumTerms=200",
    }


def _cost(server: Server, search: Callable[[int, list[str]], None], words: Sequence[str]) -> float:
    before = usage.cpu_seconds(server.pid)
    search(server.port, list(islice(cycle(words), _SEARCHES)))
    return (usage.cpu_seconds(server.pid) - before) / _SEARCHES * 1000


def _on_one_connection(port: int, words: list[str]) -> None:
    with closing(Connections(Z3950(Index.TITLE), port, 1)) as client:
        client.run(words)


def _on_new_connections(port: int, words: list[str]) -> None:
    for word in words:
        with closing(Connections(Sru(), port, 1)) as client:
            client.run([word])


@contextmanager
def _idle(server: Server) -> Iterator[None]:
    """Open idle connections. Half are Z39.50 sessions, and half have made an HTTP request."""
    with ExitStack() as held:
        held.enter_context(closing(Connections(Z3950(Index.TITLE), server.port, _IDLE // 2)))
        for _ in range(_IDLE // 2):
            _get(held.enter_context(closing(HTTPConnection("127.0.0.1", server.port))), "/health")
        yield
    _wait_for_quiet(server)


@contextmanager
def _not_reading(server: Server) -> Iterator[None]:
    """Open clients that each ask for a hundred full pages at once, and read nothing."""
    request = f"GET /all?query=states&maximumRecords={_PAGE} HTTP/1.1\r\nHost: h\r\n\r\n".encode()
    with ExitStack() as held:
        for _ in range(_SLOW_READERS):
            held.enter_context(socket.create_connection(("127.0.0.1", server.port))).sendall(request * 100)
        _wait_for_quiet(server)
        yield
    _wait_for_quiet(server)


def _wait_for_quiet(server: Server) -> None:
    before = -1.0
    while (now := usage.cpu_seconds(server.pid)) > before + 0.005:
        before = now
        sleep(0.3)


def _beside(server: Server, path: str, words: Sequence[str]) -> tuple[float, int, float, float]:
    """Return a heavy request's time, and the count, median and longest time of the searches meanwhile."""

    def ask() -> float:
        with closing(HTTPConnection("127.0.0.1", server.port)) as connection:
            began = perf_counter()
            _get(connection, path)
            return perf_counter() - began

    waits: list[float] = []
    with ThreadPoolExecutor(1) as thread, closing(Connections(Sru(), server.port, 1)) as client:
        heavy = thread.submit(ask)
        while not (waits and heavy.done()):
            (search,), _ = client.run([words[len(waits) % len(words)]])
            waits.append(search.seconds * 1000)
    return heavy.result() * 1000, len(waits), median(waits), max(waits)


def _get(connection: HTTPConnection, path: str) -> None:
    connection.request("GET", path)
    response = connection.getresponse()
    body = response.read()
    if response.status != 200 or b"info:srw/diagnostic" in body:
        raise click.ClickException(f"{path[:60]} was refused: {body[-500:].decode(errors='replace')}")


if __name__ == "__main__":
    main()
