"""Driving a server with wrk."""

import subprocess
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


def drive(server: Server, load: Load, seconds: int, checks_each: bool = False) -> float:
    """Requests a second. Fails on any error status, socket error or wrong total of bytes.

    `checks_each` also looks at each answer's status and length in Lua. That slows wrk enough to hide the
    differences between servers, so such a run is not timed.
    """
    with tempfile.NamedTemporaryFile("w", newline="") as heads:
        heads.writelines(load.heads)
        heads.flush()
        options = ["-t1", f"-c{load.connections}", f"-d{seconds}s", "--timeout", "60s", "-s", str(SCRIPT)]
        arguments = [heads.name, str(load.request_size), *([str(load.answer_size)] if checks_each else [])]
        command = ["wrk", *options, f"http://{server.host}", "--", *arguments]
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    answers, micros, received, failed, sent = map(int, output.rpartition("RESULT")[2].split())
    most_bytes = (answers + load.connections) * (load.answer_size + LARGEST_HEAD)
    if failed or not answers or not answers * load.answer_size <= received <= most_bytes:
        raise RuntimeError(f"{server.name} gave wrong answers:\n{output}")
    if load.sends_each_once and sent > len(load.heads):
        raise RuntimeError(f"{server.name} used up all {len(load.heads)} prepared requests")
    return answers * 1e6 / micros
