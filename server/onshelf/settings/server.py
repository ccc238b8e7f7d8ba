"""[server], [accounts] and [cache]: the port, who may use it, and what nodes share."""

from ipaddress import ip_network
from pathlib import Path
from typing import Literal

from onshelf.settings.section import Count, Seconds, Section, split_address


def _check_networks(key: str, networks: tuple[str, ...]) -> None:
    for network in networks:
        try:
            ip_network(network, strict=False)
        except ValueError:
            raise ValueError(
                f'{key}: "{network}" is not an address or a network like "192.0.2.0/24"'
            ) from None


class TlsSettings(Section, frozen=True, kw_only=True):
    certificate: Path
    key: Path


class ServerSettings(Section, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:2100"
    name: str = "Onshelf"
    admin_email: str = ""  # for OAI-PMH's Identify
    deadline: Seconds = 5.0
    workers: Count = 1
    tls: TlsSettings | None = None
    allow: tuple[str, ...] = ()
    proxies: tuple[str, ...] = ()
    anonymous: tuple[str, ...] | None = None  # databases open to all; by default none once there are accounts
    cors: tuple[str, ...] = ()
    log: Literal["requests", "errors"] = "requests"

    def __post_init__(self) -> None:
        split_address(self.listen)
        _check_networks("allow", self.allow)
        _check_networks("proxies", self.proxies)


class Account(Section, frozen=True, kw_only=True):
    password_hash: str
    databases: tuple[str, ...] = ("all",)

    def __post_init__(self) -> None:
        if not self.password_hash.startswith("scrypt:"):
            raise ValueError("password_hash is not a hash; make one with `onshelf password`")


class CacheSettings(Section, frozen=True, kw_only=True):
    url: str = ""  # empty for this process alone

    def __post_init__(self) -> None:
        if self.url and not self.url.startswith(("redis://", "rediss://", "unix://")):
            raise ValueError('url must start with "redis://", "rediss://" or "unix://"')
