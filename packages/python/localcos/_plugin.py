"""The pytest plugin. pytest loads it for every project, so it does nothing until a test asks for the fixture."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Generator, Iterator

import pytest

from ._control import Localcos

if TYPE_CHECKING:
    from ._capture import Capture

MAX_REPORTED_LINES = 50
# The server of the test that is running.
_in_use: dict[pytest.Item, Localcos] = {}


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("localcos_buckets", "Buckets that every localcos test starts with", type="args")
    parser.addini("localcos_seed", "A folder of objects that every localcos test starts with")
    parser.addini("localcos_config", "A config file for localcos")
    parser.addini("localcos_args", "Further flags for localcos, such as --strict", type="args")


@pytest.fixture(scope="session")
def localcos_args(pytestconfig: pytest.Config) -> list[str]:
    """The server's flags, from pytest's settings. Override it to add those that are known only at run time."""
    flags = [f"--bucket={name}" for name in pytestconfig.getini("localcos_buckets")]
    flags += [f"--{name}={path}" for name in ["seed", "config"] if (path := pytestconfig.getini(f"localcos_{name}"))]
    return [*flags, *pytestconfig.getini("localcos_args")]


@pytest.fixture(scope="session")
def _localcos_server(pytestconfig: pytest.Config, localcos_args: list[str]) -> Iterator[tuple[Localcos, Capture]]:
    from ._capture import Capture
    from ._server import Server

    # As pytest's own paths are, those in its settings are relative to their file.
    server = Server(localcos_args, pytestconfig.inipath.parent if pytestconfig.inipath else pytestconfig.rootpath)
    try:
        yield server.control, Capture(server)
    finally:
        server.stop()


@pytest.fixture
def _localcos_capture(request: pytest.FixtureRequest, _localcos_server: tuple[Localcos, Capture]) -> Iterator[Localcos]:
    control, capture = _localcos_server
    control.reset()
    _in_use[request.node] = control
    with capture.active():
        yield control


@pytest.fixture
def localcos(_localcos_capture: Localcos) -> Localcos:
    """A clean stand-in for COS and OSS, which this test's SDKs reach with no settings."""
    return _localcos_capture


@pytest.hookimpl(tryfirst=True)
def pytest_fixture_setup(fixturedef: Any, request: pytest.FixtureRequest) -> None:
    """Captures the test's other fixtures too, in whatever order the test names them."""
    name = "_localcos_capture"
    if fixturedef.scope == "function" and fixturedef.argname != name and name in request.fixturenames:
        request.getfixturevalue(name)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item, call: Any) -> Generator[None, Any, None]:
    report = (yield).get_result()
    control = _in_use.pop(item, None) if call.when == "teardown" else _in_use.get(item)
    if control is None or not report.failed:
        return
    try:
        lines = control.report().splitlines()
    except Exception as error:  # Raised from here, it would end the whole run.
        lines = [str(error)]
    if len(lines) > MAX_REPORTED_LINES:
        lines = [f"({len(lines) - MAX_REPORTED_LINES} earlier lines are left out)", *lines[-MAX_REPORTED_LINES:]]
    if lines:
        report.sections.append(("localcos: refusals, faults and cautions", "\n".join(lines)))
