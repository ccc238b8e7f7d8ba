"""Tries what the server itself needs: its folder, store, Redis, port and certificate. Each blocks."""

from __future__ import annotations

import errno
import os
from datetime import UTC, datetime, timedelta

from cryptography import x509

from onshelf.errors import OperatorError
from onshelf.formats.wording import counted
from onshelf.net.deadline import Reactor
from onshelf.net.redis import open_shared
from onshelf.node.port import ServerCertificate, bind
from onshelf.settings.root import Settings
from onshelf.settings.server import TlsSettings
from onshelf.setup.findings import Finding, Level
from onshelf.union import store

_NOTICE = timedelta(days=14)


def check_folder(settings: Settings) -> Finding:
    folder = settings.data_dir
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        return Finding(Level.FAILED, "data_dir", f"{nearest} is not a folder; name another")
    if not os.access(nearest, os.W_OK | os.X_OK):
        return Finding(Level.FAILED, "data_dir", f"this user cannot write to {nearest}; name another folder")
    return Finding(Level.OK, "data_dir", str(folder) if nearest == folder else f"{folder} will be made")


def check_store(settings: Settings) -> tuple[Finding, dict[str, store.Load] | None]:
    """And its members' last loads, if it can tell."""
    engine = "PostgreSQL" if settings.store.url else "SQLite"
    try:
        with store.existing_store(settings) as db:
            if db is None:
                return Finding(Level.OK, "store", f"{engine}, with nothing loaded yet"), {}
            titles = counted(store.count_titles(db), "title")
            return Finding(Level.OK, "store", f"{engine}, with {titles}"), store.read_loads(db)
    except OperatorError as error:
        return Finding(Level.FAILED, "store", str(error)), None


def check_redis(settings: Settings, reactor: Reactor) -> Finding:
    try:
        open_shared(settings, reactor).close()
    except OperatorError as error:
        return Finding(Level.FAILED, "cache", str(error))
    import redis  # an extra, but it is there by now

    seconds = settings.server.deadline
    try:
        with redis.Redis.from_url(
            settings.cache.url, socket_timeout=seconds, socket_connect_timeout=seconds
        ) as client:
            client.ping()
    except (redis.RedisError, OSError) as error:
        return Finding(Level.FAILED, "cache", f"Redis: {str(error).rstrip('.')}; check cache.url")
    return Finding(Level.OK, "cache", "Redis answers")


def check_port(settings: Settings) -> Finding:
    address = settings.server.listen
    try:
        bind(address).close()
    except OperatorError as error:
        if os.strerror(errno.EADDRINUSE) in str(error):
            return Finding(Level.OK, "listen", f"{address} is in use, as it is while the server runs")
        # A service manager may grant a low port that this user cannot have.
        level = Level.WARNING if os.strerror(errno.EACCES) in str(error) else Level.FAILED
        return Finding(level, "listen", f"{error}; check server.listen")
    return Finding(Level.OK, "listen", f"{address} is free")


def check_certificate(tls: TlsSettings) -> Finding:
    try:
        ServerCertificate(tls)
    except OperatorError as error:
        return Finding(Level.FAILED, "tls", str(error))
    certificate = x509.load_pem_x509_certificates(tls.certificate.read_bytes())[0]
    now, begins, ends = datetime.now(UTC), certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if now < begins:
        return Finding(Level.FAILED, "tls", f"the certificate is not valid until {begins:%Y-%m-%d}")
    if now > ends:
        return Finding(Level.FAILED, "tls", f"the certificate expired on {ends:%Y-%m-%d}; renew it")
    if now > ends - _NOTICE:
        return Finding(Level.WARNING, "tls", f"the certificate expires on {ends:%Y-%m-%d}; renew it")
    return Finding(Level.OK, "tls", f"the certificate is valid until {ends:%Y-%m-%d}")
