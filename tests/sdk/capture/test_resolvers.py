"""The kernel redirect, whichever way a program looks a name up. These programs know no proxy and have no hook."""

import json
import socketserver
import struct
import subprocess
import sys
import threading

import pytest

from capture.world import BUILT, DECOY, GLIBC, LISTING, MUSL, SERVICE, STORAGE, finish, localcos_run, web_server
from support.names import NAMESERVER, resolving

KERNEL = ["--capture", "kernel"]
LIBRARIES = pytest.mark.parametrize("fetch", [GLIBC, MUSL], ids=["glibc", "musl"])


def assert_caught(before, fetch):
    """Storage is caught and another service is reached, where without `run` the decoy answers."""
    assert "the decoy" in finish(*before, fetch, STORAGE, "80").stdout
    script = f"{fetch} {STORAGE} 80; {fetch} service.test 80; {fetch} missing.test 80"
    ran = finish(*before, *localcos_run(*KERNEL), "sh", "-c", script)
    assert LISTING in ran.stdout, ran.stderr
    assert ran.stdout.endswith("the serviceunknown name\n")


@LIBRARIES
def test_name_server_is_not_asked_about_storage(machine, user, name_server, decoy, fetch):
    assert_caught([*machine, *user], fetch)
    assert decoy == [STORAGE]
    name_server.asked.clear()
    finish(*machine, *user, *localcos_run(*KERNEL), fetch, STORAGE.upper() + ".", "80", check=True)
    assert name_server.asked == []


@LIBRARIES
@pytest.mark.parametrize(
    "servers",
    ["127.0.0.99", "192.0.2.53", "::1", "::1 127.0.0.99", ""],
    ids=["dead", "no route", "ipv6", "two", "none"],
)
def test_storage_needs_no_name_server(machine, user, etc, fetch, servers):
    (etc / "resolv.conf").write_text("".join(f"nameserver {server}\n" for server in servers.split()))
    ran = finish(*machine, *user, *localcos_run(*KERNEL), fetch, STORAGE, "80")
    assert LISTING in ran.stdout, ran.stderr


@LIBRARIES
def test_search_domain_with_a_wildcard(machine, user, etc, name_server, fetch):
    name_server.addresses["*.myqcloud.com.svc.test"] = DECOY
    (etc / "resolv.conf").write_text(f"nameserver {NAMESERVER}\nsearch svc.test\noptions ndots:9\n")
    assert_caught([*machine, *user], fetch)


@pytest.mark.usefixtures("lookups_over_tcp")
def test_name_server_over_tcp(machine, user):
    assert_caught([*machine, *user], GLIBC)


@LIBRARIES
def test_hosts_file_with_an_address_that_a_service_shares(etc, user, fetch):
    machine = resolving(etc, {STORAGE: "127.0.0.1", "service.test": "127.0.0.1"})
    with web_server("127.0.0.1", "shared") as asked:
        script = f"{fetch} {STORAGE} 80; {fetch} service.test 80; curl -sS --noproxy '*' https://{STORAGE}/"
        ran = finish(*machine, *user, *localcos_run(*KERNEL), "sh", "-c", script)
    assert ran.stdout.count(LISTING) == 2, ran.stderr
    assert "shared" in ran.stdout
    assert asked == ["service.test"]


def test_nscd(machine, user, etc):
    (etc / "nscd.conf").write_text("enable-cache hosts yes\nshared hosts yes\npersistent hosts no\n")
    # The trace shows that it is in use.
    script = f"""
        mount -t tmpfs tmpfs /run && mkdir /run/nscd
        nscd --foreground --config-file {etc}/nscd.conf & trap "kill $!" EXIT
        until [ -S /run/nscd/socket ]; do sleep 0.01; done
        strace -e trace=connect {GLIBC} {STORAGE} 80 2>&1 | grep -q 'nscd/socket.* = 0'
        "$@"
    """
    assert_caught([*machine, "sh", "-ec", script, "nscd", *user], GLIBC)


def test_systemd_resolved(machine, user, etc, name_server):
    """systemd's own NSS module, asking a stand-in for the daemon."""
    asked = []

    class Varlink(socketserver.BaseRequestHandler):
        def handle(self):
            name = json.loads(self.request.recv(4096).rstrip(b"\0"))["parameters"]["name"]
            asked.append(name)
            address = {"family": 2, "address": [int(part) for part in DECOY.split(".")]}
            self.request.sendall(json.dumps({"parameters": {"addresses": [address], "name": name}}).encode() + b"\0")

    (etc / "nsswitch.conf").write_text("hosts: files resolve [!UNAVAIL=return] dns\n")
    (folder := etc / "resolve").mkdir()
    (library,) = (BUILT / "nss").rglob("libnss_resolve.so.2")
    script = (
        f'mount -t tmpfs tmpfs /run; mkdir -p /run/systemd/resolve; mount --bind {folder} /run/systemd/resolve; "$@"'
    )
    with socketserver.UnixStreamServer(str(folder / "io.systemd.Resolve"), Varlink) as daemon:
        (folder / "io.systemd.Resolve").chmod(0o666)
        threading.Thread(target=daemon.serve_forever, args=(0.01,), daemon=True).start()
        before = [*machine, "sh", "-ec", script, "resolved", *user, "env", f"LD_LIBRARY_PATH={library.parent}"]
        assert_caught(before, GLIBC)
        daemon.shutdown()
    assert asked == [STORAGE]


def test_resolvers_that_check_who_answered(machine, user):
    """Database drivers look up SRV records with these."""
    c_ares = "require('dns').promises.resolve4(process.argv[1]).then((found) => console.log(found.join()))"
    script = f"""for name in service.test {STORAGE}; do node -e "{c_ares}" $name; dig +short $name; done"""
    ran = finish(*machine, *user, *localcos_run(*KERNEL), "sh", "-ec", script)
    assert ran.stdout.split() == [SERVICE, SERVICE, "127.94.0.1", "127.94.0.1"], ran.stderr


def test_program_finds_its_own_address_by_way_of_a_name_server(user):
    probe = "from socket import *; s = socket(type=SOCK_DGRAM); s.connect(('192.0.2.7', 53)); print(s.getsockname()[0])"
    network = ["unshare", "-n", "sh", "-ec", 'ip link set lo up; ip address add 192.0.2.7 dev lo; exec "$@"', "network"]
    assert finish(*network, *user, *localcos_run(*KERNEL), sys.executable, "-c", probe).stdout == "192.0.2.7\n"


def test_domain_is_caught_once_it_is_bound(machine, user, name_server):
    name_server.addresses["img.shop.test"] = DECOY
    rule = "<DomainRule><Status>ENABLED</Status><Name>img.shop.test</Name><Type>REST</Type></DomainRule>"
    bind = f"""curl -fsS -X PUT -d '<DomainConfiguration>{rule}</DomainConfiguration>' \\
        -H 'Authorization: q-ak=any' 'https://{STORAGE}/?domain'"""
    script = f"{GLIBC} img.shop.test 80; {bind}; {GLIBC} img.shop.test 80"
    ran = finish(*machine, *user, *localcos_run(*KERNEL, "--accept-any-key"), "sh", "-ec", script)
    assert LISTING in ran.stdout.partition("the decoy")[2], ran.stderr


@pytest.mark.parametrize("listen", ["[::1]:0", "0.0.0.0:0"])
def test_server_on_another_address(machine, user, listen):
    ran = finish(*machine, *user, *localcos_run(*KERNEL, "--listen", listen), GLIBC, STORAGE, "80")
    assert LISTING in ran.stdout, ran.stderr


def test_many_threads_at_once_under_signals(machine, user):
    """Python runs without the hook here, so the handler has SA_RESTART. docs/capture.md has the limit without it."""
    program = f"""
import signal, urllib.request
from concurrent.futures import ThreadPoolExecutor
signal.signal(signal.SIGALRM, lambda *_: None)
signal.siginterrupt(signal.SIGALRM, False)
signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
opener = urllib.request.build_opener(urllib.request.ProxyHandler({{}}))
with ThreadPoolExecutor(16) as pool:
    bodies = list(pool.map(lambda host: opener.open("http://" + host).read(), ["{STORAGE}", "service.test"] * 200))
signal.setitimer(signal.ITIMER_REAL, 0)
print(sum(b"{LISTING}" in body for body in bodies), bodies.count(b"the service"))
"""
    command = [*machine, *user, *localcos_run(*KERNEL), sys.executable, "-I", "-c", program]
    assert subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=60).stdout == "200 200\n"


def test_python_never_gets_an_unconnected_socket_from_a_signal(user):
    program = """
import signal, socket
listener = socket.create_server(("127.0.0.1", 0))
signal.signal(signal.SIGALRM, lambda *_: None)
signal.setitimer(signal.ITIMER_REAL, 0.0002, 0.0002)
for number in range(4000):
    with socket.socket() as stream:
        stream.settimeout(5 if number % 2 else None)
        stream.connect(listener.getsockname())
        stream.send(b"x")
        listener.accept()[0].close()
signal.setitimer(signal.ITIMER_REAL, 0)
"""
    ran = finish(*user, *localcos_run(*KERNEL), sys.executable, "-c", program)
    assert ran.returncode == 0, ran.stderr


def test_undeclared_domain_that_leads_to_storage_is_named(machine, user, name_server):
    plain = name_server.answer
    target = b"".join(bytes([len(label)]) + label.encode() for label in [*STORAGE.split("."), ""])
    alias = struct.pack("!HHHIH", 0xC00C, 5, 1, 0, len(target)) + target
    name_server.answer = lambda query: query[:2] + struct.pack("!5H", 0x8580, 1, 1, 0, 0) + plain(query)[12:] + alias
    ran = finish(*machine, *user, *localcos_run(*KERNEL), GLIBC, "img.shop.test", "80")
    assert ran.stderr.count("img.shop.test leads to the real cloud") == 1
