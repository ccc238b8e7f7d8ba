"""Ways to talk Z39.50 in tests: YAZ's clients, and APDUs over a plain socket."""

import re
import socket
import subprocess

from onshelf.query.rpn import Attribute, Operand
from onshelf.z3950 import codec
from onshelf.z3950.ber import CONSTRUCTED, children
from onshelf.z3950.framing import Framer
from tests.support.needs import program


def operand(attributes, term):
    """`operand("1=4 4=2", "emma")`."""
    pairs = (pair.split("=") for pair in attributes.split())
    return Operand(
        tuple(Attribute(int(kind), int(value) if value.isdecimal() else value) for kind, value in pairs),
        term if isinstance(term, bytes) else term.encode(),
    )


def indefinite(encoded):
    """The same BER with an indefinite length on every constructed element."""
    return b"".join(
        tag + b"\x80" + indefinite(content) + b"\0\0"
        if tag[0] & CONSTRUCTED
        else tag + b"\x83" + len(content).to_bytes(3) + content
        for tag, content in children(encoded)
    )


def apdus_in(data):
    framer = Framer(1 << 27, 200)
    framer.feed(data)
    found = [codec.decode(frame) for frame in iter(framer.take, None)]
    assert not framer.buffered
    return found


class Client:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=30)
        self._framer = Framer(1 << 27, 200)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def ask(self, request):
        self.socket.sendall(codec.encode(request))
        return self.read()

    def read(self):
        """The next APDU, or None when the server has hung up."""
        while (frame := self._framer.take()) is None:
            if not (data := self.socket.recv(1 << 16)):
                return None
            self._framer.feed(data)
        return codec.decode(frame)


def _run(command, given=None):
    done = subprocess.run(command, input=given, capture_output=True, timeout=60)
    return (done.stdout + done.stderr).decode(errors="replace")


def yaz_client(*commands):
    return _run([program("yaz-client")], "\n".join([*commands, "quit\n"]).encode())


def zoomsh(*commands):
    return _run([program("zoomsh"), *commands, "quit"])


def marcdump(folder, raw, *options):
    """The lines that yaz-marcdump reads from ISO 2709, which must draw no complaint."""
    (folder / "dump.mrc").write_bytes(raw)
    output = _run([program("yaz-marcdump"), *options, str(folder / "dump.mrc")])
    assert not re.search(r"^(\(|<!--|yaz-marcdump)", output, re.MULTILINE), output[:2000]
    return output.splitlines()
