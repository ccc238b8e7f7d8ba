import pytest
from msgspec.structs import replace

from onshelf.holdings.serials.title_changes import belongs_under
from onshelf.model import Relationship, Title, WantedPart
from tests.support.records import record
from tests.support.serials import holding


def title(dates, held, numbering=""):
    fields = f"008 900101c{dates}nyu" + (f"\n362 0# $a {numbering}" if numbering else "")
    return Title(id=dates, record=record(fields), sources=(), holdings=(holding(held),))


OLD = title("19501969", "v.1(1950)-v.10(1959)", "Vol. 1 (1950)-v. 20 (1969).")
CONTINUED = title("19709999", "v.21(1970)-v.50(1999)")
RENUMBERED = title("19709999", "v.1(1970)-v.30(1999)")


@pytest.mark.parametrize(
    ("cited", "other", "wanted", "expected"),
    [
        ([OLD], CONTINUED, {"volume": "30"}, "held"),
        ([], CONTINUED, {"volume": "30"}, "held"),
        ([OLD], title("19709999", "v.25-50", "Began with: Vol. 21 (1970)."), {"volume": "30"}, "held"),
        ([OLD], RENUMBERED, {"volume": "15"}, "not_held"),
        ([OLD], RENUMBERED, {"volume": "30"}, "possibly"),
        ([], RENUMBERED, {"volume": "15"}, "possibly"),
        ([OLD], RENUMBERED, {"volume": "15", "year": "1964"}, "not_held"),
        ([OLD], RENUMBERED, {"volume": "15", "year": "1984"}, "held"),
        ([OLD], title("19009999", "1900-"), {"year": "1960"}, "not_held"),
        ([OLD], title("19699999", "1969-"), {"year": "1969"}, "possibly"),
        ([title("19009999", "v.71(1970)-")], OLD, {"year": "1960"}, "not_held"),
        ([title("19009999", "v.71(1970)-")], OLD, {"volume": "5"}, "possibly"),
        ([title("19509999", "1950-1960")], CONTINUED, {"year": "1990"}, "not_held"),
        ([OLD], title("19809999", "v.1(1980)-v.40"), {"volume": "25", "year": "1974"}, "not_held"),
        ([CONTINUED], OLD, {"volume": "5"}, "held"),
        ([CONTINUED], OLD, {"year": "1955"}, "held"),
        ([RENUMBERED], OLD, {"volume": "5"}, "not_held"),
    ],
)
def test_a_related_title_answers_only_for_its_own_stretch_of_the_serial(cited, other, wanted, expected):
    relation = Relationship.PRECEDING if other is OLD else Relationship.SUCCEEDING
    assert belongs_under(cited, other, relation, WantedPart(**wanted)) == expected


@pytest.mark.parametrize(("indicator", "expected"), [("0", "held"), ("4", "possibly")])
def test_only_a_plain_continuation_is_certain(indicator, expected):
    cited = replace(OLD, record=record(f"008 900101d19501969\n785 0{indicator} $x 1050-124X"))
    other = replace(CONTINUED, record=record("022 ## $a 1050-124X"))
    assert belongs_under([cited], other, Relationship.SUCCEEDING, WantedPart(year="1980")) == expected
