import pytest

from tests.support.consortium import consortium


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with consortium(tmp_path_factory.mktemp("api"), server='cors = ["https://opac.example"]') as running:
        yield running
        assert "Traceback" not in running.log
