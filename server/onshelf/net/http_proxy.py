"""Chooses the proxy for an outbound HTTP request, from the usual environment variables.

These are `http_proxy`, `https_proxy`, `all_proxy` and `no_proxy`, in lower or upper case. Loopback addresses
are always reached directly.
"""

from __future__ import annotations

import os
from base64 import b64encode
from contextlib import suppress
from ipaddress import IPv6Address, ip_address, ip_network
from urllib.parse import unquote, urlsplit

from msgspec import Struct

from onshelf.errors import MemberFailure
from onshelf.model import State


class Proxy(Struct, frozen=True):
    address: str  # HOST:PORT
    authorization: str = ""  # the value of Proxy-Authorization

    @property
    def headers(self) -> dict[str, str]:
        return {"Proxy-Authorization": self.authorization} if self.authorization else {}


def proxy_for(url: str) -> Proxy | None:
    """Return the proxy for a URL, or None to connect directly. A bad variable raises MemberFailure."""
    target = urlsplit(url)
    name = next((each for each in (f"{target.scheme}_proxy", "all_proxy") if _variable(each)), "")
    host, port = (target.hostname or "").rstrip("."), target.port or (443 if target.scheme == "https" else 80)
    if not name or _is_loopback(host):
        return None
    if any(_excludes(entry, host, port) for entry in _variable("no_proxy").lower().replace(",", " ").split()):
        return None
    value = _variable(name)
    with suppress(ValueError):
        proxy = urlsplit(value if "://" in value else f"http://{value}")
        if proxy.scheme == "http" and proxy.hostname:
            login = f"{unquote(proxy.username or '')}:{unquote(proxy.password or '')}"
            authorization = f"Basic {b64encode(login.encode()).decode()}" if proxy.username else ""
            return Proxy(host_and_port(proxy.hostname, proxy.port or 80), authorization)
    # The value is not quoted, since it may hold a password.
    raise MemberFailure(f"the variable {name} must have the form http://HOST:PORT", State.UNREACHABLE)


def host_and_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _variable(name: str) -> str:
    """The lower-case variable wins, even when it is empty."""
    return os.environ.get(name, os.environ.get(name.upper(), "")).strip()


def _is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")
    if isinstance(address, IPv6Address) and address.ipv4_mapped:
        address = address.ipv4_mapped
    return address.is_loopback or address.is_unspecified


def _excludes(entry: str, host: str, port: int) -> bool:
    """Return whether a no_proxy entry covers a host. It is `*`, a domain (port optional) or a network."""
    with suppress(ValueError):
        return ip_address(host) in ip_network(entry.strip("[]"), strict=False)
    domain = entry.removeprefix("*").strip(".")
    return entry == "*" or any(
        name == domain or name.endswith(f".{domain}") for name in (host, host_and_port(host, port))
    )
