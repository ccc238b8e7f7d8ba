"""Password hashes, written as scrypt:N:r:p:SALT:HASH."""

import hashlib
import hmac
import secrets

_COST = (1 << 14, 8, 5)


def hash_password(password: str) -> str:
    salt = secrets.token_bytes(16)
    return ":".join(["scrypt", *map(str, _COST), salt.hex(), _derive(password, salt, *_COST).hex()])


def verify_password(password: str, hashed: str) -> bool:
    try:
        _, n, r, p, salt, expected = hashed.split(":")
        derived = _derive(password, bytes.fromhex(salt), int(n), int(r), int(p))
        return hmac.compare_digest(derived, bytes.fromhex(expected))
    except ValueError:
        return False


def _derive(password: str, salt: bytes, n: int, r: int, p: int) -> bytes:
    return hashlib.scrypt(
        password.encode(errors="replace"), salt=salt, n=n, r=r, p=p, maxmem=1 << 28, dklen=32
    )
