import pytest

from tests.support.consortium import consortium


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    with consortium(folder, 'daia = ["river"]', 'cors = ["https://opac.example"]') as running:
        yield running
        assert "Traceback" not in running.log
