"""Puts load on a server with wrk, and checks the responses."""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .servers import Server

SCRIPT = Path(__file__).with_name("wrk.lua")
MAX_HEADER_BYTES = 1024


@dataclass
class Load:
    """The requests that wrk sends, and the responses that it must receive."""

    # The request line and headers of each request.
    requests: list[str]
    connections: int
    request_size: int = 0
    response_size: int = 0
    # Whether the run fails if wrk uses up `requests` and starts again from the first request.
    sends_each_once: bool = False
    expects_404: bool = False
    over_tls: bool = False


@dataclass
class Sample:
    """The result of one run of wrk."""

    # The number of requests per second.
    rate: float
    # The seconds of processor time that the server used for each request.
    processor_time: float


def drive(server: Server, load: Load, seconds: int, checks_each_response: bool = False) -> Sample:
    """Runs wrk, and measures the server.

    Raises an error on any unexpected status, on a socket error, or if the total number of bytes is wrong.

    With `checks_each_response`, wrk.lua also checks the status and length of each response. That check slows wrk enough
    to hide the differences between servers, so the rate of such a run is not reported.
    """
    with tempfile.NamedTemporaryFile("w", newline="") as requests_file:
        requests_file.writelines(load.requests)
        requests_file.flush()
        options = ["-t1", f"-c{load.connections}", f"-d{seconds}s", "--timeout", "60s", "-s", str(SCRIPT)]
        expected = "absent" if load.expects_404 else str(load.response_size)
        arguments = [requests_file.name, str(load.request_size), *([expected] if checks_each_response else [])]
        url = f"https://127.0.0.1:{server.tls_port}" if load.over_tls else f"http://{server.host}"
        command = ["wrk", *options, url, "--", *arguments]
        # An empty run is tried once more, because a busy host can stall a virtual machine for a whole round.
        for is_last_try in (False, True):
            time_before = server.processor_time()
            output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            processor_time = server.processor_time() - time_before
            responses, micros, received, failed, refused, sent = map(int, output.rpartition("RESULT")[2].split())
            if responses or failed or is_last_try:
                break
            print(f"{server.name} returned no response and no error in {seconds} s; trying once more", file=sys.stderr)
    max_bytes = (responses + load.connections) * (load.response_size + MAX_HEADER_BYTES)
    failed += refused != (responses if load.expects_404 else 0)
    if failed or not responses or not responses * load.response_size <= received <= max_bytes:
        raise RuntimeError(f"{server.name} returned wrong responses:\n{output}")
    if load.sends_each_once and sent > len(load.requests):
        raise RuntimeError(f"{server.name} used up all {len(load.requests)} prepared requests")
    return Sample(responses * 1e6 / micros, processor_time / responses)
