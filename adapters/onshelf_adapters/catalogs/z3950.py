"""The adapter for a catalog that is searched by Z39.50."""

from __future__ import annotations

import re
from collections.abc import Awaitable, Callable, Sequence
from functools import lru_cache, partial
from typing import Literal, NamedTuple, TypeVar

from msgspec.structs import replace

from onshelf import __version__
from onshelf.errors import MemberFailure, Refusal
from onshelf.marc import charsets, iso2709, xml
from onshelf.marc.record import RECORD_END
from onshelf.model import State
from onshelf.net.deadline import Reactor
from onshelf.net.pool import Pool
from onshelf.net.stream import connect
from onshelf.net.tls import trust_root
from onshelf.query import pqf
from onshelf.query.rpn import Operation, Rpn
from onshelf.query.rpn_writing import AttributeMap
from onshelf.query.tree import Index, Match, Operator, Query
from onshelf.search.remote.abilities import OPAC_SYNTAX, SECONDS_IF_DOUBTFUL, SECONDS_TO_KEEP
from onshelf.search.remote.adapter import (
    Catalog,
    CatalogRecord,
    CatalogSettings,
    Probe,
    RecordBatch,
    Unreadable,
    refuse_unsupported,
)
from onshelf.search.scan import Heading, heading
from onshelf.settings.limits import Limits
from onshelf.settings.member import System
from onshelf.settings.section import Count, split_address
from onshelf.z3950 import apdus, negotiation, oids, opac
from onshelf.z3950.apdus import Diagnostic, External, Option, Retrieved
from onshelf.z3950.ber import ProtocolError
from onshelf.z3950.diagnostics import describe
from onshelf_adapters.catalogs import profiles, replies
from onshelf_adapters.catalogs.z3950_session import ClientSession

T = TypeVar("T")

_SYNTAXES = {"opac": oids.OPAC, "usmarc": oids.USMARC, "xml": oids.XML}
# Bib-1 diagnostics, by what they blame.
_SYNTAX_REFUSED = frozenset({25, 227, 238, 239, 1069, 1070})
_SET_LOST = frozenset({27, 30})
_QUERY_REFUSED = frozenset({*range(3, 13), 107, 108, 110, *range(113, 127), *range(245, 248), 1024, 1072})
_SCAN_REFUSED = frozenset({205, 206, *range(228, 235)})
_LONGEST_REMEMBERED = 10_000
_EVERY_SET = 2**31 - 1
# Some servers refuse OPAC only for a record without holdings, so a few refusals are soon forgotten.
_FEW_REFUSALS = 2
_END = RECORD_END.encode()
# Some servers send holdings records straight after their bibliographic record, as one.
_RECORD_BREAK = re.compile(rb"\x1d(?=\d{5}[a-z]{2})")


class Z3950Settings(CatalogSettings, frozen=True, kw_only=True):
    address: str
    database: str = "Default"
    profile: str = ""
    user: str = ""
    password: str = ""
    group: str = ""
    tls: bool = False
    syntax: Literal["", "opac", "usmarc", "xml"] = ""  # OPAC if it can, else USMARC
    elements: str = ""  # F, or marcxml for XML
    attributes: dict[str, str] = {}
    opac_encoding: str = ""  # like the member's `encoding`, unless given
    negotiate_utf8: bool = False
    item_limit: Count | None = None  # the most holdings, or items of a holding, that an OPAC record has

    def __post_init__(self) -> None:
        profiles.apply(self, self.profile, profiles.Z3950)
        split_address(self.address)
        AttributeMap(self.attributes)
        replies.check_fixed_clause(self, pqf.to_rpn)
        replies.check_encoding("query_encoding", self.query_encoding)
        replies.check_encoding("opac_encoding", self.opac_encoding)


class _Positions(NamedTuple):
    """The positions to fetch. A search with no more than `small_set` hits brings all its records."""

    start: int
    size: int
    small_set: int


class Z3950Catalog(Catalog[Z3950Settings]):
    Settings = Z3950Settings

    def __init__(self, system: System, limits: Limits, reactor: Reactor) -> None:
        super().__init__(system, limits, reactor)
        settings = self.settings
        trust_root(settings.ca_file)  # a bad file is reported now, and not by the first search
        self._translation = tuple(settings.attributes.items()), settings.query_encoding, settings.flat_queries
        self._pool = Pool(reactor, self._open, settings.connections)
        self._fixed_clause = pqf.to_rpn(settings.fixed_clause, limits) if settings.fixed_clause else None
        self._unmapped = [kind for kind in (Match.START, Match.EXACT) if settings.attributes.get(kind) == ""]

    def translate(self, query: Query) -> Rpn:
        if self._unmapped:
            refuse_unsupported(query, self._unmapped)
        rpn = _translate(query, *self._translation)
        return Operation(Operator.AND, rpn, self._fixed_clause) if self._fixed_clause else rpn

    async def fetch(self, query: Query, start: int, count: int) -> RecordBatch:
        rpn = self.translate(query)
        prefer = (lambda session: session.query == rpn) if start > 1 else None
        return await self._use(partial(self._fetch, query, rpn, _Positions(start, count, count)), prefer)

    async def fetch_first(self, query: Query, count: int, small_set: int) -> RecordBatch:
        return await self._use(
            partial(self._fetch, query, self.translate(query), _Positions(1, count, small_set))
        )

    async def scan(self, index: Index, term: str, before: int, count: int, words: bool) -> list[Heading]:
        encode = replies.encoder(self.settings.query_encoding)
        attributes = AttributeMap(self.settings.attributes | ({"exact": ""} if words else {}))
        request = apdus.ScanRequest(
            operand=attributes.scan(index, term, encode),
            databases=(self.settings.database,),
            count=count,
            step=0,
            position=before + 1,
        )

        async def ask(session: ClientSession) -> list[Heading]:
            if Option.SCAN not in session.greeting.options:
                raise _Declined("it cannot scan", State.UNSUPPORTED)
            reply = await session.ask(request, apdus.ScanResponse)
            listing = reply.listing or apdus.Listing()
            if reply.status == apdus.ScanStatus.FAILURE:
                raise self._declined(listing.diagnostics)
            decode = partial(charsets.decode, encoding=self.member.encoding)
            return [
                heading(decode(e.term), e.occurrences or 0, decode(e.display or b"")) for e in listing.entries
            ]

        return await self._use(ask)

    async def probe(self) -> Probe:
        query, samples = await self.sample()

        async def look(session: ClientSession) -> dict[str, str]:
            greeting = session.greeting
            names = greeting.implementation_name, greeting.implementation_version
            facts = {
                "server": " ".join(filter(None, names)) or "unnamed",
                "version": "3" if apdus.Version.V3 in greeting.versions else "2",
                "scan": "yes" if Option.SCAN in greeting.options else "no",
            }
            return facts | await self._try_syntaxes(session, self.translate(query)) if query else facts

        facts = await self._use(look)
        offered = facts.get("syntaxes", "").split(", ")
        best = offered[0] if offered[0] in ("usmarc", "xml") else ""
        return Probe(facts=facts, settings={"syntax": best} if best else {}, samples=samples)

    async def close(self) -> None:
        self._pool.close()

    async def _use(
        self,
        use: Callable[[ClientSession], Awaitable[T]],
        prefer: Callable[[ClientSession], bool] | None = None,
    ) -> T:
        async def keeping_session(session: ClientSession) -> T | _Declined:
            try:
                return await use(session)
            except _Declined as declined:
                return declined

        result = await self._pool.run(keeping_session, prefer)
        if isinstance(result, _Declined):
            raise result
        return result

    async def _open(self) -> ClientSession:
        settings = self.settings
        options = Option.SEARCH | Option.PRESENT | Option.SCAN
        proposal = negotiation.propose(negotiation.Charsets((negotiation.UTF8,), for_records=False))
        credentials = apdus.Credentials(
            settings.user, settings.password, settings.group, open=not settings.password
        )
        size = min(self.limits.reply_bytes, _EVERY_SET)
        request = apdus.InitRequest(
            options=options | Option.NEGOTIATION if settings.negotiate_utf8 else options,
            information=(proposal,) if settings.negotiate_utf8 else (),
            message_size=size // 2,
            record_size=size // 2,
            implementation_name="Onshelf",
            implementation_version=__version__,
            credentials=credentials if settings.user or settings.password else None,
        )
        stream = await connect(self.reactor, settings.address, tls=settings.tls, ca_file=settings.ca_file)
        session = ClientSession(stream, self.limits)
        try:
            session.greeting = await session.ask(request, apdus.InitResponse)
            if not session.greeting.accepted:
                why = self._words(session.greeting.objections) or "check its user and password"
                raise MemberFailure(f"it refused the session: {why}")
        except BaseException:
            session.close()
            raise
        return session

    async def _fetch(self, query: Query, rpn: Rpn, wanted: _Positions, session: ClientSession) -> RecordBatch:
        if session.is_koha_responder and self.settings.profile != profiles.KOHA_ZEBRA:
            try:
                refuse_unsupported(query, profiles.KOHA_RESPONDER_IGNORES)
            except Refusal as refusal:
                raise _Declined(f"it cannot run this search ({refusal})", State.UNSUPPORTED) from None
        syntax = self.settings.syntax or ("usmarc" if OPAC_SYNTAX in self.abilities.refused else "opac")
        may_fall_back = syntax == "opac" and not self.settings.syntax
        try:
            found = await self._retrieve(session, rpn, wanted, syntax, search=wanted.start == 1)
        except _Declined as declined:
            if not may_fall_back or declined.code not in _SYNTAX_REFUSED:
                raise
            self._note_opac_refused()
            found = await self._retrieve(session, rpn, wanted, "usmarc", search=False)
        else:
            if may_fall_back and found:
                found = await self._fill_in(session, rpn, wanted.start, found)
        return RecordBatch(session.total, [self._read(each.record) for each in found], session.warning)

    async def _fill_in(
        self, session: ClientSession, rpn: Rpn, start: int, found: Sequence[Retrieved]
    ) -> Sequence[Retrieved]:
        """Ask again, in USMARC, for the records that the server would not give as OPAC."""
        refused = [isinstance(r.record, Diagnostic) and r.record.code in _SYNTAX_REFUSED for r in found]
        if not all(refused):
            self.abilities.note(OPAC_SYNTAX, works=True)
        elif len(found) > _FEW_REFUSALS:
            self._note_opac_refused()
        else:
            self._note_opac_refused(SECONDS_IF_DOUBTFUL)
        if not any(refused):
            return found
        plain = await self._retrieve(session, rpn, _Positions(start, len(found), 0), "usmarc", search=False)
        return [
            new if is_refused else old for old, new, is_refused in zip(found, plain, refused, strict=False)
        ]

    def _note_opac_refused(self, seconds: float = SECONDS_TO_KEEP) -> None:
        if not self.abilities.has_worked(OPAC_SYNTAX):
            self.abilities.note(OPAC_SYNTAX, works=False, seconds=seconds)

    async def _retrieve(
        self, session: ClientSession, rpn: Rpn, wanted: _Positions, syntax: str, *, search: bool
    ) -> Sequence[Retrieved]:
        """Present records. Search first if told to, or if the session has another result set."""
        elements = self.settings.elements or ("marcxml" if syntax == "xml" else "F")
        start, count, small_set = wanted
        if search := search or session.query != rpn:
            along = wanted if start == 1 else _Positions(1, 0, 0)
            if records := await self._search(session, rpn, along, syntax, elements):
                return records
        left = session.total - start + 1
        if (count := left if session.total <= small_set and start == 1 else min(count, left)) < 1:
            return ()
        request = apdus.PresentRequest(start=start, count=count, elements=elements, syntax=_SYNTAXES[syntax])
        reply = await session.ask(request, apdus.PresentResponse)
        if reply.records or not reply.failure:
            return reply.records
        if reply.failure[0].code in _SET_LOST and not search:
            return await self._retrieve(session, rpn, wanted, syntax, search=True)
        raise self._declined(reply.failure, is_about_query=False)

    async def _search(
        self, session: ClientSession, rpn: Rpn, along: _Positions, syntax: str, elements: str
    ) -> Sequence[Retrieved]:
        """Search, and return the first records if the server sends them with its response."""
        request = apdus.SearchRequest(
            query=rpn,
            databases=(self.settings.database,),
            small_set=max(along.size, along.small_set),
            large_set=_EVERY_SET if along.size else 1,
            medium_count=along.size,
            small_elements=elements,
            medium_elements=elements,
            syntax=_SYNTAXES[syntax],
        )
        session.query = None
        reply = await session.ask(request, apdus.SearchResponse)
        is_partial = reply.set_status in (apdus.SetStatus.SUBSET, apdus.SetStatus.INTERIM)
        if not reply.succeeded and not (is_partial and reply.total):
            raise self._declined(reply.failure)
        if reply.failure and not reply.total:
            raise self._declined(reply.failure)
        session.query, session.total = rpn, max(0, reply.total)
        session.warning = "it says that its results are incomplete" if is_partial else ""
        if reply.failure and reply.failure[0].code in _SYNTAX_REFUSED:
            raise self._declined(reply.failure)
        return reply.records

    async def _try_syntaxes(self, session: ClientSession, rpn: Rpn) -> dict[str, str]:
        offered, seen = [], set()
        for name, oid in _SYNTAXES.items():
            try:
                found = await self._retrieve(session, rpn, _Positions(1, 10, 10), name, search=False)
            except _Declined:
                continue
            records = [r.record for r in found if isinstance(r.record, External) and r.record.syntax == oid]
            if any(isinstance(self._read(record), CatalogRecord) for record in records):
                offered.append(name)
            if name == "usmarc":
                seen = {
                    charsets.detect(r.content, self.member.encoding)
                    for r in records
                    if not r.content.isascii()
                }
        return {"syntaxes": ", ".join(offered), "charset": ", ".join(sorted(seen)) or "only ASCII seen"}

    def _read(self, record: External | Diagnostic) -> CatalogRecord | Unreadable:
        if isinstance(record, Diagnostic):
            return Unreadable(self._words([record]))
        try:
            if record.syntax != oids.OPAC:
                return self._read_marc([record])
            encoding = self.settings.opac_encoding or self.member.encoding
            bib, mfhd, holdings = opac.read(record, partial(charsets.decode, encoding=encoding))
            found = self._read_marc([bib, *mfhd]) if bib else Unreadable("an OPAC record has no MARC in it")
        except (ProtocolError, ValueError) as error:
            return Unreadable(str(error))
        if isinstance(found, Unreadable):
            return found
        limit = self.settings.item_limit
        if limit and limit in (len(holdings), *(len(each.circulations) for each in holdings)):
            found = replace(
                found, damage=f"its server sends at most {limit} holdings, and items of a holding"
            )
        return replace(found, opac=holdings)

    def _read_marc(self, parts: Sequence[External]) -> CatalogRecord | Unreadable:
        first = parts[0].content
        if first.lstrip()[:1] == b"<":
            return replies.from_xml(xml.parse(first, self.limits.xml_depth))
        if len(parts) == 1 and first.find(_END) == len(first) - 1 > 0:
            return (_remembered if len(first) <= _LONGEST_REMEMBERED else _parse)(first, self.member.encoding)
        raws = [
            raw + _END for part in parts for raw in _RECORD_BREAK.split(part.content.rstrip(b"\x1d\0\r\n"))
        ]
        return replies.with_holdings(raws, partial(iso2709.parse, encoding=self.member.encoding))

    def _declined(self, diagnostics: Sequence[Diagnostic], is_about_query: bool = True) -> _Declined:
        code = diagnostics[0].code if diagnostics else 0
        words = self._words(diagnostics) or "it failed, and gave no diagnostic"
        if is_about_query and code in _QUERY_REFUSED | _SCAN_REFUSED:
            return _Declined(f"it cannot run this search: {words}", State.UNSUPPORTED, code)
        return _Declined(words, State.ERROR, code)

    def _words(self, diagnostics: Sequence[Diagnostic]) -> str:
        secrets = self.settings.password, *self.settings.user.split("/")
        return "; ".join(
            describe(replace(each, detail=replies.without_secrets(each.detail, *secrets)))
            for each in diagnostics[:3]
        )


class _Declined(MemberFailure):
    """The server sent a diagnostic, so the session can be used again."""

    def __init__(self, message: str, state: State, code: int = 0) -> None:
        super().__init__(message, state)
        self.code = code


def _parse(raw: bytes, encoding: str) -> CatalogRecord:
    return CatalogRecord(iso2709.parse(raw, encoding))


# A record comes again in the page's look-up, on the title's own page, and from members that share a source.
_remembered = lru_cache(maxsize=1024)(_parse)


@lru_cache(maxsize=32)
def _translate(query: Query, attributes: tuple[tuple[str, str], ...], encoding: str, is_flat: bool) -> Rpn:
    return _attribute_map(attributes).rpn(
        replies.in_encoding(query, encoding, is_flat), replies.encoder(encoding)
    )


@lru_cache(maxsize=256)
def _attribute_map(attributes: tuple[tuple[str, str], ...]) -> AttributeMap:
    return AttributeMap(dict(attributes))
