"""What each vendor's catalog server needs, as values for the keys of a member's `catalog` table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from msgspec.structs import fields, force_setattr

from onshelf.search.remote.adapter import CatalogSettings

Profile = Mapping[str, Any]


def _lacks(names: str) -> dict[str, str]:
    """Mark indexes as missing. Several servers would run a search of one as a keyword search."""
    return dict.fromkeys(names.split(), "")


_NO_HEADINGS = _lacks("start exact all_records")
# With Elasticsearch, Koha's responder reads only the use, structure, and left or right truncation of a term.
KOHA_RESPONDER_IGNORES = ("ranges", "start", "exact", "inner_masks")
KOHA_ZEBRA = "koha-zebra"  # the profile which says that the responder has Zebra behind it
_KOHA: dict[str, Any] = {
    "attributes": {"barcode": "1=1028", "call_number": "1=20"} | _lacks("oclc language format member"),
    "database": "biblios",
    "syntax": "usmarc",
    "id_field": "999c",
}

Z3950: dict[str, Profile] = {
    "alma": {
        "attributes": _lacks("publisher lccn identifier call_number language format member all_records"),
        "batch_terms": 30,
    },
    "evergreen": {
        "attributes": _lacks("oclc lccn identifier id call_number date language format member")
        | _NO_HEADINGS,
        "syntax": "usmarc",
        "flat_queries": True,
        "batch_terms": 30,
    },
    "folio": {
        "attributes": {"barcode": "1=9998"}
        | _lacks("publisher lccn identifier call_number language format member all_records"),
        # Its default map has no relation for dates, and the server then drops the one that it is sent.
        "unsupported": ("ranges",),
        "item_limit": 100,
        "batch_terms": 30,
    },
    "koha": _KOHA,
    "koha-elasticsearch": _KOHA
    | {"attributes": _KOHA["attributes"] | _NO_HEADINGS, "unsupported": KOHA_RESPONDER_IGNORES},
    KOHA_ZEBRA: _KOHA,
    "sierra": {
        # Without a position attribute, it matches only the start of a heading.
        "attributes": {"words": "3=3 4=2", "phrase": "3=3 4=1", "call_number": "1=13"}
        | _lacks("publisher oclc date language format member all_records"),
        "database": "INNOPAC",
        "id_field": "907a",
        "id_prefix": "b",
        "query_encoding": "marc-8",
        "batch_terms": 30,
    },
    "symphony": {
        "attributes": {"words": "4=6"} | _lacks("oclc format member exact all_records"),
        "unsupported": ("inner_masks",),
        "database": "UNICORN",
        "syntax": "usmarc",
        "batch_terms": 30,
    },
    "voyager": {
        "attributes": _lacks("oclc format member all_records"),
        "database": "voyager",
        "batch_terms": 30,
    },
}

SRU: dict[str, Profile] = {
    "alma": {
        "indexes": {
            "any": "alma.all_for_ui",
            "title": "alma.title",
            "author": "alma.creator",
            "subject": "alma.subjects",
            "publisher": "alma.publisher",
            "isbn": "alma.isbn",
            "issn": "alma.issn",
            "oclc": "alma.oclc_control_number_035_a",
            "lccn": "alma.lccn",
            "identifier": "alma.standard_number",
            "id": "alma.mms_id",
            "call_number": "alma.PermanentCallNumber",
            "barcode": "alma.barcode",
            "date": "alma.main_pub_date",
            "language": "alma.language",
            "words": "all",
        }
        | _lacks("format member start all_records"),
        "fixed_clause": "alma.mms_tagSuppressed=false",
        "batch_terms": 30,
    },
    "evergreen": {
        "indexes": {
            "any": "eg.keyword",
            "title": "eg.title",
            "author": "eg.author",
            "subject": "eg.subject",
            "isbn": "eg.isbn",
            "issn": "eg.issn",
            "id": "eg.bibid",
            "words": "all",
        }
        | _lacks("publisher lccn identifier date language format member")
        | _NO_HEADINGS,
        "version": "1.1",
        "flat_queries": True,
        "batch_terms": 30,
    },
    "koha": {
        "indexes": {"barcode": "dc.barcode"} | _lacks("lccn language format member all_records"),
        "id_field": "999c",
    },
    "koha-elasticsearch": {
        "indexes": {"barcode": "dc.barcode"} | _lacks("lccn language format member") | _NO_HEADINGS,
        "unsupported": KOHA_RESPONDER_IGNORES,
        "id_field": "999c",
    },
    "voyager": {
        "indexes": {"isbn": "local.isbn"} | _lacks("format member all_records"),
        "version": "1.1",
        "schema": "opac",
        "batch_terms": 30,
    },
}


def apply(settings: CatalogSettings, name: str, profiles: Mapping[str, Profile]) -> None:
    """Fill in, while the settings are being built, the keys that are still at their defaults."""
    if not name:
        return
    if name not in profiles:
        raise ValueError(f'profile: "{name}" is not one of {", ".join(profiles)}')
    defaults = {field.name: field.default for field in fields(settings)}
    for key, value in profiles[name].items():
        given = getattr(settings, key)
        if isinstance(value, dict):
            force_setattr(settings, key, value | given)
        elif given == defaults[key]:
            force_setattr(settings, key, value)
