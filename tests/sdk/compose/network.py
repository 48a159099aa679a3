"""What a container engine sets up: a bridge, a namespace and a name for each service, and published ports."""

import contextlib
import socket
import socketserver
import subprocess
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from support.server import PATIENCE

SUBNET = "172.30.0"


def ip(arguments: str, inside: Sequence[str] = ()) -> None:
    subprocess.run([*inside, "ip", *arguments.split()], check=True)


@dataclass
class Container:
    address: str
    enter: list[str]
    """Put before a command, runs it in the container."""


@contextlib.contextmanager
def containers(
    names: Sequence[str], folder: Path, aliases: Mapping[str, Sequence[str]] | None = None
) -> Iterator[dict[str, Container]]:
    """The caller's namespace is the host: it has the bridge, but cannot resolve the names."""
    addresses = {name: f"{SUBNET}.{number}" for number, name in enumerate(names, 2)}
    hosts = folder / "hosts"
    lines = (" ".join([addresses[name], name, *(aliases or {}).get(name, [])]) for name in names)
    hosts.write_text("\n".join(["127.0.0.1 localhost", *lines, ""]))
    with contextlib.ExitStack() as stack:
        ip("link add compose type bridge")
        stack.callback(ip, "link delete compose")
        ip(f"address add {SUBNET}.1/24 dev compose")
        ip("link set compose up")
        made = {}
        for name, address in addresses.items():
            # Holds the namespaces until its input is closed.
            hold = ["unshare", "-nm", "sh", "-c", 'mount --bind "$0" /etc/hosts && echo ready && exec cat', hosts]
            holder = stack.enter_context(subprocess.Popen(hold, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
            assert holder.stdout.readline() == b"ready\n"
            enter = ["nsenter", "-t", str(holder.pid), "-n", "-m"]
            ip(f"link add veth{holder.pid} type veth peer name eth0 netns {holder.pid}")
            ip(f"link set veth{holder.pid} master compose up")
            for step in ("link set lo up", f"address add {address}/24 dev eth0", "link set eth0 up"):
                ip(step, enter)
            made[name] = Container(address, enter)
        yield made


def pump(source: socket.socket, sink: socket.socket) -> None:
    with contextlib.suppress(OSError):
        while data := source.recv(65536):
            sink.sendall(data)
        sink.shutdown(socket.SHUT_WR)


class Listener(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True


@contextlib.contextmanager
def publish(mapping: str, container: Container) -> Iterator[None]:
    """Relays `HOST_IP:HOST_PORT:CONTAINER_PORT`, as docker-proxy does."""
    host, host_port, container_port = mapping.split(":")

    class Relay(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with socket.create_connection((container.address, int(container_port)), PATIENCE) as inner:
                threading.Thread(target=pump, args=(self.request, inner), daemon=True).start()
                pump(inner, self.request)

    with Listener((host, int(host_port)), Relay) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            listener.shutdown()
