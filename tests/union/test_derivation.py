"""A change in what is derived from records must be announced, or installations keep their old data."""

from hashlib import blake2b
from pathlib import Path

from msgspec import json, msgpack

from onshelf.union.index.document import documents
from onshelf.union.load import loader, transaction
from onshelf.union.store.titles import live_titles
from onshelf.union.versions import DERIVATION_VERSION

# Each file is a member, and its name begins with its dialect.
FILES = sorted((Path(__file__).parent / "derivation").iterdir())
RECORDED = {1: "1834b9e9eda8dc3a"}


def unordered(value):
    if isinstance(value, dict):
        value = list(value.items())
    return sorted(repr(unordered(each)) for each in value) if isinstance(value, list | tuple) else value


def derived(union):
    with union.db() as db:
        entries = db.run(
            "SELECT member, id, match_keys, profile, holdings, record FROM entries ORDER BY member, id"
        )
        titles = db.run("SELECT id, work, holders FROM titles ORDER BY id")
        indexed = [json.decode(each) for batch in live_titles(db) for each in documents({}, batch)]
    # Sets have no order, and a title's number comes from the clock.
    fields = unordered([list({**document, "number": 0}.items()) for document in indexed])
    entries = [
        (*row[:2], unordered([msgpack.decode(each) for each in row[2:4]]), *row[4:]) for row in entries
    ]
    return entries, titles, fields


def test_the_output_is_that_of_this_derivation_version(local, monkeypatch):
    monkeypatch.setattr(transaction.time, "time", lambda: 1_700_000_000)
    local.table["members"] = {
        path.stem: {"dialect": path.name.partition(".")[0], "catalog": {"type": "marc", "files": [str(path)]}}
        for path in FILES
    }
    loader.load(local.settings)
    output = derived(local)
    assert all(output)
    found = blake2b(repr(output).encode(), digest_size=8).hexdigest()
    assert found == RECORDED.get(DERIVATION_VERSION), (
        f"the output changed: raise DERIVATION_VERSION, and record {found} under the new number"
    )
