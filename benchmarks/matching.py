"""Measures the matcher against labelled records.

    python -m benchmarks.matching DATA [--held-out]

DATA holds matching/ (Goldfinch), bibs/ and holdings/. Tune on the default report. Every look at the
held-out part makes it a little less held out, so ask for it rarely and count the times in docs/matching.md.
"""

from __future__ import annotations

import csv
import time
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from hashlib import sha256
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks.matching_numbered import labelled, numbered_pairs
from onshelf.files import read_records
from onshelf.marc.record import Record
from onshelf.match.cluster import cluster
from onshelf.match.profile import profile
from onshelf.settings.matching import MatchingSettings

Pair = tuple[str, str]


class Score(NamedTuple):
    right: int
    wrong: int
    missed: int

    @classmethod
    def of(cls, merged: set[Pair], duplicates: set[Pair]) -> Score:
        return cls(len(merged & duplicates), len(merged - duplicates), len(duplicates - merged))

    @property
    def precision(self) -> float:
        return self.right / max(1, self.right + self.wrong)

    @property
    def recall(self) -> float:
        return self.right / max(1, self.right + self.missed)

    def __str__(self) -> str:
        counts = f"{self.right:,} right, {self.wrong:,} wrong, {self.missed:,} missed"
        return f"precision {self.precision:.4f}  recall {self.recall:.4f}  ({counts})"


def goldfinch(data: Path, held_out: bool) -> tuple[Score, Score]:
    """On the labelled pairs of one part, and on all the pairs of its records."""
    folder = data / "matching"
    clusters = _clusters(folder / "goldfinch-clusters.csv")
    labels = {_pair(one, other): label == "1" for one, other, label in _rows(folder / "goldfinch-pairs.csv")}
    part = _part(clusters, labels, held_out)
    merged = _merged(record for record in _records(folder / "goldfinch.jsonl.gz") if record.id in part)
    duplicates = {pair for pair, is_duplicate in labels.items() if is_duplicate and pair[0] in part}
    return Score.of(merged & labels.keys(), duplicates), Score.of(merged, _together(clusters, part))


def swissbib(data: Path) -> Score:
    """Without 035, from which the labels were derived."""
    folder = data / "bibs" / "match-swissbib"
    records = _records(folder / "duplicates.xml.gz") + _records(folder / "unique.xml.gz")
    clusters = _clusters(folder / "clusters.csv")
    return Score.of(_merged(record.without({"035"}) for record in records), _together(clusters, clusters))


def numbered(data: Path, without: str = "") -> Score:
    """On real records from different catalogs that share an OCLC number or an ISBN."""
    records, pairs = numbered_pairs(data, without)
    labels = labelled(pairs)
    groups = cluster({("", name): profile(record) for name, record in records.items()}, MatchingSettings())
    merged = {_pair(one, other) for group in groups for (_, one), (_, other) in combinations(group, 2)}
    return Score.of(merged & labels.keys(), {pair for pair, is_same in labels.items() if is_same})


def _part(clusters: Mapping[str, str], pairs: Iterable[Pair], held_out: bool) -> set[str]:
    """Half of the records, by a hash. No cluster and no labelled pair spans the two halves."""
    joined = {number: set(ids) for number, ids in _by_cluster(clusters).items()}
    for one, other in pairs:
        both = joined[clusters[one]] | joined[clusters[other]]
        joined.update({clusters[each]: both for each in both})
    return {
        each
        for ids in joined.values()
        if sha256(min(ids).encode()).digest()[0] % 2 == held_out
        for each in ids
    }


def _merged(records: Iterable[Record]) -> set[Pair]:
    """The matcher sees neither a record's 001 nor an order that follows the labels."""
    ids, profiles = {}, {}
    for record in records:
        name = ("", sha256(record.id.encode()).hexdigest())
        ids[name] = record.id
        profiles[name] = profile(record.without({"001", "003"}))
    groups = cluster(profiles, MatchingSettings())
    return {_pair(ids[one], ids[other]) for group in groups for one, other in combinations(group, 2)}


def _together(clusters: Mapping[str, str], among: Container[str]) -> set[Pair]:
    groups = (ids for ids in _by_cluster(clusters).values() if ids[0] in among)
    return {_pair(one, other) for ids in groups for one, other in combinations(ids, 2)}


def _by_cluster(clusters: Mapping[str, str]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for record_id, number in clusters.items():
        found[number].append(record_id)
    return found


def _pair(one: str, other: str) -> Pair:
    return min(one, other), max(one, other)


def _clusters(path: Path) -> dict[str, str]:
    return {row[0]: row[1] for row in _rows(path)}


def _rows(path: Path) -> list[tuple[str, ...]]:
    with path.open(newline="", encoding="utf-8") as file:
        return [tuple(row) for row in csv.reader(file)][1:]


def _records(path: Path) -> list[Record]:
    return [record for record in read_records(path) if isinstance(record, Record)]


def _speed(path: Path) -> str:
    profiles, profiling = {}, 0.0
    for position, record in enumerate(read_records(path)):
        if isinstance(record, Record):
            started = time.process_time()
            profiles["", str(position)] = profile(record)
            profiling += time.process_time() - started
    started = time.process_time()
    cluster(profiles, MatchingSettings())
    each = 1e6 / len(profiles)
    clustering = time.process_time() - started
    return f"CPU per record: {profiling * each:.0f} µs to profile, {clustering * each:.0f} µs to cluster"


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--held-out", is_flag=True, help="Score the half of Goldfinch that was not tuned on.")
@click.option(
    "--time", "timed", type=click.Path(exists=True, path_type=Path), help="Time it on these records."
)
def main(data: Path, held_out: bool, timed: Path | None) -> None:
    stated, every = goldfinch(data, held_out)
    part = "held-out" if held_out else "tuning"
    click.echo(f"Goldfinch {part}, labelled pairs: {stated}")
    click.echo(f"Goldfinch {part}, all pairs:      {every}")
    click.echo(f"swissbib without 035, all pairs:  {swissbib(data)}")
    click.echo(f"Records that share a number:      {numbered(data)}")
    if timed:
        click.echo(_speed(timed))


if __name__ == "__main__":
    main()
