"""Reads the SRU operation and its parameters from an HTTP request, in any version and binding."""

from __future__ import annotations

from msgspec import Struct

from onshelf.errors import Problem, Refusal
from onshelf.frontends.messages import Request
from onshelf.frontends.parameters import BAD_PARAMETER, UNKNOWN_PARAMETER
from onshelf.frontends.sru import soap

UNSUPPORTED_OPERATION = Problem("Unsupported operation", sru=4)
UNSUPPORTED_VERSION = Problem("Unsupported version", sru=5)
UNSUPPORTED_PACKING = Problem("Unsupported record packing", sru=71)
NO_XPATH = Problem("XPath retrieval is not supported", sru=72)

VERSIONS = ("1.1", "1.2", "2.0")
SEARCH, SCAN, EXPLAIN = "searchRetrieve", "scan", "explain"

# As in YAZ, a parameter of one operation or version is no error in another.
PARAMETERS = {
    *("operation", "version", "stylesheet", "httpAccept", "renderedBy", "extraRequestData"),
    *("query", "queryType", "startRecord", "maximumRecords", "sortKeys", "resultSetTTL"),
    *("recordSchema", "recordPacking", "recordXMLEscaping", "recordXPath"),
    *("scanClause", "responsePosition", "maximumTerms"),
    *("facetLimit", "facetStart", "facetSort"),
}
# How YAZ sends its prefix notation before version 2.0, in a URL and in SOAP.
_PQF_PARAMETERS = {
    "x-pquery": "query",
    "pQuery": "query",
    "x-pScanClause": "scanClause",
    "pScanClause": "scanClause",
}


class SruRequest(Struct, frozen=True):
    """A request. `operation` and `version` are always supported ones, so that a refusal can be written."""

    operation: str
    version: str
    database: str
    params: dict[str, str]
    envelope: str  # the namespace of its SOAP envelope, if it had one
    http: Request

    @property
    def is_version_2(self) -> bool:
        return self.version == "2.0"

    @property
    def packs_as_string(self) -> bool:
        return "string" in (self.params.get("recordXMLEscaping"), self.params.get("recordPacking"))


def read(http: Request, xml_depth: int) -> SruRequest:
    """Read a request without checking it. Raises SoapFault."""
    envelope, params = soap.read(http.body, xml_depth) if soap.is_soap(http) else ("", http.params)
    params = {name: value for name, value in params.items() if value or name in ("query", "scanClause")}
    for name in params.keys() & _PQF_PARAMETERS:
        params |= {_PQF_PARAMETERS[name]: params.pop(name), "queryType": "pqf"}
    implied = SEARCH if "query" in params else SCAN if "scanClause" in params else EXPLAIN
    operation = params.get("operation", implied)
    # Version 2.0 dropped both `version` and `operation`.
    version = params.get("version", "1.2" if "operation" in params else "2.0")
    return SruRequest(
        operation if operation in (SEARCH, SCAN, EXPLAIN) else implied,
        version if version in VERSIONS else "1.2" if version < "2" else "2.0",
        http.path.strip("/") or "all",
        params,
        envelope,
        http,
    )


def check(request: SruRequest) -> None:
    """Raise Refusal for a version, operation or parameter that is not supported."""
    params = request.params
    if params.get("version", request.version) != request.version:
        raise Refusal(UNSUPPORTED_VERSION, VERSIONS[-1])
    if params.get("operation", request.operation) != request.operation:
        raise Refusal(UNSUPPORTED_OPERATION, params["operation"])
    for name in params:
        if name not in PARAMETERS and not name.lower().startswith("x-"):
            raise Refusal(UNKNOWN_PARAMETER, name)
    if "recordXPath" in params:
        raise Refusal(NO_XPATH)
    packings = ("xml", "string", "packed", "unpacked") if request.is_version_2 else ("xml", "string")
    for name, known in (("recordPacking", packings), ("recordXMLEscaping", packings[:2])):
        if params.get(name, "xml") not in known:
            raise Refusal(UNSUPPORTED_PACKING, params[name])
    if params.get("renderedBy", "client") != "client":
        raise Refusal(BAD_PARAMETER, "renderedBy")
    if not any(kind in params.get("httpAccept", "xml") for kind in ("xml", "*/*")):
        raise Refusal(BAD_PARAMETER, "httpAccept")
