import pytest

from tests.support.consortium import consortium


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with consortium(tmp_path_factory.mktemp("sru"), "[limits]\npage_size = 15") as running:
        yield running
        assert "Traceback" not in running.log
