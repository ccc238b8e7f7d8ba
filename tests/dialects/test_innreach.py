from datetime import date

import pytest

from onshelf.marc import iso2709
from onshelf.marc.record import Field
from onshelf.model import Link, Order, Status
from tests.support.holdings import bib, everything, holding, item, read, texts

EXAMPLE = """
947 c152267|ccrefs|eHF5681.R25 T68x|f1976-1992, 1996-|g1996 STALE |hannual|sN
948 o335349|bp|ccrefs|f1 copy ordered on 07-25-96|p4|sN
949 i3429019|b0|ccrefs|eHF5681.R25T68x|v1996|w1|fo|sN| uhttp://example.org/1996|zAccess online version
998 b2002260
856 |uhttp://example.org|zAccess online version
"""
FORMS = {
    "real subfields": lambda text: (
        "  " + "".join(f"\x1f{t.strip()}" for t in f"a{text}".split("|") if t != "a")
    ),
    "inside $a": lambda text: f"  \x1fa{text}",
    "after the indicators": lambda text: f"  {text}",
}


def institution(text, form="inside $a"):
    made = bib().extended(Field(line[:3], FORMS[form](line[4:])) for line in text.strip().splitlines())
    return iso2709.parse(iso2709.write(made)) if form != "after the indicators" else made


@pytest.mark.parametrize("form", FORMS)
def test_the_worked_example(form):
    entry = read(institution(EXAMPLE, form), dialect="innreach")
    held, online = entry.holdings
    assert (held.location, held.call_number, texts(held)) == (
        "crefs",
        "HF5681.R25 T68x",
        ["1976-1992, 1996-"],
    )
    assert held.orders == (Order(text="1 copy ordered on 07-25-96", id="o335349"),)
    (piece,) = held.items
    assert (piece.id, piece.volume, piece.copy) == ("i3429019", "1996", "1")
    assert (piece.status, piece.holds, piece.due) == (Status.LIBRARY_USE, 0, None)
    assert piece.links == (Link(url="http://example.org/1996", note="Access online version"),)
    assert [link.url for link in online.links] == [entry.record.value("856", "u")] == ["http://example.org"]
    assert (entry.source.circulation_id, entry.warnings) == ("2002260", ())
    assert "STALE" not in everything(entry)


@pytest.mark.parametrize(
    ("packed", "status", "holds", "due"),
    [
        ("-", Status.AVAILABLE, 0, None),
        ("-02961015", Status.ON_LOAN, 2, date(1996, 10, 15)),
        ("-00270305", Status.ON_LOAN, 0, date(2027, 3, 5)),
        ("!01", Status.ON_HOLD_SHELF, 1, None),
        ("t03000000", Status.IN_TRANSIT, 3, None),
        ("n00961015", Status.LOST, 0, date(1996, 10, 15)),
        ("$", Status.LOST, 0, None),
        ("m", Status.MISSING, 0, None),
        ("@", Status.UNAVAILABLE, 0, None),
        ("d", Status.UNKNOWN, 0, None),
        ("-02961315", Status.UNKNOWN, None, None),
        ("-xx", Status.UNKNOWN, None, None),
        ("", Status.UNKNOWN, None, None),
    ],
)
def test_the_packed_status(packed, status, holds, due):
    piece = item(institution(f"949 i1|cmain|f{packed}|sN"), dialect="innreach")
    assert (piece.status, piece.holds, piece.due) == (status, holds, due)


@pytest.mark.parametrize("code", ["Y", "q"])
@pytest.mark.parametrize(
    "line", ["947 c1|cSECRET|fv.1", "948 o1|cSECRET|f1 copy in process", "949 i1|cSECRET|f-"]
)
def test_anything_but_n_suppresses(line, code):
    assert "SECRET" not in everything(read(institution(f"{line}|s{code}"), dialect="innreach"))
    assert holding(institution(line), dialect="innreach").location == "SECRET"


def test_an_order_that_has_arrived_is_in_process():
    held = holding(institution("948 o1|cmain|f2 copies in process|sN"), dialect="innreach")
    assert [order.status for order in held.orders] == [Status.IN_PROCESS]


def test_an_item_with_an_odd_number_is_not_lost():
    assert item(institution("949 3429019|cmain|f-|sN"), dialect="innreach").status is Status.AVAILABLE


def test_a_bar_in_an_address_is_no_delimiter():
    assert (
        holding("856 40 $u http://example.org/?a|b", dialect="innreach").links[0].url
        == "http://example.org/?a|b"
    )
