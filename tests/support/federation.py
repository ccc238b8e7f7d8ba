"""The search service in the test's own process, with books and a scripted catalog to point it at."""

from contextlib import asynccontextmanager
from fnmatch import fnmatch

from msgspec.structs import replace
from stdnum import ean
from twisted.internet import reactor

from onshelf.errors import MemberFailure
from onshelf.marc import iso2709
from onshelf.model import State
from onshelf.net.deadline import Deadline, sleep
from onshelf.net.shared_state import SharedState
from onshelf.query import plain
from onshelf.query.tree import AllRecords, Boolean, Index, Match, Operator, terms
from onshelf.search.remote.adapter import Catalog, CatalogRecord, CatalogSettings, RecordBatch
from onshelf.search.service import SearchService
from onshelf.settings.member import Adapter
from onshelf.settings.reading import build_settings
from onshelf.union.load.loader import load_changed
from tests.support.records import record


def isbn(number):
    stem = f"97810{number:07}"
    return stem + ean.calc_check_digit(stem)


def word(number):
    return "".join("bakerimotu"[int(digit)] for digit in f"{number:04}") + "an"


def book(number, member="x", *, has_isbn=True, more=""):
    """Book `number`, as `member` has catalogued it. Every title has the word "rivers"."""
    return record(
        f"""001 {member}{number}
        008 200101s{1900 + number % 120}    xx            000 0 eng d
        {f"020 ## $a {isbn(number)}" if has_isbn else "500 ## $a No ISBN."}
        100 1# $a {word(number + 7).title()}, Ann.
        245 10 $a {word(number).title()} rivers of the north
        260 ## $a Leeds : $b Weir Press, $c {1900 + number % 120}.
        300 ## $a {100 + number} p.
        852 ## $b stacks $h GB{number}
        {more}"""
    )


def numbers(titles):
    return [int(title.record.value("300", "a").split()[0]) - 100 for title in titles]


def holders(title):
    return sorted(holding.member for holding in title.holdings)


def member(report, code):
    return next(each for each in report.members if each.code == code)


class Shelf:
    """What a scripted catalog holds and does. Change it at any time."""

    def __init__(self, records, *, lacks=(), most_terms=1000, delay=0.0, **settings):
        self.records = list(records)  # a Record, or else a CatalogRecord or Unreadable
        self.lacks, self.delay, self.settings = lacks, delay, CatalogSettings(**settings)
        self.most_terms = most_terms
        self.failure = None
        self.asked = []  # (query, start, count)
        self.cancelled = 0

    def find(self, query):
        found = [CatalogRecord(each) if hasattr(each, "leader") else each for each in self.records]
        return [each for each in found if not hasattr(each, "marc") or _matches(query, each.marc)]


_TAGS = {Index.ISBN: "020", Index.AUTHOR: "100", Index.TITLE: "245", Index.ANY: "245", Index.OCLC: "035"}


def _matches(query, marc):
    if isinstance(query, Boolean):
        left, right = _matches(query.left, marc), _matches(query.right, marc)
        return {Operator.AND: left and right, Operator.OR: left or right, Operator.NOT: left and not right}[
            query.operator
        ]
    if isinstance(query, AllRecords):
        return True
    if query.index is Index.RECORD_ID:
        return marc.id == query.text
    if query.index is Index.MEMBER:
        return any(fnmatch(field.get("a"), query.text) for field in marc.find("852"))
    wanted = query.text.lower().split() if query.match is Match.WORDS else [query.text.lower()]
    return all(text in marc.control(_TAGS.get(query.index, "")).lower() for text in wanted)


class _Scripted(Catalog):
    shelf: Shelf

    def translate(self, query):
        return query

    async def fetch(self, query, start, count):
        shelf = self.shelf
        shelf.asked.append((query, start, count))
        try:
            if shelf.delay:
                await sleep(reactor, shelf.delay)
        except Exception:
            shelf.cancelled += 1
            raise
        if shelf.failure:
            raise shelf.failure
        if any(term.index in shelf.lacks for term in terms(query)):
            raise MemberFailure("no such index", State.UNSUPPORTED)
        if len(list(terms(query))) > shelf.most_terms:
            raise MemberFailure("too many operators", State.UNSUPPORTED)
        found = shelf.find(query)
        return RecordBatch(len(found), found[start - 1 : start - 1 + count])

    async def close(self):
        pass


class Client:
    def __init__(self, settings):
        self.settings = settings
        self.service = SearchService(settings, reactor, SharedState(reactor))

    def deadline(self):
        return Deadline(reactor, self.settings.server.deadline)

    def understand(self, text, members=None):
        search = plain.understand(text, self.settings.limits)
        return replace(search, members=members or tuple(self.settings.members))

    async def search(self, text, members=None):
        return await self.service.search(self.understand(text, members), self.deadline())

    async def page(self, text, start=1, count=10, members=None, client=None):
        search = self.understand(text, members)
        return await self.service.report(search, start, count, self.deadline(), client)

    async def pages(self, text, count=10):
        """Every page, as a client of the API would ask for them."""
        pages = [await self.page(text, 1, count)]
        while (start := pages[-1].start + len(pages[-1].titles)) <= pages[-1].total:
            pages.append(await self.page(text, start, count))
        return pages

    async def load(self):
        load_changed(self.settings)
        await self.service.refresh()


def write(path, records):
    path.write_bytes(b"".join(map(iso2709.write, records)))


@asynccontextmanager
async def searching(folder, members, load=True, systems=None, **sections):
    """A member or system is a list of records to load, a Shelf, a `catalog` table, or a whole table."""
    folder.mkdir(exist_ok=True)
    tables = {}
    for code, given in (members | (systems or {})).items():
        if isinstance(given, dict) and "system" in given:
            tables[code] = given
            continue
        table = given if isinstance(given, dict) and "catalog" in given else {"catalog": given}
        if isinstance(catalog := table["catalog"], list):
            write(folder / f"{code}.mrc", catalog)
            catalog = {"type": "marc", "files": [f"{code}.mrc"]}
        tables[code] = table | {"catalog": catalog}
    shelves = {code: t["catalog"] for code, t in tables.items() if isinstance(t.get("catalog"), Shelf)}
    for code in shelves:
        tables[code]["catalog"] = {"type": "z3950", "address": "127.0.0.1:9"}  # replaced below, never used
    circulation = {code: tables[code].pop("availability", None) for code in shelves}
    shared = {code: tables.pop(code) for code in systems or ()}
    settings = build_settings({"members": tables, "systems": shared, **sections}, folder)
    for code, shelf in shelves.items():
        adapter = Adapter("scripted", type("Scripted", (_Scripted,), {"shelf": shelf}), shelf.settings)
        settings.systems[code] = replace(
            settings.systems[code], catalog=adapter, availability=circulation[code]
        )
        if code in settings.members:
            settings.members[code] = settings.systems[code]
    client = Client(settings)
    try:
        if load:
            await client.load()
        yield client
    finally:
        await client.service.close()


async def probe(folder, table):
    settings = build_settings({"members": {"m": {"catalog": table}}}, folder)
    catalog = settings.members["m"].catalog.cls(settings.members["m"], settings.limits, reactor)
    try:
        return await Deadline(reactor, 10).run(catalog.probe())
    finally:
        await catalog.close()


def z3950(peer, **keys):
    return {"type": "z3950", "address": peer.address, **keys}


def sru(peer, **keys):
    return {"type": "sru", "url": peer.url, **keys}
