"""A union catalog in a folder, with short ways to load it and to ask it."""

import os
import time
from contextlib import closing, contextmanager

from twisted.internet import reactor

from onshelf.marc import iso2709
from onshelf.query.tree import AllRecords, Index, Term
from onshelf.settings.reading import build_settings
from onshelf.union.catalog import UnionCatalog
from onshelf.union.load import loader
from onshelf.union.load.summary import LoadProgress
from onshelf.union.store import tables
from onshelf.union.store.state import DAY
from tests.support.records import BOOK, record

HOLDINGS = "00000nx  a22000003n 4500"
EVERYTHING = AllRecords()


def book(id, title, more="", year=2001, leader=BOOK):
    """Two books with one title and year are the same edition."""
    return record(
        (f"001 {id}\n" if id else "")
        + f"""008 240115s{year}    xxu           000 0 eng d
        100 1# $a Marsh, Edith.
        245 10 $a {title} / $c Edith Marsh.
        260 ## $a Harbourton : $b Lantern Press, $c {year}.
        300 ## $a {100 + sum(title.encode()) % 800} p.
        {more}""",
        leader,
    )


def shelf(id, parent, location="Stacks", more="", leader=HOLDINGS):
    lines = [id and f"001 {id}", parent and f"004 {parent}", f"852 0# $b {location}", more]
    return record("\n".join(filter(None, lines)), leader)


def deletion(id, leader=BOOK):
    return record(f"001 {id}", leader[:5] + "d" + leader[6:])


def koha(number, id, title, *items, more="", library="MAIN"):
    """A Koha record with this biblionumber and 001. Each item is a barcode, perhaps with more subfields."""
    lines = [f"952 ## $a {library} $b {library} $y BK $7 0 $0 0 $1 0 $p {item}" for item in items]
    return book(id, title, "\n".join(filter(None, [more, *lines, f"999 ## $c {number} $d {number}"])))


def koha_deletion(number):
    return record(f"999 ## $c {number} $d {number}", deletion("").leader)


def shelf_of_books(count, prefix="b"):
    return [book(f"{prefix}{n}", f"Chronicle {n} of the coast", year=1000 + n % 1000) for n in range(count)]


def sources(titles):
    return sorted(sorted(f"{source.member}:{source.id}" for source in title.sources) for title in titles)


def locations(title):
    return sorted(holding.location for holding in title.holdings if holding.location)


def barcodes(title):
    return sorted(item.barcode for holding in title.holdings for item in holding.items)


def title_words(text, **options):
    return Term(Index.TITLE, text, **options)


class Warnings(LoadProgress):
    def __init__(self):
        self.messages = []

    def warn(self, message):
        self.messages.append(message)


class Union:
    """`table` is its configuration, which a test may change at any time."""

    def __init__(self, folder, url=""):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        members = {code: {"catalog": {"type": "marc"}} for code in ("north", "south", "east")}
        self.table = {"members": members, "store": {"url": url}}

    @property
    def settings(self):
        return build_settings(self.table, self.folder)

    def write(self, name, records, days_old=0):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(
            b"".join(each if isinstance(each, bytes) else iso2709.write(each) for each in records)
        )
        if days_old:
            os.utime(path, (time.time() - days_old * DAY,) * 2)
        return path

    def load(self, member, *files, **options):
        paths = [self.write(f"{member}-{n}.mrc", records) for n, records in enumerate(files)]
        (summary,) = loader.load(self.settings, [member], paths, **options)
        return summary

    def update(self, member, *files):
        return self.load(member, *files, replaces=False)

    def delete(self, member, *ids):
        (summary,) = loader.load(self.settings, [member], deleted_ids=ids)
        return summary

    def state(self, system):
        with self.db() as db:
            return tables.read_loads(db)[system]

    def start(self, **options):
        """What a server does first. Returns the warnings."""
        reporter = Warnings()
        loader.load_changed(self.settings, reporter, **options)
        return reporter.messages

    def catalog(self):
        return closing(UnionCatalog(self.settings, reactor))

    @contextmanager
    def db(self):
        with closing(tables.open_store(self.settings)) as db:
            yield db

    async def titles(self, query=EVERYTHING, members=None, sort=()):
        with self.catalog() as catalog:
            return await all_titles(catalog, query, members, sort)

    async def ids(self, query=EVERYTHING, members=None, sort=()):
        """Each title's first record id, in the order found."""
        return [title.sources[0].id for title in await self.titles(query, members, sort)]

    async def title(self, id):
        (title,) = await self.titles(Term(Index.RECORD_ID, id))
        return title


async def all_titles(catalog, query=EVERYTHING, members=None, sort=()):
    hits = await catalog.search(query, members or catalog.members, sort)
    titles = await hits.titles(1, hits.total)
    assert len(titles) == hits.total
    return titles


def counts(summary):
    """Only those that are not zero."""
    assert summary.failure is None
    names = ("added", "changed", "unchanged", "deleted", "rejected", "merged")
    return {name: getattr(summary, name) for name in names if getattr(summary, name)}
