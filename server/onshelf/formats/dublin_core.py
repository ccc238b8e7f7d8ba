"""A title's description in simple Dublin Core, which has no place for holdings."""

from onshelf.formats import notes
from onshelf.formats.daia import urn
from onshelf.formats.elements import leaf
from onshelf.holdings.links import gives_access
from onshelf.marc.description import clean, describe, trim
from onshelf.marc.identifiers import identifiers
from onshelf.marc.record import Record
from onshelf.model import Title

NAMESPACE = "http://purl.org/dc/elements/1.1/"

_OPENING = f'<srw_dc:dc xmlns:srw_dc="info:srw/schema/1/dc-schema" xmlns:dc="{NAMESPACE}">'
# The DCMI type for each of Description's formats that is not a text.
_TYPES = {
    "map": "StillImage",
    "image": "StillImage",
    "video": "MovingImage",
    "audio": "Sound",
    "software": "Software",
    "kit": "Collection",
    "archive": "Collection",
    "object": "PhysicalObject",
}
_SUBDIVISIONS = "vxyz"


def xml(title: Title) -> str:
    """Return the record in SRU's wrapper."""
    return f"{_OPENING}{elements(title)}</srw_dc:dc>"


def elements(title: Title) -> str:
    """Return the elements alone. They have the prefix `dc`."""
    record = title.record
    about, numbers = describe(record), identifiers(record)
    links = [link for holding in title.holdings for link in holding.links if gives_access(link)]
    values: dict[str, list[str]] = {
        "title": [about.title, about.original_title],
        "creator": [about.author],
        "contributor": _texts(record, "abcdq", "700", "710", "711"),
        "subject": _subjects(record),
        "description": [
            notes.found_as(title),
            about.edition,
            *(clean(field.text("ab")) for field in record.find("520")),
            *(f"Online: {link.materials} {link.url}" for link in links if link.materials),
        ],
        "publisher": [about.publisher],
        "date": [str(about.year or "")],
        "type": [_TYPES.get(about.format, "Text")],
        "format": [about.extent],
        "identifier": [
            *(f"urn:isbn:{number}" for number in numbers.isbn),
            *(f"urn:issn:{number}" for number in numbers.issn),
            *(f"info:oclcnum/{number}" for number in numbers.oclc),
            *(f"info:lccn/{number}" for number in numbers.lccn),
            *(field.get("u") for field in record.find("856") if field.ind2 != "2"),
            *(link.url for link in links),
            urn("title", title.id),
        ],
        "language": [about.language],
        "relation": _texts(record, "a", "440", "490", "830"),
        "rights": _texts(record, "a", "506", "540"),
    }
    return "".join(
        leaf(f"dc:{name}", text) for name, texts in values.items() for text in dict.fromkeys(texts)
    )


def _texts(record: Record, codes: str, *tags: str) -> list[str]:
    return [trim(field.text(codes)) for field in record.find(*tags)]


def _subjects(record: Record) -> list[str]:
    return [
        "--".join(filter(None, map(trim, [field.text("abcdqt"), *field.all(_SUBDIVISIONS)])))
        for field in record.find("600", "610", "611", "630", "650", "651", "653")
    ]
