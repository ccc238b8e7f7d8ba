import json

from tests.support.server import onshelf
from tests.support.terminal import on_terminal


def test_the_first_search_loads_and_is_plain_in_a_pipe(fresh):
    done = onshelf("search", "moby", "dick", cwd=fresh)
    assert done.returncode == 0
    assert all(each in done.stdout for each in ("Moby", "North College", "Bibliothèque"))
    assert "\x1b" not in done.stdout + done.stderr


def test_a_terminal_gets_colour_unless_it_declines(loaded):
    assert "\x1b[32mAvailable" in on_terminal("search", "moby", cwd=loaded)
    plain = on_terminal("search", "moby", cwd=loaded, streams=["stdout"], NO_COLOR="1")
    assert "Available" in plain
    assert "\x1b" not in plain


def test_json_names_a_failed_member_beside_the_others_holdings(loaded):
    done = onshelf("search", "-c", "failing.toml", "978-1-99999-010-7", "--json", cwd=loaded)
    report = json.loads(done.stdout)
    assert (done.returncode, report["total"]) == (0, 1)
    states = {member["code"]: member["state"] for member in report["members"]}
    assert states == {"north": "ok", "river": "ok", "down": "unreachable"}
    (title,) = report["titles"]
    assert {"member": "north", "id": "n1001"} in title["sources"]
    north = next(holding for holding in title["holdings"] if holding["member"] == "north")
    assert north.keys() >= {"location", "call_number", "statements", "notes", "links", "orders"}
    assert [(item["barcode"], item["status"]) for item in north["items"]] == [
        ("3100100001", "unknown"),
        ("3100100002", "unknown"),
    ]


def test_no_hits_is_done_but_no_answer_is_a_failure(loaded):
    partial = onshelf("search", "-c", "failing.toml", "zyzzyva", cwd=loaded)
    assert partial.returncode == 0
    assert "down: the catalog could not be reached" in partial.stdout
    nothing = onshelf("search", "-c", "failing.toml", "moby", "--database", "down", cwd=loaded)
    assert (nothing.returncode, nothing.stdout) == (1, "")
    assert "down: connection refused" in nothing.stderr


def test_a_mistake_in_the_query_or_database_exits_with_2(loaded):
    done = onshelf("search", "dc.title = (", cwd=loaded)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    done = onshelf("search", "moby", "--database", "nort", cwd=loaded)
    assert done.returncode == 2
    assert 'did you mean "north"?' in done.stderr
