"""The adapter for a catalog that is searched by SRU."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Sequence
from http import HTTPStatus
from typing import Literal
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from msgspec.structs import force_setattr

from onshelf.errors import MemberFailure, Refusal
from onshelf.marc.xml import Element, local_name
from onshelf.model import State
from onshelf.net.deadline import Reactor
from onshelf.net.http_client import HttpClient
from onshelf.query import cql_syntax
from onshelf.query.cql_writing import IndexMap
from onshelf.query.rpn_writing import UNTRANSLATABLE
from onshelf.query.tree import Index, Query
from onshelf.search.remote.adapter import (
    Catalog,
    CatalogRecord,
    CatalogSettings,
    DamagedReply,
    Probe,
    RecordBatch,
    Unreadable,
)
from onshelf.search.scan import Heading
from onshelf.settings.limits import Limits
from onshelf.settings.member import System
from onshelf.settings.section import check_url
from onshelf_adapters.catalogs import profiles, replies, sru_reply
from onshelf_adapters.catalogs.sru_reply import SruDiagnostic

_VERSIONS = ("1.2", "1.1", "2.0")
_SCHEMAS = ("opac", "opacxml", "marcxml", "marc21", "MARC21-xml", "marcxchange")  # those with holdings first
# Standard diagnostics.
_QUERY_REFUSED = frozenset({4, *range(10, 50)})
_PAST_THE_END = 61
_STATUS_HINTS: dict[int, str] = {
    HTTPStatus.UNAUTHORIZED: "check its user and password",
    HTTPStatus.FORBIDDEN: "check its user and password, and that it admits this server",
    HTTPStatus.NOT_FOUND: "check its url",
    HTTPStatus.MOVED_PERMANENTLY: "it has moved; change its url",
    HTTPStatus.FOUND: "redirects are not followed; check its url",
    HTTPStatus.REQUEST_URI_TOO_LONG: 'lower its batch_terms, or set method = "POST"',
}
_STATUS_STATES: dict[int, State] = {
    HTTPStatus.BAD_REQUEST: State.UNSUPPORTED,
    HTTPStatus.REQUEST_URI_TOO_LONG: State.UNSUPPORTED,
    HTTPStatus.TOO_MANY_REQUESTS: State.THROTTLED,
}
_LONGEST_MESSAGE = 300
_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*"')
_LOOSE_OPERATOR = re.compile(r"\b(?:or|not|prox)\b", re.IGNORECASE)
_LONGEST_PAUSE = 300.0

Parameters = dict[str, str | bytes | int]


class SruSettings(CatalogSettings, frozen=True, kw_only=True):
    url: str
    profile: str = ""
    user: str = ""
    password: str = ""
    version: Literal["", "1.1", "1.2", "2.0"] = ""  # 1.2, unless a profile says otherwise
    schema: str = ""  # marcxml, likewise
    method: Literal["GET", "POST"] = "GET"
    indexes: dict[str, str] = {}

    def __post_init__(self) -> None:
        own_clause = self.fixed_clause
        profiles.apply(self, self.profile, profiles.SRU)
        # A profile's clause keeps suppressed records out, so the operator's is added and does not replace it.
        usual_clause = profiles.SRU.get(self.profile, {}).get("fixed_clause", "")
        if own_clause and usual_clause not in own_clause:
            force_setattr(self, "fixed_clause", f"{usual_clause} and {_operand(own_clause)}")
        check_url(self.url)
        IndexMap(self.indexes)
        replies.check_fixed_clause(self, cql_syntax.read)
        replies.check_encoding("query_encoding", self.query_encoding)


class SruCatalog(Catalog[SruSettings]):
    Settings = SruSettings

    def __init__(self, system: System, limits: Limits, reactor: Reactor) -> None:
        super().__init__(system, limits, reactor)
        settings = self.settings
        # CQL 1.2 dropped `exact`, and YAZ now takes it for a search word.
        self._indexes = IndexMap({"exact": "exact" if settings.version == "1.1" else "=="} | settings.indexes)
        self._version: str = settings.version or "1.2"
        self._schema = settings.schema or "marcxml"
        self._http = HttpClient(
            reactor,
            connections=settings.connections,
            reply_bytes=limits.reply_bytes,
            ca_file=settings.ca_file,
        )
        token = b64encode(f"{settings.user}:{settings.password}".encode()).decode()
        self._headers = {"Authorization": f"Basic {token}"} if settings.user or settings.password else {}
        in_url = [value for _, value in parse_qsl(urlsplit(settings.url).query) if len(value) > 3]
        self._secrets = settings.user, settings.password, token, *in_url
        self._resumes = 0.0

    def translate(self, query: Query) -> bytes:
        query = replies.in_encoding(query, self.settings.query_encoding, self.settings.flat_queries)
        cql, fixed = self._indexes.cql(query), self.settings.fixed_clause
        return self._encoded(f"{_operand(fixed)} and {_operand(cql)}" if fixed else cql)

    async def fetch(self, query: Query, start: int, count: int) -> RecordBatch:
        request: Parameters = {
            "query": self.translate(query),
            "startRecord": start,
            "maximumRecords": count,
            "recordSchema": self._schema,
        }
        return self._batch(await self._ask("searchRetrieve", request), start)

    async def scan(self, index: Index, term: str, before: int, count: int, words: bool) -> list[Heading]:
        indexes = IndexMap(self.settings.indexes | {"exact": ""}) if words else self._indexes
        clause = self._encoded(indexes.scan(index, term))
        root = await self._ask(
            "scan", {"scanClause": clause, "responsePosition": before + 1, "maximumTerms": count}
        )
        headings = sru_reply.headings(root)
        if not headings and (diagnostics := sru_reply.diagnostics(root)):
            raise self._failure(diagnostics)
        if local_name(root) != "scanResponse":
            raise MemberFailure("it cannot scan", State.UNSUPPORTED)
        return headings

    async def probe(self) -> Probe:
        """Try versions and schemas, and leave this catalog set to the first pair that works."""
        settings, failure = self.settings, None
        for self._version in [settings.version] if settings.version else _VERSIONS:
            listed = await self._listed_schemas()
            known = [name for name in _SCHEMAS if name in listed]
            for self._schema in [settings.schema] if settings.schema else dict.fromkeys([*known, "marcxml"]):
                try:
                    _, samples = await self.sample()
                except MemberFailure as error:
                    failure = failure or error
                    continue
                chosen = {"version": self._version, "schema": self._schema}
                return Probe(
                    facts=chosen | {"schemas": ", ".join(listed) or "not stated"},
                    settings={key: value for key, value in chosen.items() if value not in ("1.2", "marcxml")},
                    samples=samples,
                )
        assert failure is not None
        raise failure

    async def close(self) -> None:
        await self._http.close()

    async def _listed_schemas(self) -> list[str]:
        try:
            return sru_reply.schemas(await self._ask("explain", {}))
        except MemberFailure as failure:
            if failure.state not in (State.ERROR, State.UNSUPPORTED):
                raise
            return []

    async def _ask(self, operation: str, parameters: Parameters) -> Element:
        if (wait := self._resumes - self.reactor.seconds()) > 0:
            raise MemberFailure(f"it asked us to wait; {wait:.0f} s remain", State.THROTTLED)
        form = urlencode({"version": self._version, "operation": operation, **parameters}, quote_via=quote)
        url, headers = self.settings.url, self._headers
        if self.settings.method == "POST":
            headers = headers | {"Content-Type": "application/x-www-form-urlencoded"}
            reply = await self._http.request("POST", url, headers, form.encode())
        else:
            reply = await self._http.request("GET", f"{url}{'&' if '?' in url else '?'}{form}", headers)
        if reply.status in (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE):
            now = self.reactor.seconds()
            self._resumes = now + min(reply.retry_after(now) or 0.0, _LONGEST_PAUSE)
        return self._response(reply.status, reply.body)

    def _response(self, status: int, body: bytes) -> Element:
        root, trouble = None, ""
        try:
            root = sru_reply.parse(body, self.member.encoding, self.limits.xml_depth)
        except ValueError as error:
            trouble = self._cleaned(str(error))
        is_sru = root is not None and local_name(root).endswith("Response")
        if root is not None and is_sru and (status == HTTPStatus.OK or sru_reply.diagnostics(root)):
            return root
        if status != HTTPStatus.OK:
            hint = f"; {_STATUS_HINTS[status]}" if status in _STATUS_HINTS else ""
            raise MemberFailure(f"it answered HTTP {status}{hint}", _STATUS_STATES.get(status, State.ERROR))
        if b"<html" in body[:1000].lower():
            raise MemberFailure("it sent a web page, not an SRU response; check its url, and that it is up")
        if trouble.startswith("ill-formed") and body.rstrip().endswith(b"searchRetrieveResponse>"):
            raise DamagedReply(trouble)
        raise MemberFailure(f"its reply is not an SRU response{': ' if trouble else ''}{trouble}")

    def _batch(self, root: Element, start: int) -> RecordBatch:
        total, found = sru_reply.number(root, "numberOfRecords"), sru_reply.records(root)
        diagnostics = sru_reply.diagnostics(root)
        if total is not None and total < start:
            diagnostics = [each for each in diagnostics if each.number != _PAST_THE_END]
        if diagnostics and not found:
            raise self._failure(diagnostics)
        if total is None:
            raise MemberFailure("its reply has no numberOfRecords")
        return RecordBatch(total, self._records(found, start), self._words(diagnostics))

    def _records(
        self, found: list[tuple[int | None, Element | None]], start: int
    ) -> list[CatalogRecord | Unreadable]:
        if start > 2 and found and found[0][0] == 1:
            raise MemberFailure("it ignores startRecord, so only its first records can be read")
        records: list[CatalogRecord | Unreadable] = []
        for position, data in found:
            if 0 < (gap := (position or 0) - start - len(records)) < self.settings.page_size:
                records += [Unreadable("it left a record out")] * gap
            record = sru_reply.read_record(data, self.limits.xml_depth)
            records.append(Unreadable(self._words([record])) if isinstance(record, SruDiagnostic) else record)
        return records

    def _failure(self, diagnostics: Sequence[SruDiagnostic]) -> MemberFailure:
        if diagnostics[0].number in _QUERY_REFUSED:
            return MemberFailure(f"it cannot run this search: {self._words(diagnostics)}", State.UNSUPPORTED)
        return MemberFailure(self._words(diagnostics))

    def _words(self, diagnostics: Sequence[SruDiagnostic]) -> str:
        return "; ".join(self._cleaned(each.words) for each in diagnostics[:3])

    def _cleaned(self, message: str) -> str:
        return replies.without_secrets(message, *self._secrets)[:_LONGEST_MESSAGE]

    def _encoded(self, cql: str) -> bytes:
        try:
            return replies.encoder(self.settings.query_encoding)(cql)
        except UnicodeError:
            raise Refusal(UNTRANSLATABLE) from None


def _operand(cql: str) -> str:
    """Put parentheses around a query, unless it has no other operator than `and`."""
    return f"({cql})" if _LOOSE_OPERATOR.search(_QUOTED.sub("", cql)) else cql
