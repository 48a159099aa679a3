"""Hosts that are not storage: reached by the command, refused under --offline, and lent to nobody else."""

import contextlib
import os

import pytest

from capture.world import GLIBC, LISTING, MUSL, SERVICE, STORAGE, finish, localcos_run, web_server
from support.network import SUBNET
from support.server import Server


@contextlib.contextmanager
def running(*command):
    server = Server([*command, "sh", "-c", 'echo "listening on $LOCALCOS_URL"; exec sleep 60'])
    try:
        yield server
    finally:
        server.stop()


@pytest.mark.parametrize("fetch", [GLIBC, MUSL], ids=["glibc", "musl"])
def test_offline_in_the_kernel(machine, user, far, fetch):
    def reach(flags, host):
        return finish(*machine, *user, *localcos_run(*flags), fetch, host, "8000")

    assert "200 OK" in reach([], "far.test").stdout
    assert LISTING in reach(["--offline"], STORAGE).stdout
    for host, symptom in [("far.test", "unknown name"), (far.address, "Permission denied")]:
        refused = reach(["--offline"], host)
        assert symptom in refused.stdout
        assert refused.stderr.count(f"--allow-outbound {host}") == 1
        assert "200 OK" in reach(["--offline", "--allow-outbound", f"{host}:8000"], host).stdout
        assert "Permission denied" in reach(["--offline", "--allow-outbound", f"{host}:1"], host).stdout


def test_offline_leaves_this_machine_open(machine, user):
    assert "the service" in finish(*machine, *user, *localcos_run("--offline"), GLIBC, SERVICE, "80").stdout


def test_users_proxy_and_exceptions_hold(machine, user, name_server):
    name_server.addresses["db.rds.aliyuncs.com"] = SERVICE
    own = ["env", "http_proxy=http://127.0.0.4:3128", "no_proxy=.aliyuncs.com,.myqcloud.com"]
    urls = ["http://packages.test/", "http://db.rds.aliyuncs.com/", f"http://{STORAGE}/"]
    with web_server("127.0.0.4", "the company", 3128) as asked:
        ran = finish(*machine, *user, *own, *localcos_run(), "curl", "-sS", *urls)
    assert ran.stdout.startswith("the companythe service")
    assert LISTING in ran.stdout
    assert asked == ["packages.test"]


def test_proxy_is_closed_to_other_machines(machine, user, far):
    with running(*machine, *user, *localcos_run("--listen", "0.0.0.0:0")) as server:
        ask = ["curl", "-sS", "--proxy", f"http://{SUBNET}.1:{server.port}", "http://service.test/"]
        assert "AccessDenied" in finish(*far.enter, *ask).stdout
        assert finish(*user, *ask).stdout == "the service"


def test_proxy_is_closed_to_other_users(machine, user):
    with running(*machine, *user, *localcos_run()) as server:
        ask = ["curl", "-sS", "--proxy", server.url, "http://service.test/"]
        assert finish(*user, *ask).stdout == "the service"
        # Under `unshare -r` there is only one user.
        is_another = finish(*user, "id", "-u").stdout != f"{os.getuid()}\n"
        assert ("AccessDenied" in finish(*ask).stdout) == is_another


def test_inherited_proxy_that_is_the_server_itself_is_ignored(machine, user):
    run = localcos_run("--listen", "127.0.0.1:9400")
    ran = finish(*machine, *user, "env", "http_proxy=http://127.0.0.1:9400", *run, "curl", "-sS", "service.test")
    assert ran.stdout == "the service", ran.stderr
