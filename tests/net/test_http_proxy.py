"""Outbound HTTP through a proxy. The name ils.test means something only to the proxy that runs here."""

import pytest
from pytest_twisted import ensureDeferred

from onshelf.errors import MemberFailure
from onshelf.net import http_client
from onshelf.net.http_proxy import Proxy, proxy_for
from onshelf.plugin import LiveItem
from tests.support import vendors
from tests.support.adapters import ask_once, items_of
from tests.support.certificates import certificates
from tests.support.http_vendor import basic
from tests.support.server import free_port
from tests.support.vendors.proxy import HttpProxy

ONE = {"1": [LiveItem(id="1", barcode="A")]}


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    connect = http_client.connect

    def guarded(reactor, address, **options):
        assert address.startswith("127.0.0.1:")
        return connect(reactor, address, **options)

    monkeypatch.setattr(http_client, "connect", guarded)
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@ensureDeferred
async def test_plain_http_goes_through_the_proxy_with_its_password(monkeypatch):
    with vendors.Koha(ONE) as koha, HttpProxy(koha.server_port, login=basic("me", "p@ss")) as proxy:
        table = koha.table | {"url": "http://ils.test"}
        monkeypatch.setenv("HTTP_PROXY", f"http://me:p%40ss@{proxy.address}")
        assert len(await items_of(table, "1")) == 1
        assert proxy.asked[0] == "POST http://ils.test/api/v1/oauth/token"
        monkeypatch.setenv("HTTP_PROXY", f"http://me:hunter2@{proxy.address}")
        _, outcome = await ask_once(table, "1")
    assert outcome.message == "the HTTP proxy answered HTTP 407; check its user and password"


@ensureDeferred
async def test_https_is_tunnelled_and_still_verified(monkeypatch, tmp_path):
    made = certificates(tmp_path, "ils.test")
    with (
        vendors.Koha(ONE, tls=made.server) as koha,
        HttpProxy(koha.server_port, login=basic("me", "p")) as proxy,
    ):
        table = koha.table | {"url": "https://ils.test", "ca_file": str(made.ca)}
        monkeypatch.setenv("https_proxy", f"me:p@{proxy.address}")
        assert len(await items_of(table, "1")) == 1
        assert proxy.asked == ["CONNECT ils.test:443"]
        assert not any(request.headers["Proxy-Authorization"] for request in koha.requests)
        assert "certificate" in (await ask_once(table | {"url": "https://other.test"}, "1"))[1].message
        monkeypatch.setenv("https_proxy", proxy.address)
        assert "proxy answered HTTP 407" in (await ask_once(table, "1"))[1].message


@ensureDeferred
async def test_loopback_never_goes_through_the_proxy(monkeypatch):
    with vendors.Koha(ONE) as koha, HttpProxy(koha.server_port) as proxy:
        monkeypatch.setenv("all_proxy", proxy.address)
        assert len(await items_of(koha.table, "1")) == 1
    assert proxy.asked == []
    for host in ("localhost", "LOCALHOST.", "ils.localhost", "127.8.0.1", "[::1]", "[::ffff:127.0.0.1]"):
        assert proxy_for(f"https://{host}:8080/") is None


@ensureDeferred
async def test_a_proxy_that_is_down_is_named(monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    _, outcome = await ask_once({"type": "daia", "url": "http://ils.test"}, "1")
    assert (outcome.state, outcome.message) == ("unreachable", "the HTTP proxy: connection refused")


@pytest.mark.parametrize(
    ("no_proxy", "host", "is_direct"),
    [
        ("*", "ils.test", True),
        ("a.test, .ILS.test", "api.ils.test", True),
        ("*.ils.test", "api.ils.test", True),
        ("ils.test", "sails.test", False),
        ("ils.test:8080", "ils.test:8080", True),
        ("ils.test:8080", "ils.test", False),
        ("192.0.2.0/24", "192.0.2.7", True),
        ("192.0.2.0/24,2001:db8::/32", "[2001:db8::1]", True),
        ("192.0.2.0/24", "ils.test", False),
    ],
)
def test_no_proxy(monkeypatch, no_proxy, host, is_direct):
    monkeypatch.setenv("http_proxy", "http://127.0.0.1:3128/")
    monkeypatch.setenv("NO_PROXY", no_proxy)
    assert proxy_for(f"http://{host}/") == (None if is_direct else Proxy("127.0.0.1:3128"))
    assert proxy_for(f"https://{host}/") is None


@pytest.mark.parametrize("value", ["socks5://me:hunter2@127.0.0.1:1080", "http://me:hunter2@127.0.0.1:x"])
def test_an_unusable_variable_is_named_and_not_quoted(monkeypatch, value):
    monkeypatch.setenv("ALL_PROXY", value)
    with pytest.raises(MemberFailure, match=r"^the variable all_proxy must have the form http://HOST:PORT$"):
        proxy_for("https://ils.test/")
