"""What all sections of the configuration share."""

from typing import Annotated
from urllib.parse import urlsplit

from msgspec import Meta, Struct

Count = Annotated[int, Meta(ge=1)]
Seconds = Annotated[float, Meta(gt=0, le=365 * 24 * 3600)]


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of the configuration.

    A `Path` is read relative to the configuration file. To refuse a value, raise ValueError in
    `__post_init__`, with a message that names the key and the fix.
    """


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.removeprefix("tcp:").rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise ValueError(f'"{address}" is not an address; write HOST:PORT, such as "127.0.0.1:2100"')
    return host.strip("[]"), int(port)


def check_url(url: str) -> None:
    try:
        parts = urlsplit(url)
        is_usable = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_usable = False
    if not is_usable or " " in url:
        raise ValueError('url must be a web address, such as "https://library.example.org"')
    if parts.username:
        raise ValueError("url must not hold a user name or password; they have keys of their own")
