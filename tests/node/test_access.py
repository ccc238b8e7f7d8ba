"""Accounts, allow-lists and TLS hold alike on every front end."""

import json
import socket
from base64 import b64encode

import pytest

from tests.support.certificates import certificates
from tests.support.members import NORTH, RIVER
from tests.support.server import fetch, onshelf, serving
from tests.support.z3950 import zoomsh

PAGES = [
    "/api/search?q=walden&database={}",
    "/{}?version=1.2&operation=searchRetrieve&query=walden",
    "/{}?version=1.2&operation=scan&scanClause=dc.title%3Dwalden",
    "/daia/{}?format=json&id=n1012",
    "/?q=walden&database={}",
]


def basic(user, password="s3cret"):
    return {"Authorization": "Basic " + b64encode(f"{user}:{password}".encode()).decode()}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    hashed = onshelf("password", input="s3cret\n").stdout
    accounts = f'[accounts.staff]\n{hashed}\n[accounts.rita]\n{hashed}databases = ["river"]\n'
    with serving(tmp_path_factory.mktemp("guarded"), NORTH + RIVER + accounts) as server:
        yield server


@pytest.mark.parametrize("path", [*(page.format("all") for page in PAGES), "/status", "/metrics", "/all"])
def test_everything_needs_a_password(guarded, path):
    for headers in (None, basic("staff", "wrong"), basic("nobody"), {"Authorization": "Basic %%%é"}):
        status, reply_headers, body = guarded.get(path, headers)
        assert (status, reply_headers["WWW-Authenticate"][:5]) == (401, "Basic")
        assert b"North" not in body
    assert guarded.get(path, basic("staff"))[0] == 200


@pytest.mark.parametrize("page", PAGES)
def test_an_account_sees_only_its_databases(guarded, page):
    assert guarded.get(page.format("river"), basic("rita"))[0] == 200
    for database in ("north", "all", "river"):
        body = guarded.get(page.format(database), basic("rita"))[2]
        assert b"North College" not in body
        assert b"31001" not in body
        assert (b"ccess denied" in body or b"diagnostic/1/3<" in body) == (database != "river")


def test_status_and_metrics_name_no_other_member(guarded):
    status, _, body = guarded.get("/status", basic("rita"))
    assert status == 200
    assert b"river" in body
    assert b"north" not in body.lower()
    assert guarded.get("/metrics", basic("rita"))[0] == 403


def test_health_is_open_for_balancers(guarded):
    assert guarded.get("/health")[0] == 200


def z3950(server, database, user="", password="s3cret"):
    sign_in = [f"set user {user}", f"set password {password}"] if user else []
    return zoomsh(*sign_in, f"connect {server.address}/{database}", "search @attr 1=4 walden")


def test_z3950_has_the_same_accounts(guarded):
    assert "1 hits" in z3950(guarded, "all", "staff")
    assert "1 hits" in z3950(guarded, "river", "rita")
    assert "236" in z3950(guarded, "north", "rita")
    assert "hits" not in z3950(guarded, "all") + z3950(guarded, "all", "staff", "wrong")


def test_no_password_reaches_the_log(guarded):
    guarded.get("/api/search?q=walden", basic("staff"))
    assert '"account":"staff"' in guarded.log
    assert "s3cret" not in guarded.log


def through_balancer(server, client, source="127.0.0.1"):
    with socket.create_connection(("127.0.0.1", server.port), 30, (source, 0)) as connection:
        header = f"PROXY TCP4 {client} 127.0.0.1 1 2\r\n" if client else ""
        connection.sendall(f"{header}GET /api/search?q=walden HTTP/1.0\r\n\r\n".encode())
        return int(connection.makefile("rb").readline().split()[1])


def test_the_allow_list_sees_the_real_client_and_only_a_balancer_may_name_one(tmp_path):
    with serving(tmp_path, NORTH, 'allow = ["192.0.2.0/24"]\nproxies = ["127.0.0.1"]') as server:
        assert through_balancer(server, "192.0.2.7") == 200
        assert through_balancer(server, "198.51.100.7") == 403
        assert through_balancer(server, "") == 403
        assert through_balancer(server, "192.0.2.7", source="127.0.0.2") == 400
        assert [server.get(path)[0] for path in ("/", "/status", "/metrics", "/all", "/daia")] == [403] * 5
        assert '"client":"192.0.2.7"' in server.log
        assert "hits" not in z3950(server, "all")


def test_tls_wraps_both_protocols(tmp_path):
    made = certificates(tmp_path)
    with serving(tmp_path, NORTH, 'tls = { certificate = "server.pem", key = "server.key" }') as server:
        _, _, body = fetch(f"https://{server.address}/api/search?q=walden", context=made.client)
        assert json.loads(body)["total"] == 1
        status, _, body = server.get("/health")
        assert (status, body) == (400, b"This port needs TLS\n")
        assert "1 hits" in zoomsh(f"connect ssl:{server.address}/all", "search @attr 1=4 walden")
        assert '"event":"error"' not in server.log
