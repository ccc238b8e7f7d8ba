"""Looks for input that makes a parser raise what it should not, or take more than linear time."""

from __future__ import annotations

import gc
import random
import sys
from collections.abc import Callable
from pathlib import Path
from time import process_time

import click

_PUMPED_BYTES = 4000
_GROWTH = 4
_LONGEST_PIECE = 12
_TOO_QUICK_TO_JUDGE = 0.02  # seconds


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("name")
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--seconds", default=60)
def crashes(name: str, folder: Path, seconds: int) -> None:
    """Fuzz one target with atheris, which must be installed. FOLDER keeps the corpus and any crash."""
    import atheris

    with atheris.instrument_imports(include=["onshelf", "onshelf_adapters"]):
        from benchmarks.fuzz.targets import TARGETS

    (corpus := folder / name).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(TARGETS[name].seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = [f"-max_total_time={seconds}", "-max_len=1000", "-timeout=60", f"-artifact_prefix={corpus}-"]
    atheris.Setup([sys.argv[0], str(corpus), *options], TARGETS[name].run)
    atheris.Fuzz()


@main.command()
@click.argument("name")
@click.option("--seconds", default=20, help="Of CPU time.")
def growth(name: str, seconds: int) -> None:
    """Repeat pieces of a target's seeds, and print those whose time grows faster than their length."""
    from benchmarks.fuzz.targets import TARGETS

    run, seeds = TARGETS[name]
    run(seeds[0])
    chance, tries, found, ends = random.Random(0), 0, 0, process_time() + seconds
    while process_time() < ends:
        seed = chance.choice(seeds)
        at = chance.randrange(len(seed))
        piece = seed[at : at + chance.choice((1, chance.randint(1, _LONGEST_PIECE)))]
        # A pattern backtracks most when what should follow is missing.
        head, tail = seed[:at], chance.choice((seed[at:], b"!"))
        times, tries = _PUMPED_BYTES // len(piece), tries + 1
        if (long := _time(run, head + piece * times * _GROWTH + tail)) > _TOO_QUICK_TO_JUDGE:
            short = _time(run, head + piece * times + tail)
            if long > 2 * _GROWTH * short:
                found += 1
                click.echo(
                    f"{short:.3f} s, then {long:.3f} s: {head[-40:]!r} + {piece!r} * N + {tail[:20]!r}"
                )
    click.echo(f"{name}: {found} of {tries} grew too fast")
    sys.exit(bool(found))


def _time(run: Callable[[bytes], None], data: bytes) -> float:
    gc.disable()  # one full collection would look like growth
    try:
        began = process_time()
        run(data)
        return process_time() - began
    finally:
        gc.enable()


if __name__ == "__main__":
    main()
