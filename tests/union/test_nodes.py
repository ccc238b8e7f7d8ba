"""Several nodes on one PostgreSQL."""

import pytest
from pytest_twisted import ensureDeferred

from onshelf.errors import MemberFailure, OperatorError
from onshelf.model import State
from onshelf.union.store import copying, tables
from tests.support.server import free_port
from tests.support.union import Union, all_titles, book, deletion, shelf_of_books, title_words

BOOKS = shelf_of_books(20)


@pytest.fixture
def nodes(server, tmp_path):
    url = server.new_database()
    return Union(tmp_path / "one", url), Union(tmp_path / "two", url)


def copy(union, force=False):
    return copying.copy_to_postgres(union.settings, lambda *_: None, force=force)


@ensureDeferred
async def test_a_load_on_one_node_appears_on_the_other_in_the_same_order(nodes, monkeypatch):
    one, two = nodes
    one.load("north", BOOKS)
    with two.catalog() as catalog:
        with pytest.raises(MemberFailure, match="not been built"):
            await all_titles(catalog)
        await catalog.refresh()
        assert catalog.last_load("north").records == 20 and catalog.last_load("south") is None

        one.update("north", [deletion("b3"), book("b4", "Coast")])
        one.load("south", BOOKS[:5])
        await catalog.refresh()
        assert await all_titles(catalog, title_words("coast")) == await one.titles(title_words("coast"))

        monkeypatch.setattr(tables, "HISTORY_SECONDS", -1)  # the second node falls further behind than that
        one.update("north", [deletion("b9")])
        one.update("north", [deletion("b10")])
        await catalog.refresh()
        assert await all_titles(catalog) == await one.titles()


@ensureDeferred
async def test_an_outage_is_a_failure_and_never_zero_hits_and_service_recovers(nodes, server):
    node = nodes[0]
    node.load("north", BOOKS)
    with node.catalog() as catalog:
        before = await all_titles(catalog)
        server.kill()
        try:
            await catalog.refresh()
            assert catalog.failure
            for words in ("coast", "nothing"):
                with pytest.raises(MemberFailure) as raised:
                    await all_titles(catalog, title_words(words))
                assert raised.value.state is State.UNREACHABLE and str(server.port) not in str(raised.value)
            assert "what was loaded before is served" in node.start()[0]
        finally:
            server.start()
        assert await all_titles(catalog) == before

        server.kill()
        server.start()
        assert await all_titles(catalog) == before  # on a connection that died unnoticed


@ensureDeferred
async def test_a_frozen_server_costs_no_more_than_the_timeout(nodes, server):
    node = nodes[0]
    node.load("north", BOOKS)
    node.table["store"]["timeout"] = 1.0
    with node.catalog() as catalog:
        with server.frozen(), pytest.raises(MemberFailure) as raised:
            await all_titles(catalog)
        assert raised.value.state is State.TIMEOUT
        assert len(await all_titles(catalog)) == 20


@pytest.mark.parametrize(
    "url", ["postgresql://u:hunter2@127.0.0.1:{}/db", "postgresql://u:hunter2%@127.0.0.1:{}"]
)
def test_no_message_shows_the_password(tmp_path, url):
    with pytest.raises(OperatorError, match="PostgreSQL") as raised:
        Union(tmp_path, url.format(free_port())).start()
    assert "hunter2" not in str(raised.value)


@ensureDeferred
async def test_a_copy_from_sqlite_keeps_title_ids_and_goes_on_loading(nodes, monkeypatch):
    one, two = nodes
    url, one.table["store"]["url"] = one.table["store"]["url"], ""
    one.load("south", BOOKS)
    one.load("north", BOOKS[:9])
    before = await one.titles()
    with pytest.raises(OperatorError, match="nowhere to copy to"):
        copy(one)
    one.table["store"]["url"] = url
    monkeypatch.setattr(copying, "_ROWS", 7)
    assert copy(one) == 20
    two.start()
    assert await two.titles() == await one.titles() == before
    assert two.load("east", BOOKS).merged == 20
    assert {title.id for title in await two.titles()} == {title.id for title in before}
    with pytest.raises(OperatorError, match="already has records of east, north, south"):
        copy(one)
    assert copy(one, force=True) == 20
    two.start()
    assert await two.titles() == before
