"""`onshelf match`: which records in MARC files describe one edition, and why."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, pairwise, product
from pathlib import Path

import click

from onshelf.errors import OperatorError
from onshelf.files import Reject, read_records
from onshelf.match.cluster import cluster
from onshelf.match.explain import Explainer
from onshelf.match.profile import Profile, profile
from onshelf.settings.matching import MatchingSettings, Name

# Here a record is named by its 001, and then by its file and position, because 001s may repeat.
Pair = tuple[Name, Name]

_NOT_BIBLIOGRAPHIC = frozenset("qwz")  # leader/06: community information, classification, authority


@click.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="PATH...")
@click.option("--explain", is_flag=True, help="Say why records merged, and why look-alikes did not.")
@click.option("--pair", nargs=2, metavar="ID ID", help="Explain only the records with these two 001s.")
@click.option("--encoding", default="", help="The character set, if it is neither UTF-8 nor MARC-8.")
def match(paths: tuple[Path, ...], explain: bool, pair: tuple[str, str] | None, encoding: str) -> None:
    """Print the groups of matching records in MARC files.

    Each line is a JSON array of 001 values, the best record first. A record without an 001 is shown as
    FILE#POSITION.
    """
    profiles = dict(_read(paths, encoding))
    groups = cluster(profiles, MatchingSettings())
    if not explain and not pair:
        for group in groups:
            if len(group) > 1:
                click.echo(json.dumps([record_id for record_id, _ in group]))
        return

    repeated = {one[0] for one, other in pairwise(sorted(profiles)) if one[0] == other[0]}
    explainer = Explainer(profiles, groups, lambda name: _label(name, repeated))
    for one, other in _named(profiles, *pair) if pair else _notable(profiles, groups):
        click.echo("\n".join(explainer.lines(one, other)) + "\n")


def _read(paths: Iterable[Path], encoding: str) -> Iterator[tuple[Name, Profile]]:
    for path in dict.fromkeys(paths):
        for position, record in enumerate(read_records(path, encoding), start=1):
            place = f"{path}#{position}"
            if isinstance(record, Reject):
                click.echo(f"warning: {_printable(str(record))}", err=True)
            elif not (record.is_holdings or record.is_deleted or record.leader[6] in _NOT_BIBLIOGRAPHIC):
                yield (record.id or place, place), profile(record)


def _label(name: Name, repeated: set[str]) -> str:
    record_id, place = name
    return _printable(f"{record_id} ({place})" if record_id in repeated else record_id)


def _printable(text: str) -> str:
    return text if text.isprintable() else json.dumps(text)


def _named(names: Iterable[Name], first: str, second: str) -> list[Pair]:
    these, those = (sorted(name for name in names if wanted.strip() in name) for wanted in (first, second))
    for wanted, found in ((first, these), (second, those)):
        if not found:
            raise OperatorError(f'no bibliographic record in these files has the 001 "{wanted}"')
    if these == those and len(these) == 1:
        raise OperatorError(f'only one record has the 001 "{first}"; name two records')
    return list(combinations(these, 2) if these == those else product(these, those))


def _notable(profiles: Mapping[Name, Profile], groups: Sequence[Sequence[Name]]) -> list[Pair]:
    """The pairs to explain: each record with its group's best, then unmerged records that share a key."""
    if len(profiles) == 2:
        return [(min(profiles), max(profiles))]
    merged = [(group[0], name) for group in groups for name in group[1:]]
    blocks: dict[str, dict[Name, Name]] = defaultdict(dict)
    for group in groups:
        for name in group:
            for key in profiles[name].keys:
                blocks[key].setdefault(group[0], name)
    return merged + sorted({pair for block in blocks.values() for pair in pairwise(block.values())})
