"""Reads holdings from records in the notation of the standard's examples."""

from datetime import UTC, datetime
from functools import cache

import msgspec

from onshelf.files import read_records
from onshelf.holdings.parents import families
from onshelf.holdings.reader import HoldingsReader
from onshelf.marc.record import Field, Record
from onshelf.model import Origin
from onshelf.settings.member import Member, System
from tests.support.needs import shared
from tests.support.records import record

LOADED = datetime(2026, 12, 1, tzinfo=UTC)
DIALECTS = ("marc21", "innreach", "koha", "alma", "sierra", "symphony", "evergreen", "folio")


def bib(text=""):
    return record(f"001 b1\n245 10 $a A title\n{text.strip()}")


def mfhd(text, *, kind="y", level="4", status="n", number="h1", fixed=None):
    """`fixed` maps positions of the 008 to their codes."""
    made = record(f"001 {number}\n004 b1\n{text.strip()}", f"00000{status}{kind}  a2200000{level}n 4500")
    if fixed is None:
        return made
    codes = [" "] * 32
    for at, code in fixed.items():
        codes[at : at + len(code)] = code
    return made.extended([Field("008", "".join(codes))])


def read(source="", *separate, opac=(), origin=Origin.FILE, **member):
    reader = HoldingsReader(msgspec.convert({"code": "north", **member}, Member))
    source = source if isinstance(source, Record) else bib(source)
    return reader.read(source, separate, opac, origin=origin, as_of=LOADED)


def shared_system(dialect="marc21", fields=None, **claims):
    """Each keyword is a member's code, and its value has the libraries that it claims."""
    members = tuple(
        Member(code=code, system="county", libraries=tuple(claim.split()), symbol=f"ISIL:US-{claim}")
        for code, claim in claims.items()
    )
    system = msgspec.convert({"code": "county", "dialect": dialect, "fields": fields}, System)
    return msgspec.structs.replace(system, members=members)


def read_shared(source, dialect="marc21", *, opac=(), **claims):
    source = source if isinstance(source, Record) else bib(source)
    reader = HoldingsReader(shared_system(dialect, **claims))
    return reader.read(source, (), opac, origin=Origin.FILE, as_of=LOADED)


def held_by(entry):
    """Each member's barcodes."""
    barcodes = {}
    for held in entry.holdings:
        barcodes.setdefault(held.member, []).extend(piece.barcode for piece in held.items)
    return barcodes


def holding(*arguments, **keywords):
    (only,) = read(*arguments, **keywords).holdings
    return only


def item(*arguments, **keywords):
    (only,) = items(read(*arguments, **keywords))
    return only


def items(*entries):
    return [piece for entry in entries for held in entry.holdings for piece in held.items]


def texts(held):
    return [statement.text for statement in held.statements]


def everything(entry):
    """All that could be shown or stored of an entry."""
    return repr((entry.source, entry.holdings, entry.warnings, entry.record.fields))


@cache
def real_records(pattern):
    paths = sorted(shared("data").glob(pattern))
    assert paths
    return [found for path in paths for found in read_records(path) if isinstance(found, Record)]


def real_entries(pattern, dialect="marc21"):
    reader = HoldingsReader(Member(code="north", dialect=dialect))
    entries = (
        reader.read(*family, origin=Origin.FILE, as_of=LOADED) for family in families(real_records(pattern))
    )
    return [entry for entry in entries if entry]
