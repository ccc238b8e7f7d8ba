"""Every subfield that a dialect reads is in the real records that we hold, or its source is named here."""

import re
from collections import defaultdict

import pytest

from onshelf.holdings import fieldmap
from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import installed
from onshelf.marc import marcxml, xml
from onshelf.marc.record import Field
from onshelf.model import Origin
from onshelf.settings.member import System
from onshelf_adapters.dialects import alma, innovative
from tests.support.holdings import real_records
from tests.support.needs import shared

RECORDS = {
    "koha": ["holdings/koha/*"],
    "alma": ["holdings/princeton-alma/*", "holdings/duke-alma/*", "services/sru/sru-alma.xml"],
    "sierra": ["holdings/unc-sierra/*", "bibs/pymarc/regression106.dat", "bibs/folio-samples/61PRINT*"],
    "symphony": [
        "holdings/penn-state/dewey*",
        "holdings/virginia/summ*",
        "bibs/match-pride*/*fixed*",
        "bibs/evergreen/lul_fre_500*",
    ],
    "evergreen": ["bibs/evergreen/map_data.mrc"],
    "folio": ["services/folio-oai/*"],
}
# The subfields that none of those records has. docs/dialects.md says the same in words.
OTHER_SOURCES = {
    ("koha", "952", "Koha's default framework"): "5hquz",
    ("koha", "952", "unconfirmed: the Z39.50 responder's subfield is a setting"): "k",
    ("alma", "AVA", "pulibrary/bibdata's recorded replies"): "8tv",
    ("alma", "951", "pulibrary/bibdata, electronic_portfolio_builder.rb"): "i",
    ("alma", "940", "trln/marc-to-argot, duke/items.rb"): "z",
    ("alma", "876", "unconfirmed"): "4",
    ("sierra", "945", "unconfirmed: each site has its own export table"): "bchkoy",
    ("sierra", "999", "trln/marc-to-argot, unc/items.rb"): "d",
    ("symphony", "999", "Penn State's and Laurentian's 949, which has the same subfields"): "corv",
    ("symphony", "926", "the short form, in exports that we do not hold"): "m",
    ("evergreen", "852", "Evergreen's marc_export.in"): "gkmst",
    ("folio", "952", "mod-oai-pmh, RecordMetadataManager.java"): "efgijklmnpr",
}


def records_of(dialect):
    records = [record for pattern in RECORDS[dialect] for record in real_records(pattern)]
    if dialect == "alma":
        reply = (shared("data") / "services/alma-rest/availability_response.xml").read_bytes()
        records += map(marcxml.from_element, xml.parse(reply).iter("record"))
    return records


@pytest.mark.parametrize("name", RECORDS)
def test_each_subfield_that_is_read_has_a_source(name, monkeypatch):
    dialect, recorded, asked = installed()[name], defaultdict(set), defaultdict(set)
    claimed = [(record, dialect.claimed(record)) for record in records_of(name)]
    for field in (field for _, fields in claimed for field in fields):
        recorded[field.tag].update(code for code, _ in field.subfields)

    def noting(method):
        return lambda field, codes: asked[field.tag].update(codes) or method(field, codes)

    class NotingTexts(fieldmap._Texts):
        def __init__(self, field):
            self.tag = field.tag
            super().__init__(field)

        def __getitem__(self, codes):
            asked[self.tag].update(codes)
            return super().__getitem__(codes)

    monkeypatch.setattr(Field, "get", noting(Field.get))
    monkeypatch.setattr(Field, "all", noting(Field.all))
    monkeypatch.setattr(fieldmap, "_Texts", NotingTexts)
    for record, fields in claimed:
        list(dialect.read(fields[:30], ReadContext(System(code="north"), record, Origin.FILE, None)))
    unrecorded = {tag + code for tag in recorded for code in asked[tag] - recorded[tag] if code.isalnum()}
    named = {
        tag + code for (owner, tag, _), codes in OTHER_SOURCES.items() if owner == name for code in codes
    }
    assert sorted(unrecorded) == sorted(named), " ".join(sorted(unrecorded))


def test_every_recorded_alma_process_type_is_known():
    records = real_records("holdings/princeton-*/*")
    recorded = {
        text
        for record in records
        for field in record.find("876")
        if field.get("j") in alma.BASE_STATUSES
        for text in field.all("x")
    }
    assert "TRANSIT" in recorded
    assert recorded <= alma.PROCESS_TYPES.keys()


def test_recorded_sierra_numbers_with_a_dot_end_in_a_check_digit():
    numbers = [
        f.get("a") for record in real_records("bibs/pymarc/regression106.dat") for f in record.find("907")
    ]
    dotted = [number for number in numbers if re.fullmatch(r"\.b\d+x?", number)]
    assert len(dotted) > 100
    assert all(innovative.check_digit(number[2:-1]) == number[-1] for number in dotted)
