"""A member whose records are harvested by OAI-PMH 2.0: all of them once, and then what has changed."""

from __future__ import annotations

import re
import ssl
import urllib.request
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property
from hashlib import blake2b
from http.client import HTTPException
from pathlib import Path
from time import monotonic, sleep, time

from onshelf import __version__
from onshelf.errors import MemberFailure, OperatorError
from onshelf.marc import marcxml, xml
from onshelf.marc.record import BadRecord
from onshelf.marc.xml import Element
from onshelf.model import State
from onshelf.net.http_client import Reply, with_params
from onshelf.settings.section import Seconds, Section, check_url
from onshelf.union.load.feed import Feed, HarvestedRecord, LoadInput

_TRIES = 6
_LONGEST_WAIT = 900.0
_TRY_AGAIN = frozenset({429, 502, 503, 504})
# Catalogs hold control characters, and repositories pass them on although XML forbids them.
_FORBIDDEN = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|&#(?:x0*1?[0-9a-fA-F]|0*[12]?\d|0*3[01]);")


class OaiSettings(Section, frozen=True, kw_only=True):
    url: str
    metadata_prefix: str = "marc21"
    set: str = ""
    timeout: Seconds = 120.0  # for each reply
    ca_file: Path | None = None

    def __post_init__(self) -> None:
        check_url(self.url)


class OaiRepository(Feed):
    Settings = OaiSettings
    settings: OaiSettings

    def stamp(self) -> str:
        # The query is left out: it may hold a key, and a new key is not a new repository.
        source = self.settings.url.partition("?")[0], self.settings.metadata_prefix, self.settings.set
        return blake2b(ascii(source).encode(), digest_size=12).hexdigest()

    def deliver(self, bookmark: str) -> LoadInput:
        """The bookmark is the repository's own time at the start of the last harvest."""
        arguments = {"metadataPrefix": self.settings.metadata_prefix}
        if self.settings.set:
            arguments["set"] = self.settings.set
        if bookmark:
            # Every repository takes a day, but only some take a time.
            granularity = _text(self._ask("Identify", {}), "Identify/granularity")
            arguments["from"] = bookmark if "T" in granularity else bookmark[:10]
        page = self._ask("ListRecords", arguments)
        return LoadInput(
            harvested_records=self._harvested_records(page),
            replaces=not bookmark,
            bookmark=_response_date(page),
        )

    def probe(self) -> str:
        formats = _checked(self._ask("ListMetadataFormats", {}))
        prefixes = [(each.text or "").strip() for each in formats.iter("{*}metadataPrefix")]
        if self.settings.metadata_prefix not in prefixes:
            raise MemberFailure(
                f'it has no format "{self.settings.metadata_prefix}"; '
                f"set metadata_prefix to one of: {', '.join(prefixes)}"
            )
        return f"OAI-PMH, with the format {self.settings.metadata_prefix}"

    def _harvested_records(self, page: Element) -> Iterator[HarvestedRecord]:
        tokens = set()
        while True:
            if _checked(page).find("{*}ListRecords") is None and page.find("{*}error") is None:
                raise MemberFailure("its reply has neither records nor an error")
            yield from map(_harvested, page.iterfind("{*}ListRecords/{*}record"))
            if not (token := _text(page, "ListRecords/resumptionToken")):
                return
            # Some repositories keep one token and move a cursor of their own.
            place = token, _text(page, "ListRecords/record/header/identifier")
            if place in tokens:
                raise MemberFailure("it repeats a resumption token, so the harvest would never end")
            tokens.add(place)
            page = self._ask("ListRecords", {"resumptionToken": token})

    def _ask(self, verb: str, arguments: dict[str, str]) -> Element:
        url = with_params(self.settings.url, {"verb": verb, **arguments})
        reply = self._get_patiently(url, is_under_way="resumptionToken" in arguments)
        try:
            root = xml.parse(_FORBIDDEN.sub(b" ", reply.body), self.limits.xml_depth)
        except ValueError as error:
            problem = f"its reply cannot be read: {error}"
        else:
            # Some send the protocol's errors with an HTTP error too.
            if xml.local_name(root) == "OAI-PMH" and (
                reply.status == 200 or root.find("{*}error") is not None
            ):
                return root
            problem = "its reply is not OAI-PMH"
        raise MemberFailure(problem if reply.status == 200 else f"it answered HTTP {reply.status}")

    def _get_patiently(self, url: str, *, is_under_way: bool) -> Reply:
        """Wait as long as asked. A harvest that is under way is also worth a few tries unasked."""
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
        """Follows redirects, which repositories use to spread load, and hands back any other status."""
        opener = urllib.request.OpenerDirector()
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


def _text(element: Element, path: str) -> str:
    return (element.findtext("/".join("{*}" + name for name in path.split("/"))) or "").strip()


def _checked(page: Element) -> Element:
    for error in page.iterfind("{*}error"):
        if error.get("code") != "noRecordsMatch":
            raise MemberFailure(
                f"it answered {error.get('code')}: {' '.join((error.text or '').split())[:200]}"
            )
    return page


def _response_date(page: Element) -> str:
    """Empty if it is unreadable, and the next harvest is then a full one."""
    try:
        moment = datetime.fromisoformat(_text(page, "responseDate"))
    except ValueError:
        return ""
    return f"{moment.astimezone(UTC) if moment.tzinfo else moment:%Y-%m-%dT%H:%M:%SZ}"


def _harvested(record: Element) -> HarvestedRecord:
    label = _text(record, "header/identifier")
    if not label:
        return HarvestedRecord("(no identifier)", fault="its header has no identifier")
    if record.find("{*}header[@status='deleted']") is not None:
        return HarvestedRecord(label)
    # One record, or a collection of a bibliographic record and its holdings records.
    found = [each for each in record.iterfind("{*}metadata//{*}record") if each.find("{*}record") is None]
    try:
        records = tuple(map(marcxml.from_element, found))
    except BadRecord as error:
        return HarvestedRecord(label, fault=str(error))
    return HarvestedRecord(
        label, records, "" if records else "it holds no MARCXML; is metadata_prefix right?"
    )
