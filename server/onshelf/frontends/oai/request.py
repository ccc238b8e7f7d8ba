"""Reads the verb and its arguments from an HTTP request."""

from onshelf.errors import Problem, Refusal
from onshelf.frontends.messages import Request

# Each message is the error's code in OAI-PMH.
BAD_ARGUMENT = Problem("badArgument")
BAD_TOKEN = Problem("badResumptionToken")
BAD_VERB = Problem("badVerb")
UNKNOWN_FORMAT = Problem("cannotDisseminateFormat")
UNKNOWN_ID = Problem("idDoesNotExist")
NO_RECORDS = Problem("noRecordsMatch")
NO_SETS = Problem("noSetHierarchy")
PROTOCOL_ERRORS = (BAD_ARGUMENT, BAD_TOKEN, BAD_VERB, UNKNOWN_FORMAT, UNKNOWN_ID, NO_RECORDS, NO_SETS)

TOKEN = "resumptionToken"
_LIST = ("metadataPrefix",), ("from", "until", "set", TOKEN)
# Each verb's required and optional arguments.
_ARGUMENTS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "Identify": ((), ()),
    "ListMetadataFormats": ((), ("identifier",)),
    "ListSets": ((), (TOKEN,)),
    "GetRecord": (("identifier",), ("metadataPrefix",)),  # ReShare's mod-rs sends no prefix
    "ListIdentifiers": _LIST,
    "ListRecords": _LIST,
}
_NOT_ARGUMENTS = ("verb", "x-username", "x-password")


def database(request: Request) -> str:
    return request.path.strip("/") or "all"


def arguments(request: Request) -> dict[str, str]:
    return {name: value for name, value in request.params.items() if name not in _NOT_ARGUMENTS}


def checked_verb(request: Request) -> str:
    """Return the verb. Raises Refusal if it is unknown, or if its arguments do not suit it."""
    verb, given = request.params.get("verb", ""), arguments(request)
    if verb not in _ARGUMENTS or "verb" in request.repeated:
        raise Refusal(BAD_VERB, f"give one of these verbs, once: {', '.join(_ARGUMENTS)}")
    required, optional = _ARGUMENTS[verb]
    for name, value in given.items():
        if name not in required + optional:
            raise Refusal(BAD_ARGUMENT, f"{verb} does not take {name[:100]}")
        if name in request.repeated or not value:
            raise Refusal(BAD_ARGUMENT, f"{name} must have exactly one value")
    if TOKEN in given:
        if len(given) > 1:
            raise Refusal(BAD_ARGUMENT, f"{TOKEN} must be the only argument")
    elif missing := [name for name in required if name not in given]:
        raise Refusal(BAD_ARGUMENT, f"{verb} needs {missing[0]}")
    return verb
