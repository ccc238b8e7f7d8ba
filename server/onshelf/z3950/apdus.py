"""The messages of Z39.50, as values. The defaults are those of a simple request or a success."""

from __future__ import annotations

from enum import IntEnum, IntFlag

from msgspec import Struct

from onshelf.query.rpn import BIB1, Attribute, Operand, Rpn, Unsupported
from onshelf.z3950 import oids


class Version(IntFlag):
    V1 = 1
    V2 = 2
    V3 = 4


class Option(IntFlag):
    SEARCH = 1 << 0
    PRESENT = 1 << 1
    DELETE = 1 << 2
    SCAN = 1 << 7
    SORT = 1 << 8
    NAMED_RESULT_SETS = 1 << 14
    RESULT_COUNT = 1 << 16  # in a Sort response
    NEGOTIATION = 1 << 17
    QUERY_TYPE_104 = 1 << 19


class SetStatus(IntEnum):
    SUBSET = 1
    INTERIM = 2
    NONE = 3
    ESTIMATE = 4  # YAZ's addition


class PresentStatus(IntEnum):
    SUCCESS = 0
    MESSAGE_FULL = 2  # partial-2
    SERVER_LIMIT = 4  # partial-4
    FAILURE = 5


class ScanStatus(IntEnum):
    SUCCESS = 0
    END_OF_LIST = 5  # partial-5
    FAILURE = 6


class SortStatus(IntEnum):
    SUCCESS = 0
    FAILURE = 2


class DeleteStatus(IntEnum):
    SUCCESS = 0
    NO_SUCH_SET = 1
    ALREADY_DELETED = 2
    NOT_ALL_DELETED = 9


class CloseReason(IntEnum):
    FINISHED = 0
    SHUTDOWN = 1
    SYSTEM_PROBLEM = 2
    RESOURCES = 4
    SECURITY_VIOLATION = 5
    PROTOCOL_ERROR = 6
    LACK_OF_ACTIVITY = 7


class Diagnostic(Struct, frozen=True):
    code: int
    detail: str = ""
    set: str = oids.BIB1_DIAGNOSTICS
    version2: bool = False  # its detail is, or must be, a VisibleString


class External(Struct, frozen=True):
    """A record or other embedded value. `content` is BER if `structured` (OPAC, SUTRS), else plain bytes."""

    syntax: str
    content: bytes
    structured: bool = False


Information = tuple[str | External, ...]


class Retrieved(Struct, frozen=True):
    """One position of a result set: its record, or the surrogate diagnostic in its place."""

    record: External | Diagnostic
    database: str = ""


class Credentials(Struct, frozen=True):
    user: str
    password: str = ""
    group: str = ""
    open: bool = False  # sent as the one string "user/password", as version 2 does

    def __repr__(self) -> str:
        return f"<Credentials of {self.user!r}>"


class Cql(Struct, frozen=True):
    text: bytes


# One name for all databases, or pairs of a database and a name.
Elements = str | tuple[tuple[str, str], ...]


class Composition(Struct, frozen=True):
    """The part of a comp-spec that names a schema, an element set and syntaxes for all databases."""

    schema: str = ""
    elements: str = ""
    syntaxes: tuple[str, ...] = ()
    has_more: bool = False


class Range(Struct, frozen=True):
    start: int
    count: int


class ScanEntry(Struct, frozen=True):
    term: bytes
    display: bytes | None = None
    occurrences: int | None = None


class Listing(Struct, frozen=True):
    entries: tuple[ScanEntry, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()


class SortCriterion(Struct, frozen=True):
    key: str | tuple[Attribute, ...] | Unsupported
    relation: int = 0  # 1 is descending
    case: int = 1  # 0 is sensitive
    missing: str = ""  # "abort", "null" or "value"


class Deletion(Struct, frozen=True):
    result_set: str
    status: int


class Apdu(Struct, frozen=True, kw_only=True):
    reference: bytes | None = None


class _Init(Apdu, frozen=True, kw_only=True):
    versions: Version = Version.V1 | Version.V2 | Version.V3
    options: Option = Option.SEARCH | Option.PRESENT
    message_size: int = 1 << 20
    record_size: int = 1 << 20
    implementation_id: str | None = None
    implementation_name: str | None = None
    implementation_version: str | None = None
    information: Information = ()


class InitRequest(_Init, frozen=True, kw_only=True):
    credentials: Credentials | None = None


class InitResponse(_Init, frozen=True, kw_only=True):
    accepted: bool = True
    objections: tuple[Diagnostic, ...] = ()


class SearchRequest(Apdu, frozen=True, kw_only=True):
    """Up to `small_set` hits all come with the response; from `large_set` none; else `medium_count`."""

    query: Rpn | Cql
    databases: tuple[str, ...]
    result_set: str = "default"
    replace: bool = True
    small_set: int = 0
    large_set: int = 1
    medium_count: int = 0
    small_elements: Elements | None = None
    medium_elements: Elements | None = None
    syntax: str | None = None


class SearchResponse(Apdu, frozen=True, kw_only=True):
    total: int = 0
    returned: int = 0
    next_position: int = 0
    succeeded: bool = True
    set_status: int | None = None
    present_status: int | None = None
    records: tuple[Retrieved, ...] = ()
    failure: tuple[Diagnostic, ...] = ()  # of the search or, if that succeeded, of its records
    search_report: Information = ()  # additionalSearchInfo
    information: Information = ()


class PresentRequest(Apdu, frozen=True, kw_only=True):
    start: int
    count: int
    result_set: str = "default"
    ranges: tuple[Range, ...] = ()
    elements: Elements | None = None
    composition: Composition | None = None
    syntax: str | None = None


class PresentResponse(Apdu, frozen=True, kw_only=True):
    returned: int = 0
    next_position: int = 0
    present_status: int = PresentStatus.SUCCESS
    records: tuple[Retrieved, ...] = ()
    failure: tuple[Diagnostic, ...] = ()
    information: Information = ()


class ScanRequest(Apdu, frozen=True, kw_only=True):
    operand: Operand | Unsupported
    databases: tuple[str, ...]
    count: int
    attribute_set: str | None = BIB1
    step: int | None = None
    position: int | None = None


class ScanResponse(Apdu, frozen=True, kw_only=True):
    status: int = ScanStatus.SUCCESS
    returned: int = 0
    step: int | None = None
    position: int | None = None
    listing: Listing | None = Listing()
    information: Information = ()


class SortRequest(Apdu, frozen=True, kw_only=True):
    inputs: tuple[str, ...]
    result_set: str
    criteria: tuple[SortCriterion, ...]


class SortResponse(Apdu, frozen=True, kw_only=True):
    status: int = SortStatus.SUCCESS
    set_status: int | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    total: int | None = None
    information: Information = ()


class DeleteRequest(Apdu, frozen=True, kw_only=True):
    function: int = 0  # 1 deletes all
    result_sets: tuple[str, ...] = ()


class DeleteResponse(Apdu, frozen=True, kw_only=True):
    status: int = DeleteStatus.SUCCESS
    deletions: tuple[Deletion, ...] = ()


class TriggerRequest(Apdu, frozen=True, kw_only=True):
    """Trigger-resource-control, which has no response and which a server may ignore."""


class ExtendedRequest(Apdu, frozen=True, kw_only=True):
    function: int
    package: str


class ExtendedResponse(Apdu, frozen=True, kw_only=True):
    status: int = 3  # failure
    diagnostics: tuple[Diagnostic, ...] = ()


class Close(Apdu, frozen=True, kw_only=True):
    reason: int = CloseReason.FINISHED
    message: str | None = None
