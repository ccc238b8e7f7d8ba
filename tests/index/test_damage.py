"""A damaged index is never searched, and is built again from the store."""

import pytest
from pytest_twisted import ensureDeferred

from onshelf.errors import MemberFailure
from onshelf.union.index.folder import IndexFolder
from tests.support.union import Union, all_titles, book, deletion, shelf_of_books, title_words


@pytest.fixture
def union(tmp_path):
    union = Union(tmp_path)
    union.load("north", [*shelf_of_books(60), book("gone", "Weeded")])
    union.update("north", [deletion("gone")])
    return union


def index_of(union):
    return IndexFolder(union.folder / "data")


def zero_a_block(path):
    content = bytearray(path.read_bytes())
    middle = len(content) // 3
    content[middle : middle + 512] = bytes(len(content[middle : middle + 512]))
    path.write_bytes(content)


def largest(union, pattern):
    return max(index_of(union).path.glob(pattern), key=lambda path: path.stat().st_size)


def test_damage_to_any_file_is_found(union):
    assert index_of(union).damage() == ""
    for pattern in ("*.term", "*.idx", "*.pos", "*.fast", "*.fieldnorm", "*.store", "*.del", "meta.json"):
        path = largest(union, pattern)
        sound = path.read_bytes()
        for damage in (zero_a_block, lambda path: path.write_bytes(path.read_bytes()[:-9])):
            damage(path)
            assert path.name in index_of(union).damage()
            assert index_of(union).snapshot() is None
            path.write_bytes(sound)
    largest(union, "*.pos").unlink()
    assert "cannot be read" in index_of(union).damage()


@ensureDeferred
async def test_a_server_reports_a_failure_until_it_has_built_the_index_again(union, caplog):
    zero_a_block(largest(union, "*.idx"))
    with union.catalog() as catalog:
        with pytest.raises(MemberFailure):
            await all_titles(catalog)
        await catalog.refresh()
        assert len(await all_titles(catalog, title_words("coast"))) == 60
    assert "is damaged" in caplog.text


@ensureDeferred
async def test_a_load_does_not_add_to_a_damaged_index(union):
    zero_a_block(largest(union, "*.term"))
    union.update("north", [book("new", "The new coast")])
    assert index_of(union).damage() == ""
    assert len(await union.titles(title_words("coast"))) == 61
