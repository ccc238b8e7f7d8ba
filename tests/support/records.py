"""MARC records for tests, in the notation of the standard's examples."""

import re

from onshelf.marc.record import Field, Record

BOOK = "00000nam a2200000 a 4500"


def field(line):
    """`245 10 $a Title $c Author`, with `#` for a blank indicator."""
    tag, data = line[:3], line[4:]
    if tag.startswith("00"):
        return Field(tag, data)
    parts = re.split(r" \$([a-zA-Z0-9]) ", data[2:])
    return Field.of(tag, data[:2].replace("#", " "), zip(parts[1::2], parts[2::2], strict=True))


def record(text, leader=BOOK):
    """One field a line."""
    return Record.of(leader, [field(line.strip()) for line in text.strip().splitlines()])
