"""Root in a container lacks CAP_SYS_PTRACE, and so cannot redirect a command that changes its user."""

import shutil

import pytest

from capture.world import GLIBC, LISTING, MUSL, STORAGE, finish, localcos_run

WITHOUT_PTRACE = ["setpriv", "--inh-caps=-sys_ptrace", "--bounding-set=-sys_ptrace"]
STRICT = pytest.mark.parametrize("flags", [["--offline"], ["--capture", "kernel"]], ids=["offline", "kernel"])


@pytest.fixture(params=[GLIBC, MUSL], ids=["glibc", "musl"])
def fetch_as_user(request, user, tmp_path):
    program = tmp_path / "fetch"
    shutil.copy(request.param, program)
    # Under `unshare -r` there is only one user. A program whose file is unreadable is closed to tracing too.
    if finish(*user, "id", "-u").stdout == "0\n":
        program.chmod(0o111)
    return [*user, program]


def assert_cause_is_named(ran, outcome):
    (notice,) = [line for line in ran.stderr.splitlines() if "the kernel redirect misses fetch" in line]
    for part in [outcome, "changed its user", "--cap-add SYS_PTRACE"]:
        assert part in notice


def test_cause_and_remedy_are_named_and_the_process_keeps_working(machine, fetch_as_user):
    ran = finish(*machine, *WITHOUT_PTRACE, *localcos_run(), *fetch_as_user, "service.test", "80")
    assert ran.stdout.endswith("the service"), ran.stderr
    assert_cause_is_named(ran, "may reach the real cloud")


@STRICT
def test_lookups_fail_where_nothing_may_escape(machine, fetch_as_user, decoy, name_server, flags):
    ran = finish(*machine, *WITHOUT_PTRACE, *localcos_run(*flags), *fetch_as_user, STORAGE, "80")
    assert (ran.stdout, decoy, name_server.asked) == ("unknown name\n", [], [])
    assert_cause_is_named(ran, "look-ups over UDP fail")


@STRICT
def test_proxy_still_serves_such_a_process(machine, user, flags):
    ran = finish(*machine, *WITHOUT_PTRACE, *localcos_run(*flags), *user, "curl", "-sS", f"http://{STORAGE}/")
    assert LISTING in ran.stdout, ran.stderr


@STRICT
def test_process_is_captured_with_the_capability(machine, fetch_as_user, flags):
    ran = finish(*machine, *localcos_run(*flags), *fetch_as_user, STORAGE, "80")
    assert LISTING in ran.stdout, ran.stderr
    assert "SYS_PTRACE" not in ran.stderr
