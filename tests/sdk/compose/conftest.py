import pytest

from compose.engine import running_engine
from compose.images import build_images
from compose.outside import NAMESERVER, outside_world


@pytest.fixture(scope="session")
def decoy_hits():
    with outside_world() as hits:
        yield hits


@pytest.fixture(scope="session", autouse=True)
def engine(decoy_hits):
    with running_engine(NAMESERVER):
        build_images()
        yield


@pytest.fixture(autouse=True)
def decoy(decoy_hits):
    """The ports of the decoy that this test has reached. A test that expects a connection must clear the list."""
    decoy_hits.clear()
    yield decoy_hits
    assert decoy_hits == [], "a connection reached the decoy for the cloud"
