"""The whole path on real records: Zebra and a loaded file in, one merged title with live status out."""

import json
import re

import pytest
from lxml import etree

from onshelf.files import read_records
from onshelf.marc import iso2709
from tests.support.needs import shared
from tests.support.records import record
from tests.support.server import serving
from tests.support.sip2 import Sip2Server
from tests.support.z3950 import yaz_client
from tests.support.zebra import zebra

MARC = {"m": "http://www.loc.gov/MARC21/slim", "s": "http://www.loc.gov/zing/srw/"}
ON_LOAN = {"status": "04", "AH": "20270115    120000", "CF": "2"}


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    """Zebra has Penn State's records. The loaded member has Princeton's, and one of Penn State's."""
    folder = tmp_path_factory.mktemp("main")
    penn_state = list(read_records(shared("data/holdings/penn-state/sample_psucat.mrc.gz")))
    princeton = shared("data/holdings/princeton-alma/alma_marc_records.xml.gz")
    book = next(
        each for each in penn_state if each.value("020", "a").isdecimal() and len(each.find("949")) == 1
    )
    holding = record("852 0# $b Annex $h Z1 $i .A1\n876 ## $a i1 $p LOCAL0001").fields
    (folder / "copy.mrc").write_bytes(iso2709.write(book.without({"949"}).extended(holding)))

    with (
        zebra(folder / "zebra", penn_state) as remote,
        Sip2Server({"LOCAL0001": ON_LOAN}, default="03") as sip2,
    ):
        circulation = (
            f'availability = {{ type = "sip2", address = "{sip2.address}", user = "u", password = "p" }}'
        )
        config = f"""
            [members.local]
            dialect = "alma"
            catalog = {{ type = "marc", files = [{json.dumps(str(princeton))}, "copy.mrc"] }}
            {circulation}
            [members.remote]
            dialect = "symphony"
            catalog = {{ type = "z3950", address = "{remote.address}", database = "Default" }}
            {circulation}
        """
        with serving(folder, config, "deadline = 30") as server:
            yield server, book.value("020", "a"), book.value("949", "i")


def test_yaz_client_gets_one_title_with_both_holdings_as_marc(scene):
    server, isbn, barcode = scene
    output = yaz_client(f"open {server.address}/all", "format usmarc", f"find @attr 1=7 {isbn}", "show 1")
    assert "Number of hits: 1," in output
    assert sorted(re.findall(r"^852 .*?\$a (\w+)", output, re.MULTILINE)) == ["local", "remote"]
    assert re.search(
        r"^999 +\$a local .*\$p LOCAL0001 \$s on_loan \$d 2027-01-15 \$h 2", output, re.MULTILINE
    )
    assert re.search(rf"^999 +\$a remote .*\$p {barcode} .*\$s available .*\$o live", output, re.MULTILINE)
    assert not re.search("^949", output, re.MULTILINE)


def test_yaz_client_gets_the_same_as_opac(scene):
    server, isbn, barcode = scene
    output = yaz_client(f"open {server.address}/all", "format opac", f"find @attr 1=7 {isbn}", "show 1")
    holdings = {
        re.search(r"nucCode: (\w+)", part)[1]: re.findall(r"(?:availableNow|itemId): (\w+)", part)
        for part in output.split("Data holdings")[1:]
    }
    assert holdings == {"local": ["0", "LOCAL0001"], "remote": ["1", barcode]}


def test_sru_gets_the_same(scene):
    server, isbn, barcode = scene
    _, _, body = server.get("/all", version="1.2", operation="searchRetrieve", query=f"bath.isbn={isbn}")
    response = etree.fromstring(body)
    assert response.findtext("s:numberOfRecords", namespaces=MARC) == "1"
    items = {
        tuple(field.findtext(f"m:subfield[@code='{code}']", namespaces=MARC) for code in "aps")
        for field in response.iterfind(".//m:datafield[@tag='999']", MARC)
    }
    assert items == {("local", "LOCAL0001", "on_loan"), ("remote", barcode, "available")}


def test_a_title_that_only_one_member_has_is_found_too(scene):
    server, _, _ = scene
    report = server.search("dc.title = slickrock")
    assert [member["state"] for member in report["members"]] == ["ok", "ok"]
    assert {source["member"] for title in report["titles"] for source in title["sources"]} == {"local"}
