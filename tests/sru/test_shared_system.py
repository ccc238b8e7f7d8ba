"""A member of a shared system is a database like any other, and shows nothing of its neighbour's."""

import pytest

from onshelf.formats.schemas import SCHEMAS
from onshelf.marc import iso2709
from tests.support.records import record
from tests.support.server import serving

TOML = """
    [systems.county]
    dialect = "koha"
    catalog = { type = "marc", files = ["county.mrc"] }
    [members.ashby]
    name = "Ashby Library"
    system = "county"
    libraries = ["ASH"]
    [members.birch]
    system = "county"
    libraries = ["BIR"]
    """
TIDES = """001 c1
    245 10 $a Tides.
    500 ## $a Gift of the Birch Society. $5 BIR
    952 ## $0 0 $1 0 $7 0 $9 1 $a ASH $b ASH $p 3001
    952 ## $0 0 $1 0 $7 0 $9 2 $a BIR $b BIR $p 4002
    999 ## $c 5"""


@pytest.fixture(scope="module")
def county(tmp_path_factory):
    folder = tmp_path_factory.mktemp("county")
    (folder / "county.mrc").write_bytes(iso2709.write(record(TIDES)))
    with serving(folder, TOML) as running:
        yield running


def test_explain_names_the_member(county):
    assert b"Holdings of Ashby Library<" in county.get("/ashby")[2]


@pytest.mark.parametrize(
    ("path", "params"),
    [
        *(("/{}", {"query": "tides", "recordSchema": one.name}) for one in SCHEMAS if one.name != "dc"),
        ("/{}", {"verb": "ListRecords", "metadataPrefix": "marcxml"}),
        ("/daia/{}", {"id": "ashby:5"}),
    ],
)
def test_each_format_has_only_the_databases_own_members(county, path, params):
    own, whole = (county.get(path.format(name), **params)[2].decode().lower() for name in ("ashby", "all"))
    assert "3001" in own and "4002" in whole
    assert "birch" in whole and "birch" not in own
