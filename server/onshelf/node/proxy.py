"""The PROXY protocol, versions 1 and 2, by which a balancer names the real client."""

from ipaddress import ip_address

_V1 = b"PROXY "
_V1_LONGEST = 107
_V2 = b"\r\n\r\n\0\r\nQUIT\n"
_V2_ADDRESS_BYTES = {0x11: 4, 0x21: 16}  # TCP over IPv4 and IPv6
_V2_LOCAL, _V2_PROXY = 0x20, 0x21


def read_header(data: bytes) -> tuple[str, bytes] | None:
    """The client's address and the bytes that follow, or None until the header is whole.

    The address is empty when there is no header, or when the balancer speaks for itself.
    A damaged header raises ValueError.
    """
    if data.startswith(_V1):
        return _read_v1(data)
    if data.startswith(_V2):
        return _read_v2(data)
    return None if _V1.startswith(data) or _V2.startswith(data) else ("", data)


def _read_v1(data: bytes) -> tuple[str, bytes] | None:
    line, ended, rest = data.partition(b"\r\n")
    if len(line) > _V1_LONGEST:
        raise ValueError("the PROXY line is too long")
    if not ended:
        return None
    match line.decode("ascii").split(" "):
        case [_, "TCP4" | "TCP6", client, _, _, _]:
            return str(ip_address(client)), rest
        case [_, "UNKNOWN", *_]:
            return "", rest
    raise ValueError("the PROXY line is malformed")


def _read_v2(data: bytes) -> tuple[str, bytes] | None:
    end = 16 + int.from_bytes(data[14:16])
    if len(data) < end:
        return None
    command, family = data[12:14]
    if command not in (_V2_LOCAL, _V2_PROXY):
        raise ValueError("the PROXY command is unknown")
    if command == _V2_LOCAL or family not in _V2_ADDRESS_BYTES:
        return "", data[end:]
    return str(ip_address(data[16:end][: _V2_ADDRESS_BYTES[family]])), data[end:]
