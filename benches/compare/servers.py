"""Starting each server on loopback, and talking to it."""

import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from typing import BinaryIO

from . import signing

BUCKET = "bench-1250000000"
DURABLE = "localcos --data"

NGINX = """
daemon off;
{user}
worker_processes 2;
pid {folder}/nginx.pid;
events {{ worker_connections 1024; }}
http {{
    access_log off;
    sendfile on;
    open_file_cache max=4096;
    keepalive_requests 1000000000;
    client_max_body_size 0;
    client_body_temp_path {folder}/incoming;
    proxy_temp_path {folder}/incoming;
    fastcgi_temp_path {folder}/incoming;
    uwsgi_temp_path {folder}/incoming;
    scgi_temp_path {folder}/incoming;
    server {{ listen {host}; root {folder}/data; dav_methods PUT; create_full_put_path on; }}
}}
"""


@dataclass
class Answer:
    body: bytes
    etag: str
    seconds: float


@dataclass
class Server:
    name: str
    port: int
    pid: int
    signer: signing.Signer
    # From the start of the process to its first answer.
    start_seconds: float

    @property
    def host(self) -> str:
        return f"127.0.0.1:{self.port}"

    def head(self, method: str, key: str, length: int | None = None) -> str:
        target = f"/{BUCKET}/{key}"
        headers = {"Host": self.host, **self.signer(method, self.host, target)}
        if length is not None:
            headers["Content-Length"] = str(length)
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        return f"{method} {target} HTTP/1.1\r\n{lines}\r\n"

    def connect(self) -> HTTPConnection:
        return HTTPConnection("127.0.0.1", self.port, timeout=300)

    def call(
        self,
        method: str,
        key: str,
        body: bytes = b"",
        headers: dict[str, str] | None = None,
        connection: HTTPConnection | None = None,
    ) -> Answer:
        target = f"/{BUCKET}/{key}" if key else f"/{BUCKET}"
        signed = {**self.signer(method, self.host, target), **(headers or {})}
        link = connection or self.connect()
        start = time.perf_counter()
        link.request(method, target, body, signed)
        response = link.getresponse()
        answer = Answer(response.read(), response.getheader("ETag", ""), time.perf_counter() - start)
        if connection is None:
            link.close()
        if response.status // 100 != 2:
            raise RuntimeError(f"{self.name}: {method} {key} gave {response.status}: {answer.body[:300]!r}")
        return answer

    def put_file(self, key: str, file: BinaryIO) -> bytes:
        """Sends with sendfile, so that the client costs little. Gives the head of the answer."""
        with socket.create_connection(("127.0.0.1", self.port)) as link:
            link.sendall(self.head("PUT", key, os.fstat(file.fileno()).st_size).encode())
            link.sendfile(file, 0)
            return expect_success(link)


def expect_success(link: socket.socket) -> bytes:
    """For an answer that has no body, and so arrives in one piece."""
    head = link.recv(4096)
    if not head.startswith(b"HTTP/1.1 2") or not head.endswith(b"\r\n\r\n"):
        raise RuntimeError(f"an upload failed: {head!r}")
    return head


def _command(name: str, port: int, folder: Path) -> tuple[list[str], signing.Signer]:
    host, data = f"127.0.0.1:{port}", str(folder / "data")
    localcos = [os.environ["LOCALCOS_BIN"], "--listen", host, "--bucket", BUCKET]
    if name == "nginx":
        config = folder / "nginx.conf"
        config.write_text(NGINX.format(folder=folder, host=host, user="user root;" if os.geteuid() == 0 else ""))
        return ["nginx", "-e", "stderr", "-c", str(config)], signing.unsigned
    keys = ["--access-key", signing.KEY_ID, "--secret-key", signing.SECRET]
    return {
        "localcos": (localcos, signing.cos),
        DURABLE: ([*localcos, "--data", data], signing.cos),
        "s3s-fs": (["s3s-fs", "--host", "127.0.0.1", "--port", str(port), *keys, data], signing.aws),
        "moto": (["moto_server", "--host", "127.0.0.1", "--port", str(port)], signing.aws),
        "minio": (["minio", "server", "--quiet", "--address", host, data], signing.aws),
    }[name]


def _await_answer(port: int, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + 60
    while process.poll() is None and time.monotonic() < deadline:
        try:
            with socket.create_connection(("127.0.0.1", port)) as link:
                link.sendall(b"GET / HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
                if link.recv(16).startswith(b"HTTP/"):
                    return
        except ConnectionError:
            time.sleep(0.0005)
    raise RuntimeError(f"{process.args!r} did not start")


@contextmanager
def running(name: str, folder: Path | None = None, flags: Sequence[str] = ()) -> Iterator[Server]:
    """With the bucket made. Without `folder`, its data is removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="localcos-bench-") as scratch:
        folder = folder or Path(scratch)
        (folder / "data").mkdir(exist_ok=True)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        command, signer = _command(name, port, folder)
        minio = {"MINIO_ROOT_USER": signing.KEY_ID, "MINIO_ROOT_PASSWORD": signing.SECRET}
        quiet = {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off"}
        start = time.perf_counter()
        with subprocess.Popen(
            [*command, *flags],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **minio, **quiet},
        ) as process:
            try:
                _await_answer(port, process)
                server = Server(name, port, process.pid, signer, time.perf_counter() - start)
                if signer is signing.aws:
                    server.call("PUT", "")
                yield server
            finally:
                process.terminate()
