"""/status and /metrics show stale exports and status files, failed loads and members that are not loaded."""

import os
import time

from onshelf.marc import iso2709
from tests.support.server import onshelf, serving, wait_until
from tests.support.union import book
from tests.web.pages import Page

DAY = 24 * 3600
CONFIG = """
members.fresh.catalog = { type = "marc", files = ["fresh.mrc"] }
members.new.catalog = { type = "marc", files = ["not-yet.mrc"] }
[members.old]
catalog = { type = "marc", files = ["old.mrc"] }
availability = { type = "file", path = "status.csv" }
"""


def gauges(server):
    lines = server.get("/metrics")[2].decode().splitlines()
    return {
        name: float(value) for name, _, value in (line.rpartition(" ") for line in lines if line[0] != "#")
    }


def test_old_data_and_a_refused_load_are_shown(tmp_path):
    for name in "fresh.mrc", "old.mrc":
        (tmp_path / name).write_bytes(iso2709.write(book("b1", "Tides")))
    (tmp_path / "status.csv").write_text("record_id,barcode,status\nb1,31,Available\n")
    (tmp_path / "error.mrc").write_text("<html>Service unavailable</html>")
    for name, days in ("old.mrc", 40), ("status.csv", 9):
        os.utime(tmp_path / name, (time.time() - days * DAY - 60,) * 2)
    with serving(tmp_path, CONFIG) as server:
        before = gauges(server)
        assert onshelf("load", "fresh", tmp_path / "error.mrc", "-c", server.config).returncode == 1
        wait_until(lambda: gauges(server)['onshelf_load_failed{member="fresh"}'], "the failure to show")
        fresh, new, old = Page(server, "/status").texts("//tbody/tr")

    assert before['onshelf_export_age_seconds{member="old"}'] // DAY == 40
    assert before['onshelf_status_file_age_seconds{member="old"}'] // DAY == 9
    assert (
        before['onshelf_export_stale{member="old"}'] == before['onshelf_status_file_stale{member="old"}'] == 1
    )
    assert (
        before['onshelf_export_stale{member="fresh"}'] == before['onshelf_load_failed{member="fresh"}'] == 0
    )
    assert "is 40 days old" in old
    assert "status.csv is 9 days old" in old
    assert "was refused or failed" in fresh
    assert str(tmp_path) not in fresh
    assert "have not been loaded" in new
