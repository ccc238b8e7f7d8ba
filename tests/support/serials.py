"""Serial holdings for tests."""

from onshelf.holdings.serials.coverage import answer
from onshelf.holdings.serials.statements import statements
from onshelf.marc.record import SUBFIELD, Field, Record
from onshelf.model import Coverage, Holding, Item, Status, WantedPart
from tests.support.holdings import read
from tests.support.records import record

MONTHLY = "853 20 $8 1 $a v. $b no. $u 12 $v r $i (year) $j (month) $w m $x 01"

B1 = """853 03 $8 1 $a Bd. $i (year)
    863 40 $8 1.1 $a 1-19 $i 1911-1920/1921 $w g
    863 41 $8 1.2 $a 22 $i 1924/1925"""
B2 = """853 20 $8 1 $a (year)
    863 40 $8 1.1 $a 1900-1915 $w n
    863 40 $8 1.2 $a 1917-1940"""
C1_PATTERN = "853 20 $8 1 $a v. $b no. $u 6 $v r $i (year) $j (month) $w m $x 01,07"
C1 = f"""{C1_PATTERN}
    863 40 $8 1.1 $a 113 $i 1923 $j 01-06
    863 40 $8 1.2 $a 114 $i 1923 $j 07-12
    863 40 $8 1.3 $a 115 $b 1-2 $i 1924 $j 01-02
    863 40 $8 1.4 $a 115 $b 5-6 $i 1924 $j 05-06"""
C1_SUMMARY = f"{C1_PATTERN}\n863 30 $8 1.1 $a 113-115 $i 1923-1924 $j 01-06"
C2 = """853 20 $8 1 $a v. $b no. $u 4 $v r $i (year) $j (season) $w q $x 21
    863 30 $8 1.1 $a 6-7 $i 1976-1977 $j 21-24
    863 40 $8 1.2 $a 8 $b 1-3 $i 1978 $j 21-23"""


def mfhd(text, level="4"):
    return record(text, f"00000ny  a2200000{level}n 4500")


def holding(text="", *, level="u", member="north", **more):
    """From MARC lines, or from the text of one 866."""
    if not text:
        return Holding(member=member, **more)
    held = mfhd(text if text[:4] in ("008 ", "853 ", "854 ", "863 ", "866 ") else f"866 #0 $a {text}", level)
    fields = tuple(held.fields)
    return Holding(
        member=member, leader=held.leader, marc=fields, statements=statements(fields, held.leader), **more
    )


def answer_from_marc(lines, ask):
    """The best answer of a level 4 holdings record, given as lines such as `866 41$80$av.1-20`."""
    lines = lines if any(line.startswith("852") for line in lines) else ["852 0 $bMain", *lines]
    fields = [Field(line[:3], line[4:].replace("$", SUBFIELD)) for line in lines]
    entry = read("", Record.of("00000ny  a22000004n 4500", [Field("001", "h1"), *fields]))
    answers = {answer(one, WantedPart(**ask)).answer for one in entry.holdings}
    return next(found for found in Coverage if found in answers)


def piece(volume, status=Status.AVAILABLE, **more):
    return Item(volume=volume, status=status, **more)


def lines(held, *tags):
    return [
        " ".join([field.tag, field.data[:2], *(f"${code} {value}" for code, value in field.subfields)])
        for field in held.find(*tags or ["863"])
    ]
