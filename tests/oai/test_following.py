"""A harvester that follows the changes ends with the same titles as a fresh export."""

import subprocess
import time

import pytest
from lxml import etree

from onshelf.app.passwords import hash_password
from onshelf.marc import iso2709, marcxml
from tests.support.records import record
from tests.support.server import ONSHELF, onshelf, serving

TOML = f"""
    [members.north]
    catalog = {{ type = "marc", files = ["north.mrc"] }}
    [members.south]
    catalog = {{ type = "marc", files = ["south.mrc"] }}
    [accounts.south]
    password_hash = "{hash_password("south")}"
    databases = ["south"]
    [accounts.all]
    password_hash = "{hash_password("all")}"
    databases = ["all"]
    [limits]
    page_size = 2
    """
# Each night's books, as the word of each record's title. Records with the same word merge.
NIGHTS = [
    {"north": ["Tides", "Knots", "Gulls", "Dunes"], "south": ["Tides", "Reefs", "Kelp"]},
    {"north": ["Tides", "Knots", "Gulls", "Dunes"], "south": ["Tides", "Knots", "Kelp"]},  # a merge
    {"north": ["Sails", "Knots", "Gulls"], "south": ["Tides", "Knots", "Gulls"]},  # a split and a deletion
    {"north": ["Tides", "Knots", "Gulls", "Dunes"], "south": ["Reefs"]},
]


def write_files(folder, night):
    for member, words in night.items():
        books = (
            record(f"001 {n}\n035 ## $a (OCoLC){sum(word.encode())}\n245 10 $a {word}\n852 ## $b Stacks")
            for n, word in enumerate(words)
        )
        (folder / f"{member}.mrc").write_bytes(b"".join(map(iso2709.write, books)))


class Harvester:
    def __init__(self, server, database, **selection):
        self.server, self.database, self.selection = server, database, selection
        self.titles, self.deletions = {}, 0

    def ask(self, **arguments):
        account = {"x-username": self.database, "x-password": self.database}
        return etree.fromstring(
            self.server.get(f"/{self.database}", verb="ListRecords", **account, **arguments)[2]
        )

    def harvest(self, after_first_page=lambda: None):
        page = first = self.ask(metadataPrefix="marcxml", **self.selection)
        after_first_page()
        while True:
            assert [each.get("code") for each in page.iter("{*}error")] in ([], ["noRecordsMatch"])
            for each in page.iterfind("{*}ListRecords/{*}record"):
                id = each.findtext("{*}header/{*}identifier")
                if each[0].get("status") == "deleted":
                    self.deletions += self.titles.pop(id, None) is not None
                else:
                    self.titles[id] = marcxml.from_element(each.find("{*}metadata")[0])
            if not (token := page.findtext(".//{*}resumptionToken")):
                break
            page = self.ask(resumptionToken=token)
        self.selection["from"] = first.findtext("{*}responseDate")


def exported(config, *options):
    done = subprocess.run([*ONSHELF, "export", "-c", config, *options], capture_output=True, check=True)
    assert b"This covers the loaded records of" in done.stderr
    return done.stdout


def in_order(records):
    return sorted(each.pack() for each in records)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("following")
    write_files(folder, NIGHTS[0])
    with serving(folder, TOML) as running:
        yield running


def test_harvesters_follow_merges_splits_and_deletions(server):
    def load(night):
        write_files(server.config.parent, night)
        assert onshelf("load", "--force", "-c", server.config).returncode == 0

    whole, south = Harvester(server, "all"), Harvester(server, "south")
    in_set = Harvester(server, "all", set="south")
    time.sleep(1)  # so that the first load is earlier than every `from`
    for night in NIGHTS[1:]:
        south.harvest()
        in_set.harvest()
        whole.harvest(after_first_page=lambda night=night: load(night))
        for harvester in (whole, south, in_set):
            harvester.harvest()
        words = [
            sorted(each.value("245", "a") for each in one.titles.values()) for one in (whole, south, in_set)
        ]
        assert words == [sorted({*night["north"], *night["south"]}), *[sorted(night["south"])] * 2]
    assert min(whole.deletions, south.deletions, in_set.deletions) > 0

    collection = etree.fromstring(exported(server.config, "--format", "marcxml"))
    assert in_order(whole.titles.values()) == in_order(map(marcxml.from_element, collection))
    raw = exported(server.config, "--database", "south").split(b"\x1d")[:-1]
    assert in_order(south.titles.values()) == in_order(iso2709.parse(each + b"\x1d") for each in raw)


def test_accounts_are_obeyed(server):
    assert server.get("/all", verb="Identify")[0] == 401
    assert server.get("/all", verb="Identify", **{"x-username": "south", "x-password": "south"})[0] == 403
    refused = onshelf("export", "--account", "south", "-c", server.config)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert 'the account "south" may not search "all"' in refused.stderr
