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
