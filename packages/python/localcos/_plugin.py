"""The pytest plugin. pytest loads it for every project, so it does nothing until a test asks for the fixture."""

from __future__ import annotations

from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, Generator, Iterator

import pytest

from ._control import Localcos, LocalcosError

if TYPE_CHECKING:
    from ._capture import Capture

MAX_REPORTED_LINES = 50
# The server of the test that is running.
_in_use: dict[pytest.Item, Localcos] = {}
# The flags and the server of each session that is captured as a whole.
_early_servers: dict[pytest.Config, tuple[list[str], Localcos]] = {}


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("localcos_buckets", "Buckets that every localcos test starts with", type="args")
    parser.addini("localcos_seed", "A folder of objects that every localcos test starts with")
    parser.addini("localcos_config", "A config file for localcos")
    parser.addini("localcos_args", "Further flags for localcos, such as --strict", type="args")
    parser.addini("localcos_capture", "What localcos captures: function (the default) or session", default="function")


def _flags(config: pytest.Config) -> list[str]:
    flags = [f"--bucket={name}" for name in config.getini("localcos_buckets")]
    flags += [f"--{name}={path}" for name in ["seed", "config"] if (path := config.getini(f"localcos_{name}"))]
    return [*flags, *config.getini("localcos_args")]


def _captures_session(config: pytest.Config) -> bool:
    scope = config.getini("localcos_capture")
    if scope not in ("function", "session"):
        raise pytest.UsageError(f"localcos_capture must be function or session, not {scope!r}")
    return bool(scope == "session")


@contextmanager
def _serving(config: pytest.Config, flags: list[str]) -> Iterator[tuple[Localcos, Capture]]:
    from ._capture import Capture
    from ._server import Server

    # As pytest's own paths are, those in its settings are relative to their file.
    server = Server(flags, config.inipath.parent if config.inipath else config.rootpath)
    try:
        yield server.control, Capture(server)
    finally:
        server.stop()


def _capture_session(config: pytest.Config) -> None:
    if config in _early_servers or not _captures_session(config):
        return
    stack = ExitStack()
    config.add_cleanup(stack.close)
    try:
        control, capture = stack.enter_context(_serving(config, _flags(config)))
    except LocalcosError as error:
        raise pytest.UsageError(str(error)) from None
    stack.enter_context(capture.active())
    _early_servers[config] = (_flags(config), control)
    stack.callback(_early_servers.pop, config)


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """A session is captured before conftest.py is imported, because an app often makes its client at import."""
    _capture_session(early_config)


def pytest_configure(config: pytest.Config) -> None:
    """The hook above is not called if a conftest.py loads this plugin."""
    _capture_session(config)


@pytest.fixture(scope="session")
def localcos_args(pytestconfig: pytest.Config) -> list[str]:
    """The server's flags, from pytest's settings. Override it to add those that are known only at run time."""
    return _flags(pytestconfig)


@pytest.fixture(scope="session")
def _localcos_server(
    pytestconfig: pytest.Config, localcos_args: list[str]
) -> Iterator[tuple[Localcos, Capture | None]]:
    """The capture is `None` if it is active already, for the whole session."""
    if pytestconfig in _early_servers:
        flags, control = _early_servers[pytestconfig]
        if localcos_args != flags:
            raise LocalcosError(
                "with localcos_capture = session the server starts before any fixture, so the fixture localcos_args "
                "cannot be overridden; put the flags in pytest's settings, or in LOCALCOS_* variables"
            )
        yield control, None
    else:
        with _serving(pytestconfig, localcos_args) as served:
            yield served


@pytest.fixture
def _localcos_capture(
    request: pytest.FixtureRequest, _localcos_server: tuple[Localcos, Capture | None]
) -> Iterator[Localcos]:
    control, capture = _localcos_server
    control.reset()
    _in_use[request.node] = control
    with capture.active() if capture else ExitStack():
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
