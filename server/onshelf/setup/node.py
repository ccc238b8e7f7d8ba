"""Checks the server's own folder, store, index, Redis, port and certificate. These functions block."""

from __future__ import annotations

import errno
import os
from datetime import UTC, datetime, timedelta

from cryptography import x509

from onshelf.errors import OperatorError
from onshelf.formats.labels import counted
from onshelf.net.deadline import Reactor
from onshelf.net.redis import open_shared
from onshelf.node.port import ServerCertificate, bind
from onshelf.settings.root import Settings
from onshelf.settings.server import TlsSettings
from onshelf.setup.results import CheckResult, Severity
from onshelf.union.index.folder import IndexFolder
from onshelf.union.store import tables
from onshelf.union.store.checking import problems
from onshelf.union.store.state import LoadState

_NOTICE = timedelta(days=14)
_MOST_PROBLEMS = 3
_STORE_FIX = "Restore it from a backup, or move it away and load every member again"


def check_folder(settings: Settings) -> CheckResult:
    folder = settings.data_dir
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        return CheckResult(Severity.FAILED, "data_dir", f"{nearest} is not a folder; name another")
    if not os.access(nearest, os.W_OK | os.X_OK):
        return CheckResult(
            Severity.FAILED, "data_dir", f"this user cannot write to {nearest}; name another folder"
        )
    return CheckResult(
        Severity.OK, "data_dir", str(folder) if nearest == folder else f"{folder} will be made"
    )


def check_store(settings: Settings) -> tuple[CheckResult, dict[str, LoadState] | None]:
    """Test the store. Also return each system's last load, unless the store cannot be read."""
    engine = "PostgreSQL" if settings.store.url else "SQLite"
    try:
        with tables.existing_store(settings) as db:
            if db is None:
                return CheckResult(Severity.OK, "store", f"{engine}, with nothing loaded yet"), {}
            if found := problems(db):
                text = f"{engine} is damaged: {'; '.join(found[:_MOST_PROBLEMS])}. {_STORE_FIX}"
                return CheckResult(Severity.FAILED, "store", text), None
            text = f"{engine}, with {counted(tables.count_titles(db), 'title')}"
            if tables.store_format(db) < tables.FORMAT:
                text += "; the next load or start will upgrade it to this release's format"
            return CheckResult(Severity.OK, "store", text), tables.read_loads(db)
    except OperatorError as error:
        return CheckResult(Severity.FAILED, "store", str(error)), None


def check_index(settings: Settings) -> list[CheckResult]:
    """Verify the checksums of the index's files, if there is an index."""
    folder = IndexFolder(settings.data_dir)
    if damage := folder.damage():
        return [CheckResult(Severity.FAILED, "index", f"{damage}; `onshelf reindex` builds it again")]
    return [CheckResult(Severity.OK, "index", "its files are intact")] if folder.version() else []


def check_redis(settings: Settings, reactor: Reactor) -> CheckResult:
    try:
        open_shared(settings, reactor).close()
    except OperatorError as error:
        return CheckResult(Severity.FAILED, "cache", str(error))
    import redis  # an extra, but it is there by now

    seconds = settings.server.deadline
    try:
        with redis.Redis.from_url(
            settings.cache.url, socket_timeout=seconds, socket_connect_timeout=seconds
        ) as client:
            client.ping()
    except (redis.RedisError, OSError) as error:
        return CheckResult(Severity.FAILED, "cache", f"Redis: {str(error).rstrip('.')}; check cache.url")
    return CheckResult(Severity.OK, "cache", "Redis answers")


def check_port(settings: Settings) -> CheckResult:
    address = settings.server.listen
    try:
        bind(address).close()
    except OperatorError as error:
        if os.strerror(errno.EADDRINUSE) in str(error):
            return CheckResult(Severity.OK, "listen", f"{address} is in use, as it is while the server runs")
        # A service manager may grant a low port that this user cannot have.
        level = Severity.WARNING if os.strerror(errno.EACCES) in str(error) else Severity.FAILED
        return CheckResult(level, "listen", f"{error}; check server.listen")
    return CheckResult(Severity.OK, "listen", f"{address} is free")


def check_certificate(tls: TlsSettings) -> CheckResult:
    try:
        ServerCertificate(tls)
    except OperatorError as error:
        return CheckResult(Severity.FAILED, "tls", str(error))
    certificate = x509.load_pem_x509_certificates(tls.certificate.read_bytes())[0]
    now, begins, ends = datetime.now(UTC), certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if now < begins:
        return CheckResult(Severity.FAILED, "tls", f"the certificate is not valid until {begins:%Y-%m-%d}")
    if now > ends:
        return CheckResult(Severity.FAILED, "tls", f"the certificate expired on {ends:%Y-%m-%d}; renew it")
    if now > ends - _NOTICE:
        return CheckResult(Severity.WARNING, "tls", f"the certificate expires on {ends:%Y-%m-%d}; renew it")
    return CheckResult(Severity.OK, "tls", f"the certificate is valid until {ends:%Y-%m-%d}")
