"""Starts each server on the loopback interface, and sends requests to it."""

import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from typing import IO, BinaryIO

from . import nginx, signing

BUCKET = "bench-1250000000"
BUCKET_HOST = f"{BUCKET}.cos.ap-guangzhou.myqcloud.com"
DURABLE = "localcos --data"
FLOOR = "floor"


@dataclass
class Response:
    body: bytes
    etag: str
    seconds: float


@dataclass(frozen=True)
class Server:
    name: str
    port: int
    tls_port: int
    pid: int
    signer: signing.Signer
    # The time from the start of the process to its first response.
    start_seconds: float

    @property
    def host(self) -> str:
        return f"127.0.0.1:{self.port}"

    def processor_time(self) -> float:
        """Returns the seconds of processor time that the server and its worker processes have used."""
        workers = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text().split()
        # The argument is the kernel's clock id for a whole process, which clock_getcpuclockid would return.
        return sum(time.clock_gettime((~pid << 3) | 2) for pid in [self.pid, *map(int, workers)])

    def request_headers(self, method: str, key: str, length: int | None = None) -> str:
        """Returns the request line and the signed headers of a request, as they are sent."""
        target = f"/{BUCKET}/{key}"
        headers = {"Host": self.host, **self.signer(method, self.host, target)}
        if length is not None:
            headers["Content-Length"] = str(length)
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        return f"{method} {target} HTTP/1.1\r\n{lines}\r\n"

    def captured_get_headers(self, key: str) -> str:
        """Returns a GET as a program under `localcos run` sends it, with the bucket in the host name.

        For nginx, the bucket stays in the path.
        """
        if self.name == "nginx":
            return self.request_headers("GET", key)
        authorization = self.signer("GET", BUCKET_HOST, f"/{key}")["Authorization"]
        return f"GET /{key} HTTP/1.1\r\nHost: {BUCKET_HOST}\r\nAuthorization: {authorization}\r\n\r\n"

    def connect(self) -> HTTPConnection:
        return HTTPConnection("127.0.0.1", self.port, timeout=300)

    def call(
        self,
        method: str,
        key: str,
        body: bytes = b"",
        headers: dict[str, str] | None = None,
        connection: HTTPConnection | None = None,
    ) -> Response:
        target = f"/{BUCKET}/{key}" if key else f"/{BUCKET}"
        signed = {**self.signer(method, self.host, target), **(headers or {})}
        client = connection or self.connect()
        start = time.perf_counter()
        client.request(method, target, body, signed)
        response = client.getresponse()
        result = Response(response.read(), response.getheader("ETag", ""), time.perf_counter() - start)
        if connection is None:
            client.close()
        if response.status // 100 != 2:
            raise RuntimeError(f"{self.name}: {method} {key} returned {response.status}: {result.body[:300]!r}")
        return result

    def put_file(self, key: str, file: BinaryIO) -> bytes:
        """Uploads a file, and returns the status line and headers of the response.

        The body is sent with sendfile, so that the client uses little processor time.
        """
        with socket.create_connection(("127.0.0.1", self.port)) as connection:
            connection.sendall(self.request_headers("PUT", key, os.fstat(file.fileno()).st_size).encode())
            connection.sendfile(file, 0)
            return expect_success(connection)


def expect_success(connection: socket.socket) -> bytes:
    """Reads a response and checks its status. The response must have no body, so that it arrives in one piece."""
    received = connection.recv(4096)
    if not received.startswith(b"HTTP/1.1 2") or not received.endswith(b"\r\n\r\n"):
        raise RuntimeError(f"an upload failed: {received!r}")
    return received


def _command(name: str, port: int, folder: Path, binary: str | None) -> tuple[list[str], signing.Signer]:
    host, data = f"127.0.0.1:{port}", str(folder / "data")
    localcos = [binary or os.environ["LOCALCOS_BIN"], "--listen", host, "--bucket", BUCKET]
    keys = ["--access-key", signing.KEY_ID, "--secret-key", signing.SECRET]
    return {
        "localcos": (localcos, signing.cos),
        DURABLE: ([*localcos, "--data", data], signing.cos),
        FLOOR: ([os.environ.get("FLOOR_BIN", "floor"), host, signing.SECRET], signing.cos),
        "s3s-fs": (["s3s-fs", "--host", "127.0.0.1", "--port", str(port), *keys, data], signing.aws),
        "moto": (["moto_server", "--host", "127.0.0.1", "--port", str(port)], signing.aws),
        "minio": (["minio", "server", "--quiet", "--address", host, data], signing.aws),
    }[name]


def _wait_until_ready(name: str, port: int, process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
    # MinIO responds long before it can serve requests. During that time its readiness page returns 200, with a header
    # that says that the server is offline.
    path, wanted = ("/minio/health/ready", b"HTTP/1.1 200") if name == "minio" else ("/", b"HTTP/")
    deadline = time.monotonic() + 120
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)) as connection:
            connection.sendall(f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
            if (received := connection.recv(4096)).startswith(
                wanted
            ) and b"x-minio-server-status: offline" not in received.lower():
                return
        time.sleep(0.0005)
    log.seek(0)
    raise RuntimeError(f"{process.args!r} did not start: {log.read()[-2000:]!r}")


@contextmanager
def running(
    name: str,
    folder: Path | None = None,
    flags: Sequence[str] = (),
    tuning: nginx.Tuning | None = None,
    binary: str | None = None,
) -> Iterator[Server]:
    """Starts the named server with the benchmark's bucket, and stops it afterwards.

    Without `folder`, the server's data is removed afterwards. `tuning` applies only to nginx.
    """
    with tempfile.TemporaryDirectory(prefix="localcos-bench-") as scratch, tempfile.TemporaryFile() as log:
        folder = folder or Path(scratch)
        (folder / "data").mkdir(exist_ok=True)
        with socket.create_server(("127.0.0.1", 0)) as probe, socket.create_server(("127.0.0.1", 0)) as other:
            port, tls_port = probe.getsockname()[1], other.getsockname()[1]
        signer: signing.Signer
        if name == "nginx":
            command, signer = nginx.command(folder, port, tls_port, tuning or nginx.DEBIAN_DEFAULT), signing.unsigned
        else:
            (command, signer), tls_port = _command(name, port, folder, binary), port
        minio = {"MINIO_ROOT_USER": signing.KEY_ID, "MINIO_ROOT_PASSWORD": signing.SECRET}
        quiet = {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off"}
        start = time.perf_counter()
        with subprocess.Popen(
            [*command, *flags], stdout=log, stderr=log, env={**os.environ, **minio, **quiet}
        ) as process:
            try:
                _wait_until_ready(name, port, process, log)
                server = Server(name, port, tls_port, process.pid, signer, time.perf_counter() - start)
                if signer is signing.aws:
                    server.call("PUT", "")
                yield server
            finally:
                process.terminate()
