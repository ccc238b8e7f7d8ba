"""A small consortium for the HTTP front ends' tests: two loaded members, and `gone`, which is down."""

from contextlib import contextmanager

from onshelf.marc import iso2709
from tests.support.records import record
from tests.support.server import free_port, serving

SERIAL = "00000nas a2200000 a 4500"
HOLDINGS = "00000ny  a22000004n 4500"
ISBN = "9780306406157"
ISSN = "0317-8471"
ALMANACS = 23
AWKWARD = 'Tags <b> & "quotes" &amp; in Łódź'

TIDES = f"""
008 240115s2014    xxu           000 0 eng d
020 ## $a {ISBN}
100 1# $a Marsh, Edith.
245 10 $a Tides and shores : $b a field guide / $c Edith Marsh.
264 #1 $a Harbourton : $b Lantern Press, $c 2014.
300 ## $a 212 pages
650 #0 $a Tides $z Maine.
"""
REVIEW = f"""
008 240115c19909999xxuqr p       0   a0eng d
022 ## $a {ISSN}
245 00 $a Estuary review.
264 #1 $a Harbourton : $b Estuary Society, $c 1990-
650 #0 $a Estuaries $v Periodicals.
"""


def _almanac(number):
    return record(f"""001 a{number}
        008 240115s{1970 + number}    xxu           000 0 {"fre" if number % 5 == 0 else "eng"} d
        100 1# $a Keeper, {chr(64 + number)}.
        245 10 $a Almanac of harbour {chr(64 + number) * 3}.
        650 #0 $a Harbours.""")


def _north():
    return [
        record(f"""001 n1{TIDES}852 0# $b Stacks $h GC301 $i .M3 $x Staff secret
            876 ## $a i1 $p 3001 $t 1"""),
        record(f"001 n2{REVIEW}", SERIAL),
        record(
            """001 h2
            004 n2
            852 0# $b Periodicals $h GC97 $i .E8
            853 20 $8 1 $a v. $i (year) $w a
            863 40 $8 1.1 $a 1-2 $i 1990-1991
            863 41 $8 1.2 $a 3 $i 1992
            876 ## $8 1.2 $a i3 $p 3003""",
            HOLDINGS,
        ),
        record(f"""001 7
            245 10 $a {AWKWARD}
            856 40 $u https://example.org/a b $z Free"""),
        *map(_almanac, range(1, ALMANACS + 1)),
    ]


def _river():
    return [
        record(f"""001 r1{TIDES}952 ## $0 0 $1 0 $7 0 $9 1 $a Central $b Central $o 551.46 MAR $p 4001
            952 ## $0 0 $1 0 $7 0 $9 2 $a Central $b Central $o 551.46 MAR $p 4002 $q 2099-01-15"""),
        record(
            f"""001 r2{REVIEW}852 ## $b Basement
            866 41 $8 0 $a v.6(1995)-v.9(1998)""",
            SERIAL,
        ),
        record("""001 7
            245 10 $a Knots for beginners.
            952 ## $0 0 $1 0 $7 0 $9 3 $a Central $b Central $p 4003 $q 2099-02-01"""),
    ]


@contextmanager
def consortium(folder, more="", server=""):
    """The database `local` has the members that answer; `all` has `gone` too."""
    for name, records in (("north", _north()), ("river", _river())):
        (folder / f"{name}.mrc").write_bytes(b"".join(map(iso2709.write, records)))
    toml = f"""
        [members.north]
        name = "North College"
        catalog = {{ type = "marc", files = ["north.mrc"] }}
        [members.river]
        name = "Riverside Library"
        dialect = "koha"
        catalog = {{ type = "marc", files = ["river.mrc"] }}
        [members.gone]
        name = "Gone Institute"
        catalog = {{ type = "z3950", address = "127.0.0.1:{free_port()}", database = "Default" }}
        [groups]
        local = ["north", "river"]
        {more}"""
    with serving(folder, toml, server) as running:
        yield running
