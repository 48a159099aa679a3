"""Driving a server with wrk."""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .servers import Server

SCRIPT = Path(__file__).with_name("wrk.lua")
LARGEST_HEAD = 1024


@dataclass
class Load:
    heads: list[str]
    connections: int
    request_size: int = 0
    answer_size: int = 0
    # Whether it is an error to run out of heads and start again.
    sends_each_once: bool = False
    is_absent: bool = False
    over_tls: bool = False


def drive(server: Server, load: Load, seconds: int, checks_each: bool = False) -> float:
    """Requests a second. Fails on any unexpected status, socket error or wrong total of bytes.

    `checks_each` also looks at each answer's status and length in Lua. That slows wrk enough to hide the
    differences between servers, so such a run is not timed.
    """
    with tempfile.NamedTemporaryFile("w", newline="") as heads:
        heads.writelines(load.heads)
        heads.flush()
        options = ["-t1", f"-c{load.connections}", f"-d{seconds}s", "--timeout", "60s", "-s", str(SCRIPT)]
        expected = "absent" if load.is_absent else str(load.answer_size)
        arguments = [heads.name, str(load.request_size), *([expected] if checks_each else [])]
        url = f"https://127.0.0.1:{server.tls_port}" if load.over_tls else f"http://{server.host}"
        command = ["wrk", *options, url, "--", *arguments]
        # A busy host can stall a virtual machine for a whole round.
        for is_last_try in (False, True):
            output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            answers, micros, received, failed, refused, sent = map(int, output.rpartition("RESULT")[2].split())
            if answers or failed or is_last_try:
                break
            print(f"{server.name} gave no answer and no error in {seconds} s; trying once more", file=sys.stderr)
    most_bytes = (answers + load.connections) * (load.answer_size + LARGEST_HEAD)
    failed += refused != (answers if load.is_absent else 0)
    if failed or not answers or not answers * load.answer_size <= received <= most_bytes:
        raise RuntimeError(f"{server.name} gave wrong answers:\n{output}")
    if load.sends_each_once and sent > len(load.heads):
        raise RuntimeError(f"{server.name} used up all {len(load.heads)} prepared requests")
    return answers * 1e6 / micros
