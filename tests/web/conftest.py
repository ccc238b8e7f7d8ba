from functools import partial

import pytest

from tests.support.consortium import consortium
from tests.support.server import ONSHELF, Server, free_port
from tests.web.pages import Page, odd_member


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("web")
    with consortium(folder, odd_member(folder)) as running:
        yield running
    assert "Traceback" not in running.log


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    port = free_port()
    log = tmp_path_factory.mktemp("demo") / "demo.log"
    with Server([*ONSHELF, "demo", "--port", str(port)], port, log) as running:
        yield running


@pytest.fixture
def page(server):
    return partial(Page, server)
