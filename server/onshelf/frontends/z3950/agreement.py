"""What Init negotiates: the version, the services, message sizes and the character set."""

from __future__ import annotations

from msgspec import Struct

from onshelf import __version__
from onshelf.errors import QUERY_TOO_LONG, Refusal
from onshelf.marc import charsets, marc8
from onshelf.settings.limits import MIB
from onshelf.z3950 import negotiation
from onshelf.z3950.apdus import Diagnostic, InitRequest, InitResponse, Option, Version

_LARGEST_MESSAGE = 16 * MIB
_LARGEST_RECORD = 64 * MIB
_LONGEST_DETAIL = 2000
_MOST_BYTES_A_CHARACTER = 4

_UTF8, _LATIN1 = "utf-8", "latin-1"
# The keys are the names that clients propose, in lower case and without punctuation.
_CHARSETS = {"utf8": _UTF8, "marc8": charsets.MARC8, "iso88591": _LATIN1, "latin1": _LATIN1}


class Agreement(Struct, frozen=True, kw_only=True):
    version3: bool = True
    options: Option = Option.SEARCH | Option.PRESENT
    message_size: int = _LARGEST_MESSAGE
    record_size: int = _LARGEST_RECORD
    charset: str = ""  # of terms, if negotiated
    marc8: bool | None = None  # of records, if negotiated

    def read_term(self, term: bytes, most_characters: int, may_be_marc8: bool = False) -> str:
        """Decode a search term. The standard's default is Latin-1, but valid UTF-8 is read as UTF-8."""
        # Decoding is slow, so a term that is certainly too long is refused first.
        if len(term) > _MOST_BYTES_A_CHARACTER * most_characters:
            raise Refusal(QUERY_TOO_LONG, f"at most {most_characters}")
        has_escapes = b"\x1b" in term
        if term.isascii() and not has_escapes:
            return term.decode()
        if self.charset == charsets.MARC8 or has_escapes:
            return charsets.decode(term, charsets.MARC8)
        return charsets.decode(term, "" if may_be_marc8 and not self.charset else "cp1252")

    def write_term(self, text: str) -> bytes:
        if self.charset == charsets.MARC8:
            return marc8.encode(text)
        return text.encode(self.charset or _UTF8, "replace")

    def diagnostic(self, refusal: Refusal) -> Diagnostic:
        detail = refusal.detail[:_LONGEST_DETAIL].encode(errors="replace").decode()
        return Diagnostic(refusal.problem.bib1, detail, version2=not self.version3)


def agree(request: InitRequest) -> tuple[Agreement, InitResponse]:
    """Negotiate with a client. Raises ProtocolError if its character set proposal cannot be read."""
    version3 = Version.V3 in request.versions
    proposal = negotiation.read(request.information) if version3 else None
    chosen = next((name for name in proposal.names if _charset(name)), "") if proposal else ""
    charset = _charset(chosen)
    for_records = bool(proposal and proposal.for_records) and charset in (_UTF8, charsets.MARC8)
    # Some clients leave the sizes at zero.
    message_size = min(request.message_size, _LARGEST_MESSAGE) if request.message_size > 0 else MIB
    agreement = Agreement(
        version3=version3,
        options=request.options,  # the codec has already dropped the options that we do not support
        message_size=message_size,
        record_size=max(message_size, min(request.record_size, _LARGEST_RECORD)),
        charset=charset,
        marc8=charset == charsets.MARC8 if for_records else None,
    )
    choice = negotiation.Charsets((chosen,) if chosen else (), for_records)
    return agreement, InitResponse(
        reference=request.reference,
        versions=Version.V1 | Version.V2 | (Version.V3 if version3 else 0),
        options=agreement.options,
        message_size=agreement.message_size,
        record_size=agreement.record_size,
        implementation_name="Onshelf",
        implementation_version=__version__,
        information=(negotiation.respond(choice),) if proposal else (),
    )


def _charset(name: str) -> str:
    return _CHARSETS.get("".join(filter(str.isalnum, name)).lower(), "")
