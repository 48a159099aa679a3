"""Old versions of Node and Python load the hooks too. ../clients has Java 8."""

import os
from pathlib import Path

import pytest

from capture.world import BUILT, HOOKS, LISTING, NO_PROXY, SERVICE, STORAGE, finish, localcos_run

NODES = {name: Path(__file__).parent / "node_modules" / name / "bin/node" for name in ["node10", "node12"]}
PYTHONS = {f"python{version}": BUILT / "pythons" / version / "bin/python" for version in ["2.7", "3.6"]}
NODE_FETCH = """
const url = process.argv[1];
require(url.split(":")[0]).get(url, (response) => response.pipe(process.stdout));
"""
PYTHON_FETCH = """
import sys
urllib = __import__("urllib2") if sys.version_info < (3,) else __import__("urllib.request").request
print(urllib.urlopen(sys.argv[1]).read())
"""
FETCHERS = {
    **{name: [node, "-e", NODE_FETCH] for name, node in NODES.items()},
    **{name: [python, "-c", PYTHON_FETCH] for name, python in PYTHONS.items()},
}


@pytest.fixture(params=FETCHERS)
def fetch(request):
    return [*NO_PROXY, *FETCHERS[request.param]]


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_storage_is_captured_and_the_hook_prints_nothing(machine, decoy, fetch, scheme):
    ran = finish(*machine, *localcos_run(*HOOKS), *fetch, f"{scheme}://{STORAGE}/")
    assert LISTING in ran.stdout, ran.stderr
    assert decoy == []
    assert [line for line in ran.stderr.splitlines() if "localcos: " not in line and " INFO " not in line] == []


def test_other_hosts_are_reached_unless_offline_refuses_them(machine, fetch):
    for flags in [[], ["--offline", "--allow-outbound", "service.test"]]:
        ran = finish(*machine, *localcos_run(*HOOKS, *flags), *fetch, "http://service.test/")
        assert "the service" in ran.stdout, ran.stderr
    refused = finish(*machine, *localcos_run(*HOOKS, "--offline"), *fetch, "http://service.test/")
    assert "--offline refuses service.test" in refused.stderr


@pytest.mark.parametrize("node", NODES)
def test_node_lookups_with_promises(machine, node):
    program = f"""
        const found = ["{STORAGE}", "service.test"].map((host) => require("dns").promises.lookup(host));
        Promise.all(found).then((all) => console.log(all.map((one) => one.address).join()));
    """
    ran = finish(*machine, *localcos_run(*HOOKS), NODES[node], "-e", program)
    assert ran.stdout == f"127.94.0.1,{SERVICE}\n", ran.stderr


@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize("host", ["name", "socket.gethostbyname(name)"])
def test_python_socket_with_a_timeout(machine, python, host):
    program = f"""
import socket
name, stream = "{STORAGE}", socket.socket()
stream.settimeout(30)
stream.connect(({host}, 80))
stream.sendall(b"GET / HTTP/1.0\\r\\nHost: {STORAGE}\\r\\n\\r\\n")
print(stream.makefile().read())
"""
    ran = finish(*machine, *localcos_run(*HOOKS), PYTHONS[python], "-c", program)
    assert LISTING in ran.stdout, ran.stderr


@pytest.mark.parametrize("python", PYTHONS)
def test_users_own_sitecustomize_runs_beside_the_hook(machine, tmp_path, python):
    # Python 2 runs it in the namespace of the hook's own sitecustomize.
    (tmp_path / "sitecustomize.py").write_text("print('own python')\nos = sys = socket = None")
    command = [*machine, *localcos_run(*HOOKS), *NO_PROXY, *FETCHERS[python], f"https://{STORAGE}/"]
    ran = finish(*command, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert ran.stdout.startswith("own python\n")
    assert LISTING in ran.stdout, ran.stderr
