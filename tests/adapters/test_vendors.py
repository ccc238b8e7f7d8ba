"""Each vendor's recorded replies, and the cases that are special to it."""

import json
from collections import Counter
from datetime import date

import pytest
from lxml import etree
from pytest_twisted import ensureDeferred

from onshelf.model import State
from onshelf.plugin import LiveItem, Status
from tests.support import vendors
from tests.support.adapters import ask_once, asking, items_of
from tests.support.needs import shared

ONE = {"1": [LiveItem(id="1", barcode="A")]}


def recorded(name):
    raw = shared(f"data/services/{name}").read_bytes()
    return raw[raw.index(b"<?xml") :] if raw.startswith(b"HTTP") else raw


async def replayed(kind, body, key="1", **member):
    with kind(always=(200, body)) as vendor:
        return await items_of(vendor.table, key, **member)


def statuses(items):
    return [item.status.value for item in items]


@ensureDeferred
async def test_koha_recorded():
    (item,) = await replayed(vendors.Koha, recorded("koha-rest/public-biblio-items.json"))
    assert (item.id, item.status, item.call_number, item.volume) == (
        "12709",
        "available",
        "510:620 NAT.1-2",
        "vol. 1 part 2",
    )


@ensureDeferred
async def test_koha_flags_and_embeds():
    rows = [
        ({"lost_status": 4, "checked_out_date": "2020-01-01"}, "missing"),
        ({"not_for_loan_status": 0, "effective_not_for_loan_status": 1}, "library_use"),
        ({"not_for_loan_status": -1, "_status": ["not_for_loan"]}, "on_order"),
        ({"_status": ["in_transit"]}, "in_transit"),
        ({"_status": ["available", "restricted"]}, "library_use"),
        ({"_status": ["on_hold"], "first_hold": {"status": "W", "patron_id": 7}}, "on_hold_shelf"),
        ({"_status": ["on_hold"], "first_hold": {"status": None}}, "unavailable"),
        ({"_status": ["new_word"]}, "unknown"),
        ({"holds_count": 99, "withdrawn": False}, "available"),
    ]
    items = await replayed(vendors.Koha, [{"item_id": n} | row for n, (row, _) in enumerate(rows)])
    assert statuses(items) == [status for _, status in rows]
    assert {(item.holds, item.due) for item in items} == {(None, None)}


@pytest.mark.parametrize(
    ("credentials", "is_public"), [({}, True), ({"user": "u", "password": vendors.SECRET}, False)]
)
@ensureDeferred
async def test_an_old_koha_without_oauth_or_embeds(credentials, is_public):
    with vendors.Koha(ONE, embeds=set(), is_public=is_public) as koha:
        (item,) = await items_of({"type": "koha", "url": koha.url, **credentials}, "1")
    assert (item.status, item.suppressed) == (Status.AVAILABLE, False)


@ensureDeferred
async def test_ids_that_koha_cannot_read_cost_only_their_records():
    with vendors.Koha(ONE) as koha:
        found, outcome = await ask_once(koha.table | {"connections": 1}, "ocm1", "ocm2", "ocm3", "1")
    assert list(found) == ["1"]
    assert "circulation_id" in outcome.message


@ensureDeferred
async def test_folio_recorded():
    body = recorded("folio-edge-rtac/single-holding-response.json")
    free, lent = await replayed(
        vendors.FolioEdge, body, "69640328-788e-43fc-9c3c-af39e243f3b7", timezone="Asia/Tokyo"
    )
    assert (free.status, free.holds, lent.status, lent.holds) == ("available", 0, "on_loan", 2)
    assert lent.due == date(2026, 1, 1)
    body = recorded("folio-edge-rtac/batch-holdings-response.json")
    (item,) = await replayed(vendors.FolioEdge, body, "67227d94-7333-4d22-98a0-718b49d36595")
    assert item.barcode == "11223344"
    assert await replayed(vendors.Folio, recorded("folio-edge-rtac/mod-rtac-error.json")) == ()


@ensureDeferred
async def test_folios_statuses_and_rows_that_are_not_items():
    names = (
        "Available; Checked out; In transit; Awaiting pickup; Awaiting delivery; Paged; On order;"
        " Order closed; In process; In process (non-requestable); Missing; Long missing; Aged to lost;"
        " Declared lost; Lost and paid;"
        " Claimed returned; Withdrawn; Restricted; Intellectual item; Unavailable; Unknown"
    )
    rows = [
        {"status": name, "volume": "(v.1)"} for name in [*names.split("; "), "Multi", "v.1-10", "Expected"]
    ]
    items = await replayed(vendors.Folio, {"holdings": [{"instanceId": "1", "holdings": rows}]})
    counts = Counter(statuses(items))
    assert (len(items), counts["available"], counts["unknown"], items[0].volume) == (21, 1, 1, "v.1")


@ensureDeferred
async def test_alma_recorded():
    first, *_ = await replayed(vendors.Alma, recorded("alma-rest/bib_items.json"))
    assert (first.status, first.location, first.call_number) == (
        "missing",
        "Paley Library Main Stacks",
        "PR4167.J2 1962",
    )
    pages = {"0": "pg1", "100": "pg4", "200": "pg3"}
    bodies = {offset: recorded(f"alma-rest/bib_items-{page}.json") for offset, page in pages.items()}
    with vendors.Alma(look_up=lambda request: (200, bodies[request.query["offset"]])) as alma:
        assert Counter(statuses(await items_of(alma.table, "1"))) == {"available": 188, "in_process": 2}
    with vendors.Alma(always=(400, recorded("alma-rest/error.json"))) as alma:
        assert await items_of(alma.table, "1") == ()


@ensureDeferred
async def test_almas_temporary_location_counts_only_when_in_use():
    item = {"location": {"value": "stacks"}, "base_status": {"value": "1"}, "process_type": {"value": "NEW"}}
    rows = [
        {
            "item_data": item,
            "holding_data": {"in_temp_location": moved, "temp_location": {"value": "reserve"}},
        }
        for moved in (True, False)
    ]
    items = await replayed(vendors.Alma, {"item": rows, "total_record_count": 2})
    assert [(item.location_code, item.status) for item in items] == [
        ("reserve", "unknown"),
        ("stacks", "unknown"),
    ]


@ensureDeferred
async def test_sierra_recorded():
    entry = json.loads(recorded("sierra-rest-item/item-get-response-sample.json"))
    (item,) = await replayed(vendors.Sierra, {"entries": [entry]}, "21759599")
    assert (item.status, item.location, item.location_code) == ("available", "53rd Street Fiction", "fta0f")
    # As recorded, it has a UUID for a record number and a name without quotes.
    body = (
        recorded("sierra-rest/sierra-api-two-items.json")
        .replace(b" 61:", b'"61":')
        .replace(b"\t61:", b'"61":')
    )
    lent, free = await replayed(vendors.Sierra, body.replace(b"807f604a-37c2-4c76-86f3-220082ada83f", b"1"))
    assert (lent.status, lent.due, lent.status_text, free.status) == (
        "on_loan",
        date(2021, 2, 25),
        "",
        "available",
    )


@ensureDeferred
async def test_sierra_bound_withs_long_numbers_and_local_codes():
    entry = {
        "bibIds": ["3384632", "1125421"],
        "status": {"code": "k", "display": "IN REPAIR"},
        "callNumber": "|aQA1|b.B2",
    }
    with vendors.Sierra(always=(200, {"entries": [entry]})) as sierra:
        found, outcome = await ask_once(sierra.table, ".b33846327", "b1125421x", "ocm123")
    assert [(item.status, item.call_number) for (item,) in found.values()] == [("unavailable", "QA1 .B2")] * 2
    assert "circulation_id" in outcome.message


@ensureDeferred
async def test_a_sierra_that_caps_its_pages_loses_nothing():
    with vendors.Sierra({"1": [LiveItem(id=str(n)) for n in range(120)]}, most=50) as sierra:
        assert len({item.id for item in await items_of(sierra.table, "1")}) == 120


@ensureDeferred
async def test_polaris_recorded():
    assert statuses(await replayed(vendors.Polaris, recorded("polaris-bibholdings/ok.xml"))) == [
        "available",
        "lost",
    ]
    assert await replayed(vendors.Polaris, recorded("polaris-bibholdings/error.xml")) == ()
    items = await replayed(vendors.PolarisStaff, recorded("polaris/items-get.json"))
    assert [item.due for item in items] == [date(2023, 10, 14), date(2023, 10, 5), None]


@ensureDeferred
async def test_polaris_statuses_as_one_site_words_them():
    listed = json.loads(recorded("polaris/itemstatuses.json"))
    rows = [{"CircStatus": each[key]} for each in listed for key in ("Name", "Description")]
    items = await replayed(vendors.Polaris, {"PAPIErrorCode": 0, "BibHoldingsGetRows": rows})
    assert [item.status_text for item in items if item.status is Status.UNKNOWN] == ["Storage"]
    free = {item.status_text for item in items if item.status is Status.AVAILABLE}
    assert free == {"In", "Available", "Shelving", "Recently Returned"}


@ensureDeferred
async def test_polaris_dates_and_sha256():
    rows = [
        {"CircStatus": "Out", "DueDate": "/Date(1642647600000-0500)/"},
        {"CircStatus": "Out (Due: Jan 19 2022)"},
    ]
    body = {"PAPIErrorCode": 2, "BibHoldingsGetRows": rows}
    items = await replayed(vendors.Polaris, body, timezone="America/New_York")
    assert {(item.status, item.status_code, item.due) for item in items} == {
        ("on_loan", "Out", date(2022, 1, 19))
    }
    with vendors.Polaris(ONE, digest="sha256") as polaris:
        assert await items_of(polaris.table | {"signature": "sha256"}, "1")


@ensureDeferred
async def test_symphony_recorded():
    (item,) = await replayed(vendors.SymphonySoap, recorded("symphony/sirsi_response1.xml"), "a24053587")
    assert (item.status, item.library_code, item.location_code) == ("available", "ALTOONA", "STACKS-AA")
    items = await replayed(vendors.SymphonySoap, recorded("symphony/sirsi_response2.xml"), "24053587")
    by_barcode = {item.barcode: (item.status, item.due) for item in items}
    assert by_barcode["000080901662"] == ("on_loan", None)
    assert by_barcode["000075744601"] == ("on_loan", date(2023, 8, 28)), "though it is at home"
    assert "GOBI" not in repr(items)


@ensureDeferred
async def test_a_symphony_bound_with_has_its_parents_items():
    child = {
        "fields": {"boundWithList": [{"fields": {"parent": {"key": "1:1", "fields": {"bib": {"key": "1"}}}}}]}
    }
    with vendors.Symphony(ONE, script=[(200, child)]) as symphony:
        assert [item.barcode for item in await items_of(symphony.table, "u2")] == ["A"]


@ensureDeferred
async def test_a_symphony_bound_with_over_soap():
    link = "<linkedAsParent>true</linkedAsParent><itemID>A</itemID>"
    link += "<linkedTitle><titleID>1</titleID></linkedTitle>"
    child = f"<R><TitleInfo><titleID>2</titleID><BoundwithLinkInfo>{link}</BoundwithLinkInfo></TitleInfo></R>"
    with vendors.SymphonySoap(ONE, script=[(200, child)]) as symphony:
        assert [item.barcode for item in await items_of(symphony.table, "2")] == ["A"]


@pytest.mark.parametrize("answer", [vendors.Ncip.problem("Unknown Item"), "<BibInformation/>"])
@ensureDeferred
async def test_records_that_an_ncip_batch_passes_over_are_asked_for_alone(answer):
    with vendors.Ncip(
        ONE, script=[vendors.Ncip.message(vendors.tag("LookupItemSetResponse", answer))]
    ) as ncip:
        found, _ = await ask_once(ncip.table, "1", "2")
    assert {key: len(items) for key, items in found.items()} == {"1": 1, "2": 0}


@pytest.mark.parametrize(
    "last", ["lookupItemSet", "lookupItemSetNextItemTokenEmpty", "lookupItemSetWithoutNamespacePrefix"]
)
@ensureDeferred
async def test_ncip_recorded(last):
    script = [(200, recorded(f"ncip/{name}.xml")) for name in ("lookupItemSetNextItemToken", last)]
    with vendors.Ncip(script=script) as ncip:
        found, outcome = await ask_once(ncip.table, "MZK01000000421", "MZK01000000425", "MZK01000062052")
    assert outcome.state is State.OK
    assert b"next_item_token" in ncip.requests[1].body
    assert (found["MZK01000000421"][0].status, found["MZK01000062052"]) == ("library_use", ())
    undefined = found["MZK01000000425"][1]
    assert (undefined.status, undefined.due) == ("unknown", date(2020, 9, 15))
    assert undefined.location == "Some holding location Some holding sublocation"


@ensureDeferred
async def test_ncip_recorded_refusal():
    with vendors.NcipByBarcode(
        always=(200, recorded("ncip-lookupitem/LookupItemResponseSample1.xml"))
    ) as ncip:
        _, outcome = await ask_once(ncip.table, "A")
    assert outcome.message == "it reported the error Agency Authentication Failed"


@pytest.mark.parametrize("more", [{}, {"to_agency": ""}, {"key": "barcode", "profile": "P"}])
@ensureDeferred
async def test_ncip_requests_follow_the_schema(more):
    schema = etree.XMLSchema(file=str(shared("data/schemas/ncip/ncip_v2_02.xsd")))
    with vendors.Ncip({"1": ONE["1"] * 101}) as ncip:
        await items_of(ncip.table | more, "1")
    assert [schema.validate(etree.fromstring(each.body)) for each in ncip.requests] in ([True], [True, True])


@pytest.mark.parametrize(
    ("number", "key", "expected"),
    [
        (1, "PPN 62486362X", []),
        (2, "10.1007/978-3-531-19144-7_13", ["available"] * 2),
        (3, "some:uri", []),
        (4, "doc:rare", ["library_use"]),
        (5, "doc:rare", ["available"]),
        (6, "doc:rare", ["available"]),
        (7, "urn:issn:0370–2316", ["unknown"]),
    ],
)
@ensureDeferred
async def test_daia_recorded(number, key, expected):
    assert statuses(await replayed(vendors.Daia, recorded(f"daia/response-{number}.json"), key)) == expected


@ensureDeferred
async def test_daia_prefix_and_queue():
    item = {"unavailable": [{"service": "loan", "expected": "unknown", "queue": 2}]}
    with vendors.Daia(always=(200, {"document": [{"id": "ppn:1", "item": [item]}]})) as daia:
        async with asking(daia.table | {"id_prefix": "ppn:"}) as ask:
            found, _ = await ask("1")
    assert [(item.status, item.holds) for item in found["1"]] == [("unavailable", 2)]


@ensureDeferred
async def test_a_daia_item_that_is_lent_is_not_available_for_being_open_to_interloan():
    item = {
        "available": [{"service": "interloan"}],
        "unavailable": [{"service": "loan", "expected": "2031-01-15"}],
    }
    assert statuses(await replayed(vendors.Daia, {"document": [{"id": "1", "item": [item]}]})) == ["on_loan"]


@pytest.mark.parametrize("expected", [{"expected": "unknown"}, {}])
@ensureDeferred
async def test_a_daia_item_that_is_out_with_no_date_is_not_available(expected):
    item = {"available": [{"service": "interloan"}], "unavailable": [{"service": "loan", **expected}]}
    (found,) = await replayed(vendors.Daia, {"document": [{"id": "1", "item": [item]}]})
    assert (found.status, found.due) == ("unavailable", None)


@ensureDeferred
async def test_a_daia_item_that_is_only_copied_for_other_libraries_is_not_lendable():
    copies = {"service": "interloan", "limitation": [{"id": "http://purl.org/ontology/dso#Stationary"}]}
    item = {"available": [{"service": "presentation"}, copies]}
    (found,) = await replayed(vendors.Daia, {"document": [{"id": "1", "item": [item]}]})
    assert (found.status, found.lendable) == ("library_use", False)


@pytest.mark.parametrize("uri", ["https://example.org/opac:ppn:{}", "urn:x:00{}"])
@ensureDeferred
async def test_daia_0_5_answers_under_another_id(uri):
    def look_up(request):
        documents = [
            {"id": uri.format(key), "item": [{"label": key, "available": [{"service": "loan"}]}]}
            for key in request.query["id"].split("|")
        ]
        return 200, {"version": "0.5", "document": documents}

    with vendors.Daia(look_up=look_up) as daia:
        found, _ = await ask_once(daia.table, "1", "21")
    assert {key: item.call_number for key, (item,) in found.items()} == {"1": "1", "21": "21"}
    assert len(daia.requests) == (1 if "ppn" in uri else 3)


@ensureDeferred
async def test_daia_0_5_reports_errors_under_http_200():
    message = {"message": [{"errno": 503, "content": vendors.PATRON}]}
    for body in (message, {"document": [{"id": "1", **message}]}):
        with vendors.Daia(always=(200, {"version": "0.5", **body})) as daia:
            assert (await ask_once(daia.table, "1"))[1].message == "it reported the error 503"


@pytest.mark.parametrize(
    ("part", "key"),
    [
        ("bib_data", "bib_suppress_from_publishing"),
        ("holding_data", "holding_suppress_from_publishing"),
        ("holding_data", "calculated_suppress_from_publishing"),
    ],
)
@ensureDeferred
async def test_alma_suppression(part, key):
    rows = [{part: {key: value}} for value in ("true", "false")]
    items = await replayed(vendors.Alma, {"item": rows, "total_record_count": 2})
    assert [(item.suppressed, item.holding_suppressed) for item in items] == [(True, True), (False, False)]


@ensureDeferred
async def test_a_koha_analytic_shows_those_of_its_hosts_items_that_the_opac_does():
    host = [LiveItem(id="1", barcode="A"), LiveItem(id="2", barcode="B", suppressed=True)]
    with vendors.Koha({"1": host, "2": []}, hosts={"2": "1"}) as koha:
        items = await items_of(koha.table, "2")
    assert [(item.barcode, item.suppressed) for item in items] == [("A", False), ("B", True)]


@pytest.mark.parametrize("kind", [vendors.Folio, vendors.FolioEdge])
@ensureDeferred
async def test_an_id_that_folio_refuses_costs_only_its_record(kind):
    uuid = "69640328-788e-43fc-9c3c-af39e243f3b7"
    book = LiveItem(id="1", barcode="A", item_type="book", loan_type="Reserves")
    with kind({uuid: [book]}, checks_ids=True) as folio:
        found, outcome = await ask_once(folio.table, "in001", uuid, uuid.replace("-43", "-03"), "in002")
    assert [(item.item_type, item.loan_type) for (item,) in found.values()] == [("book", "Reserves")]
    assert "circulation_id" in outcome.message


@pytest.mark.parametrize("more", [{}, {"to_agency": ""}, {"key": "barcode"}])
@ensureDeferred
async def test_the_xc_toolkit_gets_schemes_and_its_extension(more):
    with vendors.NcipToolkit(ONE) as ncip:
        async with asking(ncip.table | more) as ask:
            key = "A" if "key" in more else "1"
            assert [statuses((await ask(key))[0][key]) for _ in range(2)] == [["available"]] * 2
    assert len(ncip.requests) == (2 if "key" in more else 3), "Ext is tried once, and then kept"


@ensureDeferred
async def test_an_ncip_problem_suggests_the_agency_when_none_is_set():
    with vendors.Ncip(always=vendors.Ncip.message(vendors.Ncip.problem("Needed Data Missing"))) as ncip:
        assert "to_agency" in (await ask_once(ncip.table | {"to_agency": ""}, "1"))[1].message


@ensureDeferred
async def test_a_sierra_item_that_is_travelling_is_not_on_the_shelf():
    entry = {"bibIds": ["1"], "status": {"code": "-"}, "transitInfo": {"forHold": False}}
    assert statuses(await replayed(vendors.Sierra, {"entries": [entry]})) == ["in_transit"]


@ensureDeferred
async def test_polaris_material_that_cannot_be_lent_or_is_online():
    rows = [{"CircStatus": "In", name: True} for name in ("IsMaterialTypeChargeable", "IsElectronicItem")]
    rows.append({"CircStatus": "In", "IsMaterialTypeChargeable": "false"})
    items = await replayed(vendors.Polaris, {"PAPIErrorCode": 3, "BibHoldingsGetRows": rows})
    assert [item.lendable for item in items] == [None, False]


@pytest.mark.parametrize("home", [{"key": "TECH-SHADOW"}, {"key": "OFFICE", "fields": {"shadowed": True}}])
@ensureDeferred
async def test_a_shadowed_symphony_item_stays_hidden_while_it_is_lent(home):
    item = {"fields": {"homeLocation": home, "currentLocation": {"key": "CHECKEDOUT"}}}
    body = {"fields": {"callList": [{"fields": {"itemList": [item]}}]}}
    assert [item.suppressed for item in await replayed(vendors.Symphony, body)] == [True]


@ensureDeferred
async def test_symphony_online_items_and_order_stubs_are_not_on_a_shelf():
    def call(call_number, barcode, place):
        item = {"barcode": barcode, "homeLocation": {"key": place}, "currentLocation": {"key": place}}
        return {"fields": {"dispCallNumber": call_number, "itemList": [{"fields": item}]}}

    calls = [call("XX(77.1)", "77-1001", "STACKS"), call("Q1 EB", "77-3001", "INTERNET")]
    items = await replayed(vendors.Symphony, {"fields": {"callList": calls}})
    assert [(item.barcode, item.status, item.call_number) for item in items] == [("77-1001", "on_order", "")]


@ensureDeferred
async def test_an_eight_digit_sierra_number_keeps_its_last_digit():
    records = {"21000001": ONE["1"], "2100000": [LiveItem(id="2", barcode="OTHER")]}
    with vendors.Sierra(records) as sierra:
        assert [item.barcode for item in await items_of(sierra.table, "b21000001")] == ["A"]
