"""The trusted certificates for connections to other systems, and the messages for TLS failures."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from OpenSSL import SSL
from twisted.internet import ssl
from twisted.python.failure import Failure

from onshelf.errors import MemberFailure, OperatorError
from onshelf.model import State


def trust_root(ca_file: Path | None) -> Any:
    """Return the certificates in `ca_file`, or None for the machine's own."""
    if ca_file is None:
        return None
    try:
        return _parse_trust_root(ca_file.read_bytes())
    except OSError as error:
        raise OperatorError(f"ca_file {ca_file}: {error.strerror}") from None
    except ValueError:
        raise OperatorError(f"ca_file {ca_file}: it holds no PEM certificate") from None


@cache
def _parse_trust_root(pem: bytes) -> Any:
    return ssl.trustRootFromCertificates(
        [
            ssl.Certificate.loadPEM(each.public_bytes(Encoding.PEM))
            for each in x509.load_pem_x509_certificates(pem)
        ]
    )


def tls_failure(reason: Failure) -> MemberFailure | None:
    """Return the failure to report, if it was TLS that ended a connection."""
    if reason.check(SSL.Error) or "Verif" in type(reason.value).__name__:
        if "verif" in repr(reason.value).lower():
            return MemberFailure(
                "its TLS certificate is not trusted for its name; see ca_file", State.UNREACHABLE
            )
        return MemberFailure("the TLS handshake failed", State.UNREACHABLE)
    return None
