import socketserver
import struct
import subprocess
import sys
import threading

import pytest

from capture.world import DECOY, GLIBC, RESOLVED, SERVICE, finish, web_server
from support.names import NAMESERVER, NameServer, resolving
from support.network import containers
from support.server import eventually
from support.unprivileged import unprivileged


@pytest.fixture
def decoy():
    """Stands where the real cloud would. Yields the hosts that it was asked for."""
    with web_server(DECOY, "the decoy") as asked, web_server(SERVICE, "the service"):
        yield asked


@pytest.fixture
def name_server():
    with NameServer(dict(RESOLVED)) as server:
        yield server


@pytest.fixture
def etc(tmp_path):
    """Holds the hosts, resolv.conf and nsswitch.conf that `machine` shows, for a test to edit."""
    folder = tmp_path / "etc"
    folder.mkdir()
    return folder


@pytest.fixture
def machine(etc, decoy, name_server):
    """Put before a command, has the vendors' names resolve to the decoy."""
    return resolving(etc)


@pytest.fixture
def lookups_over_tcp(machine, etc, name_server):
    """Makes glibc on `machine` ask the name server over TCP."""

    class Framed(socketserver.StreamRequestHandler):
        def handle(self):
            while length := self.rfile.read(2):
                answer = name_server.answer(self.rfile.read(*struct.unpack("!H", length)))
                self.wfile.write(struct.pack("!H", len(answer)) + answer)

    class Listener(socketserver.ThreadingTCPServer):
        allow_reuse_address = True

    (etc / "resolv.conf").write_text(f"nameserver {NAMESERVER}\noptions use-vc\n")
    with Listener((NAMESERVER, 53), Framed) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield
        server.shutdown()


@pytest.fixture
def user(tmp_path):
    return unprivileged(tmp_path)


@pytest.fixture
def far(tmp_path, name_server):
    """Another host, `far.test`, which serves on port 8000."""
    with containers(["far"], tmp_path) as made:
        host = made["far"]
        name_server.addresses["far.test"] = host.address
        command = [*host.enter, sys.executable, "-m", "http.server", "--directory", tmp_path]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
            try:
                eventually(lambda: finish(GLIBC, host.address, "8000").returncode == 0, "the far host")
                yield host
            finally:
                server.terminate()
