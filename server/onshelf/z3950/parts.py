"""The parts of APDUs whose shape on the wire differs from ours, read and written in pairs."""

from typing import Any

from onshelf.query.rpn import BIB1, Attribute, Operand, Operation, Rpn, SetOperand, Unsupported
from onshelf.query.tree import Operator
from onshelf.z3950 import oids
from onshelf.z3950.apdus import (
    Composition,
    Cql,
    Credentials,
    Diagnostic,
    Elements,
    External,
    Information,
    Retrieved,
    SortCriterion,
)
from onshelf.z3950.ber import ProtocolError
from onshelf.z3950.schema import number, pack, text, unpack

Sequence = dict[str, Any]
Choice = tuple[str, Any]

_UNSPECIFIED = 100  # in Bib-1


def _oid(wire: Sequence, member: str, default: str) -> str:
    return oids.read(wire[member]) if member in wire else default


def read_external(wire: Sequence) -> External:
    kind, content = wire["content"]
    octets = bytes(content[0] if kind == "bits" else content)
    return External(_oid(wire, "syntax", ""), octets, kind == "structured")


def write_external(external: External) -> Sequence:
    kind = "structured" if external.structured else "octets"
    return {"syntax": oids.write(external.syntax), "content": (kind, external.content)}


def read_information(wire: list[Sequence]) -> Information:
    return tuple(
        text(unit["text"]) if "text" in unit else read_external(unit["external"])
        for unit in wire
        if "text" in unit or "external" in unit
    )


def write_information(information: Information) -> list[Sequence]:
    return [
        {"text": unit.encode()} if isinstance(unit, str) else {"external": write_external(unit)}
        for unit in information
    ]


# Diagnostics


def _read_plain(wire: Sequence) -> Diagnostic:
    kind, detail = wire.get("detail", ("", b""))
    diagnostic_set = _oid(wire, "set", oids.BIB1_DIAGNOSTICS)
    return Diagnostic(number(wire["code"]), text(detail), diagnostic_set, kind == "visible")


def _write_plain(diagnostic: Diagnostic) -> Sequence:
    if diagnostic.version2:
        visible = "".join(letter if " " <= letter <= "~" else "?" for letter in diagnostic.detail)
        detail = "visible", visible.encode()
    else:
        detail = "general", diagnostic.detail.encode()
    return {"set": oids.write(diagnostic.set), "code": diagnostic.code, "detail": detail}


def _read_diag1(external: External) -> list[Diagnostic]:
    if external.syntax != oids.DIAG1:
        return []
    found = []
    for unit in unpack("Diag1", external.content):
        kind, plain = unit.get("diagnostic", ("", None))
        message = text(unit.get("message", b""))
        found.append(_read_plain(plain) if kind == "plain" else Diagnostic(_UNSPECIFIED, message))
    return found


def read_diagnostics(wire: list[Choice]) -> tuple[Diagnostic, ...]:
    found = []
    for kind, value in wire:
        if kind == "plain":
            found.append(_read_plain(value))
        else:
            found += _read_diag1(read_external(value)) or [Diagnostic(_UNSPECIFIED)]
    return tuple(found)


def write_diagnostics(diagnostics: tuple[Diagnostic, ...]) -> list[Choice]:
    return [("plain", _write_plain(diagnostic)) for diagnostic in diagnostics]


def read_failure(wire: Choice) -> tuple[Diagnostic, ...]:
    return (_read_plain(wire[1]),) if wire[0] == "one" else read_diagnostics(wire[1])


def write_failure(failure: tuple[Diagnostic, ...]) -> Choice:
    return ("one", _write_plain(failure[0])) if len(failure) == 1 else ("several", write_diagnostics(failure))


def read_objections(wire: bytes) -> tuple[Diagnostic, ...]:
    """Read an Init response's diagnostics, which by convention are in its user information field."""
    try:
        external = read_external(unpack("External", wire))
        if external.syntax != oids.USER_INFO1:
            return ()
        units = read_information(unpack("Information", external.content))
        return tuple(found for unit in units if isinstance(unit, External) for found in _read_diag1(unit))
    except ProtocolError:
        return ()


def write_objections(objections: tuple[Diagnostic, ...]) -> bytes:
    diag1 = pack("Diag1", [{"diagnostic": plain} for plain in write_diagnostics(objections)])
    information = pack("Information", write_information((External(oids.DIAG1, diag1, True),)))
    return pack("External", write_external(External(oids.USER_INFO1, information, True)))


# Init


def read_credentials(wire: Choice) -> Credentials | None:
    kind, value = wire
    if kind == "parts":
        user, password, group = (text(value.get(part, b"")) for part in ("user", "password", "group"))
        return Credentials(user, password, group)
    if kind in ("open", "general"):
        user, _, password = text(value).partition("/")
        return Credentials(user, password, open=True)
    return None


def write_credentials(credentials: Credentials) -> Choice:
    parts = {"group": credentials.group, "user": credentials.user, "password": credentials.password}
    if credentials.open:
        return "open", "/".join(filter(None, parts.values())).encode()
    return "parts", {name: part.encode() for name, part in parts.items() if part}


# Queries


def read_attributes(wire: list[Sequence], default_set: str) -> tuple[Attribute, ...] | Unsupported:
    attributes = []
    for attribute in wire:
        kind, value = attribute["value"]
        if kind == "complex":
            if len(value["values"]) != 1:
                return Unsupported("complex attribute")
            kind, value = value["values"][0]
        value = text(value) if kind == "name" else number(value)
        attributes.append(Attribute(number(attribute["type"]), value, _oid(attribute, "set", default_set)))
    return tuple(attributes)


def write_attributes(attributes: tuple[Attribute, ...]) -> list[Sequence]:
    return [
        {
            "type": attribute.type,
            "value": ("number", attribute.value)
            if isinstance(attribute.value, int)
            else ("complex", {"values": [("name", attribute.value.encode())]}),
            **({} if attribute.set == BIB1 else {"set": oids.write(attribute.set)}),
        }
        for attribute in attributes
    ]


def read_term(wire: Choice) -> bytes:
    kind, value = wire
    if kind == "numeric":
        return b"%d" % number(value)
    return bytes(value) if kind in ("general", "characters") else b""


def read_operand(wire: Sequence, default_set: str = BIB1) -> Operand | Unsupported:
    if wire["term"][0] not in ("general", "characters", "numeric", "null"):
        return Unsupported("term type", wire["term"][0])
    if default_set != BIB1 and not wire["attributes"]:
        return Unsupported("attribute set", default_set)
    attributes = read_attributes(wire["attributes"], default_set)
    return attributes if isinstance(attributes, Unsupported) else Operand(attributes, read_term(wire["term"]))


def write_operand(operand: Operand) -> Sequence:
    return {"attributes": write_attributes(operand.attributes), "term": ("general", operand.term)}


def _read_rpn(wire: Choice, default_set: str) -> Rpn:
    kind, value = wire
    if kind == "operation":
        operator = value["operator"][0]
        if operator == "prox":
            return Unsupported("operator", operator)
        left, right = _read_rpn(value["left"], default_set), _read_rpn(value["right"], default_set)
        return Operation(Operator(operator), left, right)
    kind, value = value
    if kind == "operand":
        return read_operand(value, default_set)
    return SetOperand(text(value)) if kind == "result-set" else Unsupported("restriction")


def read_query(wire: Choice) -> Rpn | Cql:
    kind, value = wire
    if kind in ("type-1", "type-101"):
        return _read_rpn(value["root"], oids.read(value["set"]))
    if kind == "type-104" and (external := read_external(value)).syntax == oids.CQL:
        return Cql(bytes(unpack("General", external.content)) if external.structured else external.content)
    return Unsupported("query type", (kind or "").removeprefix("type-"))


# Records


def read_elements(wire: Choice) -> Elements:
    kind, value = wire
    if kind == "generic":
        return text(value)
    return tuple((text(pair["database"]), text(pair["name"])) for pair in value)


def write_elements(elements: Elements) -> Choice:
    if isinstance(elements, str):
        return "generic", elements.encode()
    return "by-database", [{"database": base.encode(), "name": name.encode()} for base, name in elements]


def read_composition(wire: Sequence) -> Composition:
    generic = wire.get("generic", {})
    naming, schema = generic.get("schema", ("uri", b""))
    kind, name = generic.get("elements", ("name", b""))
    return Composition(
        text(schema) if naming == "uri" else oids.read(schema),
        text(name) if kind == "name" else "",
        tuple(map(oids.read, wire.get("syntaxes", ()))),
        has_more=kind != "name" or "by-database" in wire,
    )


def write_composition(composition: Composition) -> Sequence:
    generic = {"elements": ("name", composition.elements.encode())}
    if composition.schema:
        generic["schema"] = "uri", composition.schema.encode()
    return {"alternative": False, "generic": generic, "syntaxes": list(map(oids.write, composition.syntaxes))}


def read_retrieved(wire: Sequence) -> Retrieved:
    kind, value = wire["record"]
    record: External | Diagnostic
    if kind == "external":
        record = read_external(value)
    elif kind == "surrogate":
        record = read_diagnostics([value])[0]
    else:
        record = Diagnostic(_UNSPECIFIED, "a fragment of a record")
    return Retrieved(record, text(wire.get("database", b"")))


# Sort


def _read_sort_key(wire: Choice) -> str | tuple[Attribute, ...] | Unsupported:
    if wire[0] == "by-database":
        return Unsupported("sort by database")
    kind, value = wire[1]
    if kind == "attributes":
        return read_attributes(value["attributes"], oids.read(value["set"]))
    return text(value) if kind == "name" else Unsupported("sort by element")


def read_criterion(wire: Sequence) -> SortCriterion:
    missing, _ = wire.get("missing", ("", None))
    return SortCriterion(_read_sort_key(wire["key"]), number(wire["relation"]), number(wire["case"]), missing)


def write_criterion(criterion: SortCriterion) -> Sequence:
    key: Choice
    match criterion.key:
        case str(name):
            key = "name", name.encode()
        case tuple(attributes):
            key = "attributes", {"set": oids.write(BIB1), "attributes": write_attributes(attributes)}
        case _:
            raise ValueError(f"cannot send {criterion.key}")
    missing = {"missing": (criterion.missing, b"")} if criterion.missing else {}
    return {"key": ("generic", key), "relation": criterion.relation, "case": criterion.case, **missing}
