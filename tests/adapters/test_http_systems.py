"""What every adapter over HTTP must survive: refusals, expiry, throttling, false successes and bad TLS."""

import itertools
import json
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest_twisted import ensureDeferred
from twisted.internet import reactor

from onshelf.model import State
from onshelf.net.deadline import gather, sleep
from onshelf.plugin import LiveItem, Reply
from onshelf_adapters.availability import replies
from tests.support import vendors
from tests.support.adapters import ask_once, asking, items_of
from tests.support.certificates import certificates
from tests.support.vendors import PATRON, SECRET

WITH_FLAGS = [vendors.Koha, vendors.Folio, vendors.Sierra, vendors.Symphony, vendors.PolarisStaff]
WITH_TOKENS = [*WITH_FLAGS, vendors.SymphonySoapLogin]
ALL = [
    *WITH_TOKENS,
    vendors.FolioEdge,
    vendors.Alma,
    vendors.Polaris,
    vendors.SymphonySoap,
    vendors.Ncip,
    vendors.Daia,
]
RECORDS = {str(n): [LiveItem(id=str(n), barcode=f"B{n}")] for n in range(1, 100)}
each_vendor = pytest.mark.parametrize("kind", ALL)


@each_vendor
@ensureDeferred
async def test_wrong_credentials_fail_and_are_not_repeated_back(kind, caplog):
    with kind(RECORDS) as vendor:
        table = {key: "wrong-word" if value == SECRET else value for key, value in vendor.table.items()}
        found, outcome = await ask_once(table, "1")
    assert (found, outcome.state) == ({}, State.ERROR)
    assert not [word for word in ("wrong-word", SECRET, PATRON) if word in outcome.message + caplog.text]


@each_vendor
@ensureDeferred
async def test_a_wrong_url_is_not_an_unknown_record(kind):
    with kind(RECORDS) as vendor:
        found, outcome = await ask_once(vendor.table | {"url": vendor.url + "/opac"}, "1")
    assert (found, outcome.state) == ({}, State.ERROR)
    assert "404" in outcome.message


@each_vendor
@ensureDeferred
async def test_errors_under_http_200_are_failures_and_are_not_cached(kind, caplog):
    pages = [
        "<html><body>Down</body></html>",
        "<p>Down<br>",
        "",
        "null",
        {"message": "Down"},
        {"error": f"{PATRON}: {SECRET}"},
    ]
    with kind(RECORDS) as vendor:
        for page in pages:
            async with asking(vendor.table | {"cache_seconds": 60}) as ask:
                vendor.script = [(200, page)]
                found, outcome = await ask("1")
                assert (found, outcome.state) == ({}, State.ERROR), page
                assert PATRON not in outcome.message
                found, _ = await ask("1")
                assert len(found["1"]) == 1
                assert PATRON not in repr(found)
    assert not caplog.text, "none of these is a crash"


@pytest.mark.parametrize(
    ("kind", "reply", "told"),
    [
        (vendors.Polaris, (200, {"PAPIErrorCode": -9, "ErrorMessage": "SQL timeout"}), "-9"),
        (vendors.Polaris, (200, {"PAPIErrorCode": -1, "ErrorMessage": "Failure"}), "-1"),
        (vendors.Alma, vendors.Alma.error(200, "401652"), "401652"),
        (vendors.Folio, (200, {"holdings": [], "errors": [{"code": "500"}]}), "500"),
        (
            vendors.Ncip,
            vendors.Ncip.message(vendors.Ncip.problem("Temporary Processing Failure")),
            "Temporary",
        ),
        (vendors.Ncip, vendors.Ncip.message(vendors.Ncip.problem("Unsupported Service")), 'key = "barcode"'),
        (vendors.Sierra, (404, {"code": 111}), "404"),
        (vendors.Koha, (404, {"errors": [{"message": "Not Found", "path": "/"}]}), "404"),
        (vendors.Symphony, (404, "404 page not found"), "404"),
        (vendors.Daia, (301, "", {"Location": "/daia/"}), "check the url"),
    ],
)
@ensureDeferred
async def test_a_vendors_own_error_is_named(kind, reply, told):
    with kind(always=reply) as vendor:
        found, outcome = await ask_once(vendor.table, "1")
    assert not found
    assert told in outcome.message


@pytest.mark.parametrize("kind", WITH_TOKENS)
@ensureDeferred
async def test_one_token_serves_all_and_one_replaces_it(kind):
    with kind(RECORDS) as vendor:
        async with asking(vendor.table) as ask:
            for sign_ins in (1, 2):
                found, _ = await ask(*list(RECORDS)[:60])
                assert (len(found), vendor.sign_ins) == (60, sign_ins)
                vendor.tokens.clear()


@ensureDeferred
async def test_a_token_is_renewed_before_it_is_refused():
    with vendors.Sierra(RECORDS, lifetime=1) as vendor:
        async with asking(vendor.table) as ask:
            await ask("1")
            await sleep(reactor, 1)
            await ask("2")
    assert (vendor.sign_ins, len(vendor.requests)) == (2, 2)


@each_vendor
@ensureDeferred
async def test_throttling_is_waited_out_only_inside_the_deadline(kind):
    with kind(RECORDS, script=[(429, "")]) as vendor:
        async with asking(vendor.table) as ask:
            assert len((await ask("1"))[0]["1"]) == 1
            vendor.script = [(429, "", {"Retry-After": "120"})]
            before = len(vendor.requests)
            assert [(await ask("2"))[1].state for _ in range(2)] == [State.THROTTLED] * 2
    assert len(vendor.requests) == before + 1


@ensureDeferred
async def test_the_limit_on_xml_depth_is_the_configured_one():
    with vendors.Ncip(RECORDS) as vendor:
        _, outcome = await ask_once(vendor.table, "1", limits={"xml_depth": 4})
    assert outcome.message == "its reply is deeper than limits.xml_depth"


@ensureDeferred
async def test_sierra_throttles_by_name():
    with vendors.Sierra(
        RECORDS, script=[(500, {"code": 138, "name": "Rate exceeded for endpoint"})]
    ) as vendor:
        assert len(await items_of(vendor.table, "1")) == 1


@pytest.mark.parametrize(("remaining", "more", "calls"), [(20, {}, 19), (20, {"reserve": 15}, 5), (0, {}, 1)])
@ensureDeferred
async def test_almas_quota_is_not_drained(remaining, more, calls):
    if time.time() % 3600 > 3590:
        await sleep(reactor, 10)  # on the hour, it would look again
    with vendors.Alma(RECORDS, remaining=remaining) as vendor:
        async with asking(vendor.table | more | {"rate": 1000}) as ask:
            outcomes = [(await ask(key))[1] for key in list(RECORDS)[:25]]
    assert len(vendor.requests) == calls
    assert outcomes[-1].state is State.THROTTLED
    assert "daily API quota" in outcomes[-1].message


@ensureDeferred
async def test_the_daily_budget_counts_calls():
    with vendors.Polaris(RECORDS) as vendor:
        found, outcome = await ask_once(vendor.table | {"daily_budget": 3, "connections": 1}, *"12345")
    assert (len(found), len(vendor.requests), outcome.state) == (3, 3, State.THROTTLED)


@pytest.mark.parametrize(
    ("kind", "page"),
    [
        (vendors.Koha, lambda n: (200, [{"item_id": n}], {"X-Total-Count": 10**8})),
        (vendors.Alma, lambda n: (200, {"item": [{"link": n}], "total_record_count": 10**8})),
        (vendors.Sierra, lambda n: (200, {"entries": [{"id": n}] * 500})),
        (vendors.Daia, lambda n: (200, {"document": [{"id": n}]}, {"Link": '</?id=1>; rel="next"'})),
        (
            vendors.Ncip,
            lambda n: vendors.Ncip.message(
                vendors.tag("LookupItemSetResponse", vendors.tag("NextItemToken", str(n)))
            ),
        ),
    ],
)
@pytest.mark.parametrize("pages", [itertools.count, lambda: itertools.repeat(1)])
@ensureDeferred
async def test_paging_for_ever_is_cut_off(kind, page, pages, monkeypatch):
    monkeypatch.setattr(replies, "_MOST_PAGES", 10)
    numbers = pages()
    with kind(look_up=lambda _: page(next(numbers))) as vendor:
        found, outcome = await ask_once(vendor.table | {"rate": 1000}, "1")
    assert (found, outcome.message) == ({}, "its list of items does not end")


@each_vendor
@ensureDeferred
async def test_tls_is_verified(kind, tmp_path):
    made = certificates(tmp_path)
    with kind(RECORDS, tls=made.server) as vendor:
        _, outcome = await ask_once(vendor.table, "1")
        assert "certificate" in outcome.message
        assert not (vendor.requests or vendor.sign_ins)
        assert len(await items_of(vendor.table | {"ca_file": str(made.ca)}, "1")) == 1


@pytest.mark.parametrize("kind", [*WITH_FLAGS, vendors.Alma])
@ensureDeferred
async def test_suppressed_items_are_marked(kind):
    items = [LiveItem(id="1", barcode="A"), LiveItem(id="2", barcode="B", suppressed=True)]
    with kind({"1": items}) as vendor:
        assert [item.suppressed for item in await items_of(vendor.table, "1")] == [False, True]


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.text(),
        lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from("ab"), inner),
        max_leaves=8,
    ),
    st.text("0123456789-/:TZ+ Date()", max_size=30),
)
def test_any_shape_of_reply_can_be_walked(value, text):
    node = replies.read(Reply(200, {}, json.dumps(value).encode()))
    for found in [node.text("a.b", "b"), *node.texts("a", "b.a"), text]:
        assert (replies.number(found) or 0) >= 0
        day = replies.due_day(found, None)
        assert day is None or any(map(str.isdigit, found))


@pytest.mark.parametrize("kind", [vendors.Sierra, vendors.Folio, vendors.SymphonySoap, vendors.Ncip])
@pytest.mark.parametrize("odd", [b"\xff", b"\x1b", b"\\ud83d", b"&#x1B;"])
@ensureDeferred
async def test_an_odd_byte_costs_nothing_but_itself(kind, odd):
    def damaged(request):
        status, body = kind.look_up(vendor, request)
        text = body if isinstance(body, str) else json.dumps(body)
        return status, text.encode().replace(b"B1", b"B1" + odd)

    with kind(RECORDS, look_up=damaged) as vendor:
        found, outcome = await ask_once(vendor.table, "1", "2")
    assert (outcome.state, len(vendor.requests)) == (State.OK, 1)
    assert [item.barcode[:2] for (item,) in found.values()] == ["B1", "B2"]


@ensureDeferred
async def test_waiting_for_our_own_connection_is_throttled_and_leaves_the_breaker_closed():
    def slowly(request):
        time.sleep(0.1)
        return vendors.Polaris.look_up(vendor, request)

    with vendors.Polaris(RECORDS, look_up=slowly) as vendor:
        async with asking(vendor.table | {"connections": 1}) as ask:
            answers = await gather(ask(key, seconds=0.8) for key in list(RECORDS)[:24])
            assert {outcome.state for _, outcome in answers} == {State.OK, State.THROTTLED}
            assert (await ask("50"))[1].state is State.OK
