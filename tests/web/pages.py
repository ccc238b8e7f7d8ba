"""The web tests' own records, and reading a page as a reader would."""

from lxml import html

from onshelf.marc import iso2709
from tests.support.consortium import HOLDINGS, SERIAL
from tests.support.records import record

ATTACK = """"'><script>alert(1)</script><img src=x onerror=alert(2)>{{7*7}}"""
AWKWARD_ID = "a/b c\"d'?#%2F/../e"
HEBREW = "ספר הימים (מהדורה 2)"
VOLUMES, BRANCHES = 1200, 150


def _hostile():
    return [
        record(
            f"""001 {AWKWARD_ID}
            100 1# $a {ATTACK}
            245 10 $a Hostile {ATTACK} \u202e{"W" * 150}
            250 ## $a {ATTACK}
            264 #1 $a {ATTACK} $b {ATTACK}
            852 ## $b {ATTACK} $h {ATTACK} $z Note {ATTACK}
            856 40 $u javascript:alert(3) $z Script {ATTACK}
            856 40 $u data:text/html,<script>alert(4)</script>
            856 40 $u //example.org/no-scheme
            856 40 $u https://example.org/"onfocus="alert(5) $z Safe link
            866 40 $8 0 $a v.1-3 {ATTACK} $z {ATTACK}
            876 ## $a x1 $3 {ATTACK} $p {ATTACK} $z {ATTACK} $j {ATTACK}""",
            SERIAL,
        ),
        record(f"001 hebrew\n245 10 $a {HEBREW}\n852 ## $b Stacks"),
    ]


def _gazette():
    """Many holdings, the first of them with many items."""
    yield record("001 gazette\n245 00 $a Weekly gazette.", SERIAL)
    items = "".join(f"\n876 ## $a g{n} $3 v.{n} $p G{n}" for n in range(1, VOLUMES + 1))
    yield record(f"001 g0\n004 gazette\n852 ## $b Annex{items}", HOLDINGS)
    for n in range(1, BRANCHES):
        yield record(f"001 g{n}\n004 gazette\n852 ## $b Branch {n}", HOLDINGS)


def _bulletin():
    notes = "".join(f" $z Note {n}" for n in range(1, 10))
    return record(
        f"""001 bulletin
        245 00 $a Tidal bulletin.
        852 ## $b Stacks{notes}
        866 31 $8 0 $a 1950-1969""",
        SERIAL,
    )


def odd_member(folder):
    """Writes its records, and returns its configuration."""
    (folder / "odd.mrc").write_bytes(b"".join(map(iso2709.write, [*_hostile(), *_gazette(), _bulletin()])))
    return """
        [members.odd]
        name = "Odd <i>Library</i>"
        catalog = { type = "marc", files = ["odd.mrc"] }"""


class Page:
    def __init__(self, server, path, **params):
        self.server = server
        self.status, self.headers, self.body = server.get(path, **params)
        self.root = html.fromstring(self.body.decode())
        (self.text,) = self.texts("//main")

    def texts(self, xpath):
        return [" ".join(found.text_content().split()) for found in self.root.xpath(xpath)]

    def has_link(self, words):
        return bool(self._addresses(words))

    def follow(self, words):
        return Page(self.server, self._addresses(words)[0].partition("#")[0])

    def _addresses(self, words):
        return self.root.xpath("//main//a[starts-with(normalize-space(), $words)]/@href", words=words)
