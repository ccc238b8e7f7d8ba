"""The public contract, on every adapter. The databases' turn is in test_sql.py."""

import csv
from contextlib import contextmanager

import pytest
import pytest_twisted

from onshelf import registry
from onshelf.plugin_contract import AvailabilityContract
from tests.support import vendors
from tests.support.sip2 import Sip2Server

HTTP = ["Koha", "Folio", "FolioEdge", "Alma", "Sierra", "Polaris", "Symphony", "SymphonySoap", "Daia"]
HTTP += ["PolarisStaff", "SymphonySoapLogin", "Ncip", "NcipByBarcode", "NcipByItemId", "NcipToolkit"]


class TestHttp(AvailabilityContract):
    @pytest.fixture(autouse=True, params=HTTP)
    def choose(self, request):
        self.vendor = getattr(vendors, request.param)

    @contextmanager
    def serve(self, records):
        with self.vendor(records) as vendor:
            yield vendor.table


class TestSip2(AvailabilityContract):
    @contextmanager
    def serve(self, records):
        items = {
            item.barcode: {"status": "04", "AH": f"{item.due:%Y%m%d}    235900"} if item.due else "03"
            for items in records.values()
            for item in items
        }
        with Sip2Server(items, password=vendors.SECRET, needs_checksums=True) as server:
            yield {
                "type": "sip2",
                "address": server.address,
                "user": "u",
                "password": vendors.SECRET,
                "checksums": True,
            }


class TestFile(AvailabilityContract):
    @pytest.fixture(autouse=True, params=["record", "barcode", "item_id"])
    def choose(self, request, tmp_path):
        self.key, self.path = request.param, tmp_path / "status.csv"

    @contextmanager
    def serve(self, records):
        with self.path.open("w", newline="") as file:
            rows = [(key, i.id, i.barcode, i.status, i.due) for key, items in records.items() for i in items]
            csv.writer(file).writerows([("record_id", "item_id", "barcode", "status", "due"), *rows])
        yield {"type": "file", "path": str(self.path), "key": self.key}
        self.path.unlink()


def test_no_adapter_is_left_out():
    tested = {getattr(vendors, name).settings.get("type", name.lower()) for name in HTTP}
    assert tested | {"sip2", "file", "sql"} == set(registry.names("availability"))


@pytest_twisted.ensureDeferred
async def test_the_contract_catches_a_list_that_is_cut_short():
    class Cut(AvailabilityContract):
        @contextmanager
        def serve(self, records):
            with vendors.Koha({key: items[:20] for key, items in records.items()}) as vendor:
                yield vendor.table

    with pytest.raises(AssertionError, match="20 items, not 1200"):
        await Cut().test_a_long_list_comes_back_whole()
