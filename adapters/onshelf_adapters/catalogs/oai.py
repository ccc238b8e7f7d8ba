"""A system whose records are harvested by OAI-PMH 2.0: all of them once, and then what has changed."""

from __future__ import annotations

import ssl
import urllib.request
from collections.abc import Iterator
from functools import cached_property
from hashlib import blake2b
from http.client import HTTPException
from pathlib import Path
from time import monotonic, sleep, time
from typing import Annotated

from msgspec import Meta

from onshelf import __version__
from onshelf.errors import MemberFailure, OperatorError
from onshelf.marc import xml
from onshelf.model import State
from onshelf.net.http_client import Reply, with_params
from onshelf.net.http_proxy import proxy_for
from onshelf.settings.section import Seconds, Section, check_url
from onshelf.union.load.feed import Feed, HarvestedRecord, LoadInput
from onshelf.union.store.state import DAY
from onshelf_adapters.catalogs.oai_reply import Page, read_page

_TRIES = 6
_LONGEST_WAIT = 900.0
_TRY_AGAIN = frozenset({429, 502, 503, 504})
# Evergreen's datestamps are those of the bibliographic records alone, so only a full harvest finds a changed
# or weeded copy.
_FULL_HARVEST_DAYS = {"evergreen": 7.0}


class OaiSettings(Section, frozen=True, kw_only=True):
    url: str
    metadata_prefix: str = "marc21"
    set: str = ""
    full_harvest_days: Annotated[float, Meta(ge=0)] | None = None  # how often to ask for everything
    timeout: Seconds = 120.0  # for each reply
    ca_file: Path | None = None

    def __post_init__(self) -> None:
        check_url(self.url)


class OaiRepository(Feed):
    Settings = OaiSettings
    settings: OaiSettings

    def is_full_load_due(self, seconds_since_last: float) -> bool:
        days = self.settings.full_harvest_days
        if days is None and (days := _FULL_HARVEST_DAYS.get(self.system.dialect)) is None:
            return False
        # A nightly load does not start at the same second each night.
        return seconds_since_last >= (days - min(days / 10, 0.25)) * DAY

    def stamp(self) -> str:
        # The query is left out: it may hold a key, and a new key is not a new repository.
        source = self.settings.url.partition("?")[0], self.settings.metadata_prefix, self.settings.set
        return blake2b(ascii(source).encode(), digest_size=12).hexdigest()

    def deliver(self, bookmark: str) -> LoadInput:
        """The bookmark is the repository's own time at the start of the last harvest that found changes."""
        arguments = {"metadataPrefix": self.settings.metadata_prefix}
        if self.settings.set:
            arguments["set"] = self.settings.set
        if bookmark:
            # Every repository takes a day, but only some take a time.
            granularity = self._ask("Identify", {}).text("Identify/granularity")
            arguments["from"] = bookmark if "T" in granularity else bookmark[:10]
        page = self._ask("ListRecords", arguments)
        page.check(may_be_empty=True)
        return LoadInput(
            harvested_records=self._harvested_records(page),
            replaces=not bookmark,
            # An empty answer may hide a failure, and asking for the same period again costs nothing.
            bookmark=bookmark if page.has_error else page.response_date,
        )

    def probe(self) -> str:
        formats = self._ask("ListMetadataFormats", {})
        formats.check()
        prefixes = [(each.text or "").strip() for each in formats.root.iter("{*}metadataPrefix")]
        if self.settings.metadata_prefix not in prefixes:
            raise MemberFailure(
                f'it has no format "{self.settings.metadata_prefix}"; '
                f"set metadata_prefix to one of: {', '.join(prefixes)}"
            )
        return f"OAI-PMH, with the format {self.settings.metadata_prefix}"

    def _harvested_records(self, page: Page) -> Iterator[HarvestedRecord]:
        places, received = set(), 0
        while not page.has_error:
            if page.root.find("{*}ListRecords") is None:
                raise MemberFailure("its reply has neither records nor an error")
            yield from page.records
            received += len(page.records)
            if not (token := page.text("ListRecords/resumptionToken")):
                return
            # Some repositories keep one token and move a cursor of their own.
            place = token, page.records[0].label if page.records else ""
            if place in places:
                raise MemberFailure("it repeats a resumption token, so the harvest would never end")
            places.add(place)
            is_complete = 0 < page.list_size <= received
            page = self._ask("ListRecords", {"resumptionToken": token})
            page.check(may_be_empty=is_complete)

    def _ask(self, verb: str, arguments: dict[str, str]) -> Page:
        url = with_params(self.settings.url, {"verb": verb, **arguments})
        reply = self._get_patiently(url, is_under_way="resumptionToken" in arguments)
        try:
            page = read_page(reply.body, self.limits)
        except ValueError as error:
            problem = f"its reply cannot be read: {error}"
        else:
            # Some send the protocol's errors with an HTTP error too.
            is_answer = reply.status == 200 or (page.has_error and reply.status < 500)
            if xml.local_name(page.root) == "OAI-PMH" and is_answer:
                return page
            problem = "its reply is not OAI-PMH"
        raise MemberFailure(problem if reply.status == 200 else f"it answered HTTP {reply.status}")

    def _get_patiently(self, url: str, *, is_under_way: bool) -> Reply:
        """Try again when Retry-After says to. Once a harvest is under way, also retry a lost page."""
        for attempt in range(_TRIES - 1):
            wait = None
            try:
                reply = self._get(url)
            except MemberFailure as failure:
                if failure.state is State.ERROR or not is_under_way:
                    raise
            else:
                wait = reply.retry_after(time())
                if reply.status not in _TRY_AGAIN or (wait is None and not is_under_way):
                    return reply
                if wait and wait > _LONGEST_WAIT:
                    raise MemberFailure(f"it asks for a wait of {wait:.0f} s; load later", State.THROTTLED)
            sleep(2**attempt if wait is None else wait)
        return self._get(url)

    def _get(self, url: str) -> Reply:
        request = urllib.request.Request(url, headers={"User-Agent": f"Onshelf/{__version__}"})
        timeout, limit = self.settings.timeout, self.limits.reply_bytes
        give_up, body = monotonic() + timeout, bytearray()
        try:
            with self._opener().open(request, timeout=timeout) as response:
                while block := response.read1(1 << 16):
                    body += block
                    if len(body) > limit:
                        raise MemberFailure(f"its reply is over {limit} bytes (limits.reply_bytes)")
                    if monotonic() > give_up:
                        raise TimeoutError
                if response.length:
                    raise ConnectionError("the reply was cut off")
                headers = {name.lower(): value for name, value in response.headers.items()}
                return Reply(response.status, headers, bytes(body))
        except TimeoutError:
            raise MemberFailure(f"no answer within {timeout:g} s", State.TIMEOUT) from None
        except (OSError, HTTPException) as error:
            reason = getattr(error, "reason", error)
            cause = getattr(reason, "strerror", None) or (
                reason if isinstance(reason, OSError) else "bad reply"
            )
            raise MemberFailure(f"it cannot be reached: {cause}", State.UNREACHABLE) from None

    def _opener(self) -> urllib.request.OpenerDirector:
        """Return an opener that follows redirects, and returns a reply with any other status."""
        opener = urllib.request.OpenerDirector()
        opener.add_handler(_ThroughProxy())
        opener.add_handler(urllib.request.HTTPHandler())
        opener.add_handler(urllib.request.HTTPSHandler(context=self._trust))
        opener.add_handler(urllib.request.UnknownHandler())
        opener.add_handler(urllib.request.HTTPRedirectHandler())
        opener.add_handler(urllib.request.HTTPErrorProcessor())
        opener.add_handler(_AnyStatus())
        return opener

    @cached_property
    def _trust(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self.settings.ca_file)
        except OSError as error:
            raise OperatorError(f"ca_file {self.settings.ca_file}: {error.strerror}") from None


class _AnyStatus(urllib.request.BaseHandler):
    def http_error_default(self, request: object, response: object, *_: object) -> object:
        return response


class _ThroughProxy(urllib.request.BaseHandler):
    """Unlike urllib's own handler, this never sends a loopback address through the proxy."""

    handler_order = 100

    def http_open(self, request: urllib.request.Request) -> None:
        if proxy := proxy_for(request.full_url):
            request.set_proxy(proxy.address, "http")
            for name, value in proxy.headers.items():
                request.add_unredirected_header(name, value)

    https_open = http_open
