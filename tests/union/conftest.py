import pytest

from tests.support.postgres import postgres
from tests.support.union import Union


@pytest.fixture(scope="session")
def server():
    with postgres() as running:
        yield running


@pytest.fixture(params=["sqlite", "postgres"])
def union(request, tmp_path):
    """Every test that takes this runs on both engines."""
    url = request.getfixturevalue("server").new_database() if request.param == "postgres" else ""
    return Union(tmp_path, url)


@pytest.fixture
def local(tmp_path):
    return Union(tmp_path)


@pytest.fixture
def county(local):
    """A Koha that Ashby and Birch share, beside the members that have their own systems."""
    local.table["systems"] = {"county": {"dialect": "koha", "catalog": {"type": "marc"}}}
    local.table["members"] |= {
        "ashby": {"system": "county", "libraries": ["ASH"]},
        "birch": {"system": "county", "libraries": ["BIR"]},
    }
    return local


@pytest.fixture
def north_koha(local):
    local.table["members"]["north"]["dialect"] = "koha"
    return local
