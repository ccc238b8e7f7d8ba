"""Offers a server three times the searches that it can answer. docs/limits.md has the method.

Requests arrive at a fixed rate whether or not earlier ones have been answered, as they do from the public.
"""

from __future__ import annotations

import asyncio
import re
import resource
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from itertools import count, cycle
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple
from urllib.parse import urlencode

import click

from benchmarks import corpus
from benchmarks.servers import Onshelf, loaded_catalog
from onshelf.settings.server import ServerSettings

_OVERLOAD = 3
_DEADLINE = ServerSettings().deadline
_STEADY_CLIENTS = 4
_MOST_CONNECTIONS = 1500
_BYSTANDER_RATE = 10.0
_CONTENT_LENGTH = re.compile(rb"content-length: *(\d+)", re.IGNORECASE)

# Each makes a search of a word. They run on the event loop, in the ordinary queue and in the heavy one.
_WORKLOADS: dict[str, Callable[[str], dict[str, str]]] = {
    "title words": lambda word: {"q": f"title = {word}"},
    "truncated and sorted": lambda word: {"q": f"{word[:3]}* or united", "sort": "title"},
    "heavy masks": lambda word: {"q": " and ".join(f"dc.title = *{letter}*" for letter in word[:4])},
}
_COLUMNS = (
    "Searches",
    "Capacity, a second",
    "Useful under overload, a second",
    "Of capacity",
    "Refused",
    "Late or failed",
    "Not sent",
    "Refusal, median",
    "Another client's sorted search, median",
    "First answer afterwards",
)


class Reply(NamedTuple):
    status: int  # 0 if all the connections were in use, so that it was not sent
    seconds: float

    @property
    def is_useful(self) -> bool:
        return self.status == 200 and self.seconds <= _DEADLINE


class Crowd:
    """HTTP clients that reuse idle connections, and open more when there are none."""

    def __init__(self, port: int, requests: Iterator[dict[str, str]], address: str = "127.0.0.1") -> None:
        self._port = port
        self._address = address
        self._requests = requests
        self._idle: list[tuple[asyncio.StreamReader, asyncio.StreamWriter]] = []
        self._busy = 0

    async def ask(self) -> Reply:
        if self._busy >= _MOST_CONNECTIONS:
            return Reply(0, 0.0)
        self._busy += 1
        began = perf_counter()
        reader, writer = (
            self._idle.pop()
            if self._idle
            else await asyncio.open_connection("127.0.0.1", self._port, local_addr=(self._address, 0))
        )
        writer.write(
            f"GET /api/search?{urlencode(next(self._requests))} HTTP/1.1\r\nHost: b\r\n\r\n".encode()
        )
        head = await reader.readuntil(b"\r\n\r\n")
        length = _CONTENT_LENGTH.search(head)
        await reader.readexactly(int(length[1]) if length else 0)
        self._idle.append((reader, writer))
        self._busy -= 1
        return Reply(int(head.split()[1]), perf_counter() - began)

    async def capacity(self, seconds: float) -> float:
        """Return the useful answers a second that a few clients get by asking again at once."""
        began, replies = perf_counter(), []

        async def client() -> None:
            while perf_counter() < began + seconds:
                replies.append(await self.ask())

        await asyncio.gather(*(client() for _ in range(_STEADY_CLIENTS)))
        return sum(reply.is_useful for reply in replies) / (perf_counter() - began)

    async def offer(self, rate: float, seconds: float) -> list[Reply]:
        began, asked = perf_counter(), []
        for number in count():
            if number / rate >= seconds:
                break
            if (early := began + number / rate - perf_counter()) > 0:
                await asyncio.sleep(early)
            asked.append(asyncio.create_task(self.ask()))
        return await asyncio.gather(*asked)

    def close(self) -> None:
        for _, writer in self._idle:
            writer.close()


async def _measure(port: int, name: str, words: list[str], seconds: float) -> list[str]:
    crowd = Crowd(port, map(_WORKLOADS[name], cycle(words)))
    bystander = Crowd(port, ({"q": f"title = {word}", "sort": "date"} for word in cycle(words)), "127.0.0.2")
    if not (capacity := await crowd.capacity(seconds / 2)):
        raise click.ClickException(f"no search for {name} was answered")
    began = perf_counter()
    replies, others = await asyncio.gather(
        crowd.offer(_OVERLOAD * capacity, seconds), bystander.offer(_BYSTANDER_RATE, seconds)
    )
    useful = sum(reply.is_useful for reply in replies)
    rate = useful / (perf_counter() - began)
    afterwards = await crowd.ask()
    crowd.close()
    bystander.close()
    refused = [reply for reply in replies if reply.status == 429]
    unsent = sum(not reply.status for reply in replies)
    served = [reply for reply in others if reply.is_useful]
    return [
        name,
        f"{capacity:,.0f}",
        f"{rate:,.0f}",
        f"{rate / capacity:.0%}",
        *(
            f"{n / len(replies):.0%}"
            for n in (len(refused), len(replies) - useful - len(refused) - unsent, unsent)
        ),
        _milliseconds(refused),
        f"{_milliseconds(served)}; {len(served)} of {len(others)} answered",
        _milliseconds([afterwards]) if afterwards.is_useful else f"HTTP {afterwards.status}",
    ]


def _milliseconds(replies: list[Reply]) -> str:
    return f"{1000 * median(reply.seconds for reply in replies):,.0f} ms" if replies else "none"


@click.command()
@click.argument("files", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--records", type=click.IntRange(min=1), help="Read no more records than this.")
@click.option("--seconds", default=10.0, show_default=True, help="How long each overload lasts.")
@click.option(
    "--keep",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    help="Keep the loaded catalog in this folder, so that the next run starts sooner.",
)
def main(files: tuple[Path, ...], records: int | None, seconds: float, keep: Path | None) -> None:
    """Overload a server that has the MARC records in FILES, by default the GPO sets in ../shared."""
    if not files and not corpus.BIBS.exists():
        raise click.ClickException("name some MARC files")
    read = corpus.read(files or corpus.GPO, records)
    if not (words := corpus.title_words(read)):
        raise click.ClickException("these files have too few titles")
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 4 * _MOST_CONNECTIONS), most_files))
    with nullcontext(keep) if keep else TemporaryDirectory(prefix="onshelf-overload-") as folder:
        export = corpus.write(read, Path(folder) / "records.mrc")
        del read
        with Onshelf(Path(folder), {"gpo": loaded_catalog(export)}).serving() as server:
            click.echo(f"| {' | '.join(_COLUMNS)} |\n{'|---' * len(_COLUMNS)}|")
            for name in _WORKLOADS:
                click.echo(f"| {' | '.join(asyncio.run(_measure(server.port, name, words, seconds)))} |")


if __name__ == "__main__":
    main()
