"""Character set negotiation, version 3, which is sent in the otherInfo field of Init."""

from typing import NamedTuple

from onshelf.z3950 import oids
from onshelf.z3950.apdus import External, Information
from onshelf.z3950.parts import Choice, read_external, write_external
from onshelf.z3950.schema import pack, text, unpack

UTF8 = "UTF-8"


class Charsets(NamedTuple):
    """What a client proposes, best first, or the one that a server chose, if any."""

    names: tuple[str, ...]
    for_records: bool = True  # False when only terms and messages are meant


def propose(charsets: Charsets) -> External:
    proposal = {"charsets": list(map(_write_charset, charsets.names)), "records": charsets.for_records}
    return External(oids.NEGOTIATION3, pack("Negotiation3", ("proposal", proposal)), True)


def respond(charsets: Charsets) -> External:
    response: dict[str, object] = {"charset": ("none", None)}
    if charsets.names:
        response = {"charset": _write_charset(charsets.names[0]), "records": charsets.for_records}
    return External(oids.NEGOTIATION3, pack("Negotiation3", ("response", response)), True)


def read(information: Information) -> Charsets | None:
    """Return the proposal or response among an Init's information. Raises ProtocolError."""
    for unit in information:
        if isinstance(unit, External) and unit.syntax == oids.NEGOTIATION3:
            _, wire = unpack("Negotiation3", unit.content)
            charsets = [wire["charset"]] if "charset" in wire else wire.get("charsets", [])
            return Charsets(tuple(filter(None, map(_read_charset, charsets))), bool(wire.get("records")))
    return None


def _write_charset(name: str) -> Choice:
    if name == UTF8:
        return "iso10646", {"form": oids.write(oids.UTF8)}
    return "private", ("named", write_external(External(oids.CHARSET_NAME, name.encode())))


def _read_charset(wire: Choice) -> str:
    kind, value = wire
    if kind == "iso10646" and oids.read(value["form"]) == oids.UTF8:
        return UTF8
    if kind == "private" and value[0] == "named":
        return text(read_external(value[1]).content)
    return ""
