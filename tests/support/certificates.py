"""A throwaway certificate authority and a server certificate for loopback."""

import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from types import SimpleNamespace

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat


def _certificate(name, key, issuer, issuer_key, extensions):
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(
        issuer_name=x509.Name.from_rfc4514_string(f"CN={issuer}"),
        subject_name=x509.Name.from_rfc4514_string(f"CN={name}"),
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(days=1),
        not_valid_after=now + timedelta(days=1),
    )
    identifiers = [
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key()),
    ]
    for extension in extensions + identifiers:
        builder = builder.add_extension(extension, critical=isinstance(extension, x509.BasicConstraints))
    return builder.sign(issuer_key, hashes.SHA256()).public_bytes(Encoding.PEM)


def certificates(folder, address="127.0.0.1"):
    """The paths `ca`, `certificate` and `key`, and ssl contexts `server` and `client`."""
    ca_key, key = ec.generate_private_key(ec.SECP256R1()), ec.generate_private_key(ec.SECP256R1())
    made = SimpleNamespace(ca=folder / "ca.pem", certificate=folder / "server.pem", key=folder / "server.key")
    signs_certificates = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
    made.ca.write_bytes(
        _certificate(
            "Test CA", ca_key, "Test CA", ca_key, [x509.BasicConstraints(True, None), signs_certificates]
        )
    )
    name = x509.IPAddress(ip_address(address)) if address[0].isdecimal() else x509.DNSName(address)
    names = x509.SubjectAlternativeName([name])
    made.certificate.write_bytes(_certificate("server", key, "Test CA", ca_key, [names]))
    made.key.write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    made.server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    made.server.load_cert_chain(made.certificate, made.key)
    made.client = ssl.create_default_context(cafile=made.ca)
    return made
