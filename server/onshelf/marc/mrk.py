"""The line format of MARCMaker and MarcEdit: `=245  10$aTitle`."""

from __future__ import annotations

import re
from collections.abc import Sequence

from onshelf.marc import marc8
from onshelf.marc.layout import SUBFIELD
from onshelf.marc.reading import record_from
from onshelf.marc.record import BadRecord, Field, Record
from onshelf.marc.writing import valid_record

# Mnemonics name MARC-8 bytes. Each row gives the code of its first name; a dash marks a gap.
_NAMES = {
    0x8D: "joiner nonjoin",
    0xA1: "Lstrok Ostrok Dstrok THORN AElig OElig softsign middot flat reg plusmn Ohorn Uhorn mlrhring",
    0xB0: "mllhring lstrok ostrok dstrok thorn aelig oelig hardsign inodot pound eth - ohorn uhorn",
    0xC0: "deg scriptl phono copy sharp iquest iexcl szlig euro",
    0xE0: "hooka grave acute circ tilde macr breve dot uml caron ring llig rlig rcommaa dblac candra",
    0xF0: "cedil ogon dotb dbldotb ringb dblunder under commab rcedil breveb ldbltil rdbltil - - commaa",
}
_RESERVED = {"dollar": "$", "bsol": "\\", "lcub": "{", "rcub": "}"}
_BYTES = {
    name: bytes([code])
    for first, names in _NAMES.items()
    for code, name in enumerate(names.split(), first)
    if name != "-"
}
_BYTES |= {name: character.encode() for name, character in _RESERVED.items()} | {"esc": b"\x1b"}
_ACCENTED = re.compile("([A-Za-z])(grave|acute|circ|tilde|uml|ring|cedil|caron|ogon|breve|dblac|dot|macr)")
_MNEMONIC = re.compile(r"\{(\w+)\}", re.ASCII)
_HEX = re.compile("[0-9A-F]{2}")
_TO_MNEMONICS = str.maketrans({sign: f"{{{name}}}" for name, sign in _RESERVED.items()} | {SUBFIELD: "$"})
_LINE = re.compile(r"=(\w{3})(?:\s{1,2}|$)(.*)")


def parse(text: str) -> Record:
    """Read one record. A line that starts no field continues the one before. Raises BadRecord."""
    lines: list[tuple[str, list[str]]] = []
    for line in text.replace("\ufeff", "").split("\n"):
        if found := _LINE.match(line.lstrip()):
            lines.append((found[1], [found[2]]))
        elif line.strip() and not line.startswith("#"):
            if not lines:
                raise BadRecord(f"the line {line[:40]!r} does not start with = and a tag")
            lines[-1][1].append(line.strip())
    leader, tags, data = "", [], []
    for tag, parts in lines:
        value = " ".join(parts)
        if tag in ("LDR", "000"):
            leader = value.replace("\\", " ")
        else:
            tags.append(tag)
            data.append(_resolved(_data(tag, value)))
    return record_from(leader, tags, data)


def _data(tag: str, value: str) -> str:
    if tag.startswith("00"):
        return value.replace("\\", " ")
    return (value[:2].replace("\\", " ") + value[2:]).replace("$", SUBFIELD)


def _resolved(text: str) -> str:
    if "{" not in text:
        return text
    # References carry any Unicode text through MARC-8, which puts the diacritics in their place.
    plain = "".join(sign if sign.isascii() else f"&#x{ord(sign):04X};" for sign in text)
    return marc8.to_unicode(_MNEMONIC.sub(_named, plain).encode("latin-1"))


def _named(found: re.Match[str]) -> str:
    name = found[1]
    if name in _BYTES:
        return _BYTES[name].decode("latin-1")
    if accented := _ACCENTED.fullmatch(name):
        return _BYTES[accented[2]].decode("latin-1") + accented[1]
    return chr(int(name, 16)) if _HEX.fullmatch(name) and name >= "80" else found[0]


def write(record: Record, extra: Sequence[Field] = ()) -> str:
    """Return one line for each field. The caller puts a blank line between records."""
    record = valid_record(record, extra)
    lines = [f"=LDR  {record.leader}\n"]
    for field in record.fields:
        text = field.data.translate(_TO_MNEMONICS)
        blanks = len(text) if field.is_control else 2
        opening = text[:blanks].replace(" ", "\\")
        lines.append(f"={field.tag}  {opening}{text[blanks:]}\n")
    return "".join(lines)
