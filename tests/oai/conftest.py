import pytest

from tests.support.consortium import consortium


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    more = '[databases.reshare]\nholdings = "reshare"\n[limits]\npage_size = 10'
    with consortium(tmp_path_factory.mktemp("oai"), more) as running:
        yield running
        assert "Traceback" not in running.log
