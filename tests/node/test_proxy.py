from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.node.proxy import read_header

V2 = b"\r\n\r\n\0\r\nQUIT\n"
HEADERS = {
    b"PROXY TCP4 192.0.2.7 127.0.0.1 5000 2100\r\n": "192.0.2.7",
    b"PROXY TCP6 2001:db8::1 ::1 5000 2100\r\n": "2001:db8::1",
    b"PROXY UNKNOWN\r\n": "",
    V2 + b"\x21\x11\0\x0c" + bytes([192, 0, 2, 7]) + bytes(8): "192.0.2.7",
    V2 + b"\x21\x21\0\x24" + bytes(15) + b"\x01" + bytes(20): "::1",
    V2 + b"\x20\x00\0\0": "",
}


@pytest.mark.parametrize(("header", "client"), HEADERS.items())
def test_a_header_is_read_once_it_is_whole(header, client):
    assert all(read_header(header[:end]) is None for end in range(1, len(header)))
    assert read_header(header + b"GET") == (client, b"GET")


def test_a_balancer_may_also_send_no_header():
    assert read_header(b"POST / HTTP/1.1") == ("", b"POST / HTTP/1.1")


@pytest.mark.parametrize(
    "header", [b"PROXY TCP4 host 127.0.0.1 1 2\r\n", b"PROXY " + b"x" * 200, V2 + b"\x21\x11\0\x01x"]
)
def test_a_damaged_header_is_refused(header):
    with pytest.raises(ValueError):
        read_header(header)


@given(st.sampled_from([b"PROXY ", V2, b""]), st.binary(max_size=80))
def test_what_follows_a_header_is_never_changed(start, rest):
    with suppress(ValueError):
        header = read_header(start + rest)
        assert header is None or (start + rest).endswith(header[1])
