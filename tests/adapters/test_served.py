"""Adapters behind the real server: ours, and the guide's example installed as a third party's."""

import json
import os
import re
import shutil
import subprocess
import sys
from datetime import date

from onshelf import plugin
from onshelf.marc import iso2709
from onshelf.plugin import LiveItem
from tests.support import vendors
from tests.support.needs import ROOT
from tests.support.records import record
from tests.support.server import onshelf, serving

EXAMPLE = ROOT / "examples/onshelf-shelfmark"


def member(folder, table):
    books = [
        f"001 {n}\n245 00 $a Tides of the {sea}\n852 ## $b main $h GC{n}\n876 ## $p B{n}\n876 ## $p H{n}"
        for n, sea in enumerate(["Baltic", "Adriatic", "Pacific"], 1)
    ]
    (folder / "m.mrc").write_bytes(b"".join(iso2709.write(record(book)) for book in books))
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in table.items())
    catalog = 'catalog = { type = "marc", files = ["m.mrc"] }'
    return f'[members.m]\ntimezone = "Pacific/Honolulu"\n{catalog}\n[members.m.availability]\n{keys}\n'


def items(title):
    return [item for holding in title["holdings"] for item in holding["items"]]


def test_a_record_keyed_system_from_request_to_report(tmp_path):
    def held(n, *more, due=None):
        shelf = {"location_code": "main"}
        hidden = LiveItem(id=f"9{n}", barcode=f"H{n}", suppressed=True, **shelf)
        return [LiveItem(id=str(n), barcode=f"B{n}", due=due, **shelf), hidden, *more]

    due, new = date(2031, 1, 15), LiveItem(id="7", barcode="NEW", location_code="main")
    records = {"1": held(1), "2": held(2, due=due), "3": held(3, new, due=due)}
    with (
        vendors.Sierra(records) as sierra,
        serving(tmp_path, member(tmp_path, sierra.table | {"cache_seconds": 0})) as server,
    ):
        page = server.search("tides", count=1)
        assert [each.query["bibIds"] for each in sierra.requests] == [page["titles"][0]["sources"][0]["id"]]

        (title,) = server.search("pacific")["titles"]
        assert {(i["barcode"], i["status"], i.get("due"), i["source"]) for i in items(title)} == {
            ("B3", "on_loan", "2031-01-14", "live"),
            ("NEW", "available", None, "live"),
        }
        free = server.search("tides", available="true")
        assert sorted(title["sources"][0]["id"] for title in free["titles"]) == ["1", "3"]
        assert (free["total"], free["total_is_exact"]) == (2, True)

        sierra.always = 500, f"{vendors.SECRET} {vendors.PATRON}"
        down = server.search("pacific")
        assert (down["members"][0]["state"], down["members"][0]["availability"]["state"]) == ("ok", "error")
        last_known = [(i["status"], i["source"], i["unanswered"]) for i in items(down["titles"][0])]
        assert last_known == [(i["status"], "live", True) for i in items(title)]
        told = json.dumps([page, free, down]) + server.log + server.get("/metrics")[2].decode()
    assert not [word for word in (vendors.SECRET, vendors.PATRON, "H3", *sierra.tokens) if word in told]


def test_the_guides_adapter_is_found_by_its_entry_point_and_passes_the_contract(tmp_path):
    guide = (ROOT / "docs/writing-an-adapter.md").read_text()
    assert (EXAMPLE / "onshelf_shelfmark.py").read_text() in guide
    source, target = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "target"
    offline = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", target, source], check=True)
    environment = os.environ | {"PYTHONPATH": str(target)}
    (source / "onshelf_shelfmark.py").unlink()

    tests = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=source, env=environment, capture_output=True, text=True
    )
    assert "6 passed" in tests.stdout, tests.stdout

    with vendors.Vendor(
        always=(200, {"copies": [{"record": "1", "barcode": "B1", "state": "shelf"}]})
    ) as system:
        config = tmp_path / "onshelf.toml"
        config.write_text(member(tmp_path, {"type": "shelfmark", "url": system.url, "api_key": "k"}))
        done = onshelf("search", "-c", config, "baltic", "--json", env=environment)
    assert items(json.loads(done.stdout)["titles"][0])[0]["status"] == "available"


def test_the_guide_promises_exactly_the_public_names():
    promise = (
        (ROOT / "docs/writing-an-adapter.md").read_text().split("## What is promised")[1].split("\n## ")[0]
    )
    promised = set(re.findall(r"`(\w+)`", promise))
    assert set(plugin.__all__) <= promised
    for kind in (plugin.CirculationSystem, plugin.HttpSystem, plugin.LiveItem, plugin.Token):
        assert {name for name in vars(kind) if not name.startswith("_")} <= promised
    rows = re.findall(r"^\| `(\w+)` \|(.*)", promise, re.MULTILINE)
    set_when_made = ("settings", "context", "state")
    gone = [
        (name, member)
        for name, text in rows
        for member in re.findall(r"`(\w+)`", text)
        if not hasattr(getattr(plugin, name), member) and member not in [*plugin.__all__, *set_when_made]
    ]
    assert rows
    assert gone == []
