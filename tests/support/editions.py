"""Records that differ from one well-described book in chosen fields."""

from onshelf.marc.record import Record
from onshelf.match.profile import profile
from tests.support.records import BOOK, field

SERIAL = "00000nas a2200000 a 4500"

_BOOK = {
    "100": "1# $a Marsh, Helen.",
    "245": "10 $a Tides of the northern estuaries / $c Helen Marsh.",
    "260": "## $a Bristol : $b Severn Press, $c 1998.",
    "300": "## $a xii, 312 p. : $b ill. ; $c 24 cm.",
}


def book(*lines, without="", leader=BOOK):
    """Each line replaces the fields with its tag. `without` lists tags to leave out."""
    dropped = {*without.split(), *(line[:3] for line in lines)}
    kept = [f"{tag} {data}" for tag, data in _BOOK.items() if tag not in dropped]
    return Record.of(leader, sorted(map(field, [*kept, *lines]), key=lambda each: each.tag))


def only(*lines, leader=BOOK):
    return book(*lines, without=" ".join(_BOOK), leader=leader)


def named(**records):
    """Profiles as a cluster takes them, each held by a member of its own."""
    return {(member, "1"): profile(record) for member, record in records.items()}
