"""Fixtures for every pytest suite."""

from contextlib import ExitStack

import pytest

from support.origin import Origin
from support.server import Server, only_loopback


def pytest_sessionstart():
    if not only_loopback():
        raise pytest.UsageError("SDKs could reach the real cloud from here: use tests/run")


@pytest.fixture(scope="session")
def server():
    """A server with default settings, shared by tests that keep to their own buckets."""
    server = Server.start()
    yield server
    assert server.stop() == 0, server.log()


@pytest.fixture
def start_server():
    """Starts servers for a test that needs its own flags, clock or log."""
    with ExitStack() as stack:

        def start(*flags):
            server = Server.start(*flags)
            stack.callback(server.stop)
            return server

        yield start


@pytest.fixture
def origin():
    with Origin() as origin:
        yield origin
