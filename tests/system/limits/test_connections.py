"""Time-outs and the limit on connections. All trials run side by side, on servers with a memory cap."""

import json
import random
import resource
import select
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPResponse

import pytest

from support.server import PATIENCE, Server, binary, eventually

BUCKET = "open-1250000000"
QUIET_LIMIT = 120
BODY_LIMIT = 60
MOST_CONNECTIONS = 4096
LARGE = 32 << 20
HOUR_MS = 3_600_000


@contextmanager
def capped_server():
    shell = ["sh", "-c", 'ulimit -d 262144 && TOKIO_WORKER_THREADS=2 exec "$@"', "sh"]
    server = Server([*shell, binary(), "--listen", "127.0.0.1:0", "--bucket", f"{BUCKET}:public-read-write"])
    try:
        yield server
    finally:
        status = server.stop()
    assert status == 0, server.log()


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), PATIENCE)


def head(method, key, length=0, more=""):
    return f"{method} /{BUCKET}/{key} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n{more}\r\n".encode()


def answer(link):
    response = HTTPResponse(link)
    response.begin()
    return response.status, response.read()


def call(server, method, key, body=b""):
    with connect(server) as link:
        link.sendall(head(method, key, len(body)) + body)
        return answer(link)


def until_closed(server, start, drip=b""):
    """Sends `start`, then `drip` every few seconds. Gives all that came back, and the seconds until the close."""
    began, received = time.monotonic(), b""
    with connect(server) as link, suppress(ConnectionError):
        link.sendall(start)
        while True:
            assert time.monotonic() < began + QUIET_LIMIT + PATIENCE, f"still open after sending {received!r}"
            if not select.select([link], [], [], 7)[0]:
                link.sendall(drip)
            elif piece := link.recv(65536):
                received += piece
            else:
                break
    return received, time.monotonic() - began


def steady_upload(server):
    """Slow, but over the least rate, for longer than either time-out."""
    with connect(server) as link:
        link.sendall(head("PUT", "steady", 13 * 1024))
        for _ in range(13):
            time.sleep(10)
            link.sendall(b"s" * 1024)
        return answer(link)[0]


def unread_download(server):
    """Gives how many bytes arrive once the client starts to read, too late."""
    assert call(server, "PUT", "large", bytes(LARGE))[0] == 200
    received = 0
    with connect(server) as link, suppress(ConnectionError):
        link.sendall(head("GET", "large"))
        # The server looks every ten seconds.
        time.sleep(QUIET_LIMIT + 15)
        while received < LARGE and (piece := link.recv(1 << 20)):
            received += len(piece)
    return received


def steady_download(server):
    """Reads 2 KB a second for longer than the time-out, and then the rest at once. Returns what was sent and read."""
    content, received = random.Random(1).randbytes(LARGE), bytearray()
    assert call(server, "PUT", "read-slowly", content)[0] == 200
    with connect(server) as link, suppress(ConnectionError):
        link.sendall(head("GET", "read-slowly"))
        response = HTTPResponse(link)
        response.begin()
        for _ in range(QUIET_LIMIT + 40):
            received += response.read(2048)
            time.sleep(1)
        while piece := response.read(1 << 20):
            received += piece
    return content, received


FORM = "Content-Type: multipart/form-data; boundary=b\r\n"
QUIET = {
    "silent": (b"", b""),
    "idle after a request": (head("GET", "missing"), b""),
    "trickling head": (b"GET / HTTP/1.1\r\nSlow: ", b"a"),
    "trickling TLS handshake": (b"\x16\x03\x01\x02\x00", b"\x00"),
    "idle tunnel": (b"CONNECT cos.ap-guangzhou.myqcloud.com:443 HTTP/1.1\r\n\r\n", b""),
}
SLOW_BODIES = {
    "stalled upload": (head("PUT", "slow", 1 << 20) + bytes(100_000), b""),
    "trickling upload": (head("PUT", "slow", 1 << 20), b"a"),
    "trickling document": (head("POST", "?delete", 1000, "Content-MD5: 1B2M2Y8AsgTpgAmY7PhCfg==\r\n"), b" "),
    "trickling form": (head("POST", "", 1000, FORM), b"-"),
}


@pytest.fixture(scope="module")
def server():
    with capped_server() as server:
        yield server


@pytest.fixture(scope="module", autouse=True)
def trials(server):
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (MOST_CONNECTIONS + 1000, hard))
    transfers = [steady_upload, unread_download, steady_download]
    with ThreadPoolExecutor(len(QUIET) + len(SLOW_BODIES) + len(transfers)) as pool:
        closing = {name: pool.submit(until_closed, server, *sent) for name, sent in (QUIET | SLOW_BODIES).items()}
        yield closing | {trial: pool.submit(trial, server) for trial in transfers}


@contextmanager
def every_place_taken(server):
    """Holds as many connections as the server admits, each of which has served a storage request. Yields the last."""
    links = []

    def take_place():
        links.append(link := connect(server))
        link.sendall(head("GET", ""))
        if answer(link)[0] != 200:
            links.pop().close()
        return link.fileno() >= 0

    try:
        for number in range(MOST_CONNECTIONS):
            eventually(take_place, f"a place for connection {number + 1}")
        yield links[-1]
    finally:
        for link in links:
            link.close()


def faults(server):
    return json.loads(server.control("GET", "faults"))


def assert_control_api_works(server):
    server.control("GET", "health")
    assert faults(server)
    server.control("DELETE", "faults")
    assert faults(server) == []


def test_connection_beyond_the_limit_is_told_to_slow_down_until_others_close():
    with capped_server() as server:
        with every_place_taken(server) as link:
            status, body = call(server, "GET", "")
            assert status == 503
            assert b"<Code>SlowDown</Code>" in body
            server.expect_log(f"{MOST_CONNECTIONS} connections")
            link.sendall(head("PUT", "k"))
            assert answer(link)[0] == 200
        eventually(lambda: call(server, "GET", "k")[0] == 200, "a free place")


def test_control_api_works_at_the_limit_and_behind_silent_connections_beyond_it():
    with capped_server() as server, every_place_taken(server), ExitStack() as silent:
        # 600 is more than the server keeps open beyond its limit.
        for count in [0, 600]:
            for _ in range(count):
                silent.enter_context(connect(server))
            server.inject({"kind": "delay", "ms": HOUR_MS}, key="delayed")
            assert_control_api_works(server)
            assert call(server, "GET", "")[0] == 503


@pytest.mark.parametrize("resets", [False, True], ids=["close", "reset"])
def test_delayed_requests_end_with_their_clients(resets):
    with capped_server() as server:
        server.inject({"kind": "delay", "ms": HOUR_MS}, key="delayed")
        with ExitStack() as clients:
            for _ in range(4200):
                link = clients.enter_context(connect(server))
                link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", resets, 0))
                link.sendall(head("GET", "delayed"))
            # The connection that added the rule may still have had its place when the others came.
            eventually(lambda: faults(server)[0]["hits"] >= MOST_CONNECTIONS - 1, "the requests to be delayed")
        # The rule is still in force, so only the clients' leaving can have freed the places.
        with every_place_taken(server):
            pass
        assert_control_api_works(server)
        eventually(lambda: call(server, "PUT", "delayed", b"stored")[0] == 200, "a free place")
        assert call(server, "GET", "delayed") == (200, b"stored")


@pytest.mark.parametrize("name", SLOW_BODIES)
def test_body_that_gets_nowhere_is_refused_and_not_stored(server, trials, name):
    received, seconds = trials[name].result()
    assert received.startswith(b"HTTP/1.1 400")
    assert b"<Code>RequestTimeout</Code>" in received
    assert seconds >= BODY_LIMIT
    assert call(server, "GET", "slow")[0] == 404


@pytest.mark.parametrize("name", QUIET)
def test_connection_that_gets_nowhere_is_closed(trials, name):
    _, seconds = trials[name].result()
    assert seconds >= QUIET_LIMIT


def test_slow_but_steady_upload_is_stored(server, trials):
    assert trials[steady_upload].result() == 200
    assert call(server, "GET", "steady") == (200, b"s" * 13 * 1024)


def test_download_that_nobody_reads_is_dropped(server, trials):
    assert 0 < trials[unread_download].result() < LARGE
    assert call(server, "GET", "large") == (200, bytes(LARGE))


def test_slow_but_steady_download_is_complete(trials):
    content, received = trials[steady_download].result()
    assert len(received) == len(content)
    assert received == content
