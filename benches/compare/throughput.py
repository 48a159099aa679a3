"""Requests and bytes a second, beside the peers."""

import os
import subprocess
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from statistics import median

from .load import Load, drive
from .report import ratio, row, table
from .servers import DURABLE, Server, running

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
ENCRYPTED = "localcos, encrypted"
# More than any server here takes in a second.
PUTS_A_SECOND = 80_000


@dataclass
class Plan:
    rounds: int
    seconds: int
    peers: list[str]


def _print_rates(work: str, rates: dict[str, list[float]]) -> None:
    for name, own in rates.items():
        base = "localcos" if name == ENCRYPTED else "nginx"
        against = f"{ratio(own, rates[base])} x {base}" if base in rates and name != base else ""
        row(work, name, f"{median(own):,.1f}", against)


def reads(server: Server, size: int, keys: int, connections: int, encrypted: bool = False) -> Load:
    names = [f"{size}-{encrypted}/{index}" for index in range(keys)]
    headers = {"x-cos-server-side-encryption": "AES256"} if encrypted else {}
    for name in names:
        server.call("PUT", name, os.urandom(size), headers)
    return Load([server.head("GET", name) for name in names], connections, answer_size=size)


def gets(plan: Plan) -> None:
    table("Work", "Server", "Requests a second", "Ratio")
    with ExitStack() as stack:
        servers = [stack.enter_context(running(name)) for name in ["localcos", *plan.peers]]
        for work, size, keys, connections in [
            ("GET 4 KiB, 64 connections", 4 * KIB, 1000, 64),
            ("GET 1 MiB, 16 connections", MIB, 1, 16),
            ("GET 64 MiB, 4 connections", 64 * MIB, 1, 4),
        ]:
            loads = {server.name: (server, reads(server, size, keys, connections)) for server in servers}
            if size == 64 * MIB:
                loads[ENCRYPTED] = (servers[0], reads(servers[0], size, keys, connections, encrypted=True))
            os.sync()
            for server, load in loads.values():
                drive(server, load, plan.seconds, checks_each=True)
            rates: dict[str, list[float]] = {name: [] for name in loads}
            for _ in range(plan.rounds):
                for name, (server, load) in loads.items():
                    rates[name].append(drive(server, load, plan.seconds))
            _print_rates(work, rates)


def _put_rate(name: str, seconds: int, checks_each: bool = False) -> float:
    """On a fresh server, so that every key is new and no round pays for an earlier one's writes."""
    with running(name) as server:
        heads = [server.head("PUT", f"new/{index}", 4 * KIB) for index in range(PUTS_A_SECOND * seconds)]
        os.sync()
        return drive(server, Load(heads, 32, request_size=4 * KIB, sends_each_once=True), seconds, checks_each)


def puts(plan: Plan) -> None:
    table("Work", "Server", "Requests a second", "Ratio")
    rates: dict[str, list[float]] = {name: [] for name in ["localcos", DURABLE, *plan.peers]}
    for name in rates:
        _put_rate(name, 1, checks_each=True)
    for _ in range(plan.rounds):
        for name, own in rates.items():
            own.append(_put_rate(name, plan.seconds))
    _print_rates("PUT 4 KiB to new keys, 32 connections", rates)


def one_stream(plan: Plan) -> None:
    ours, theirs = [], []
    with tempfile.NamedTemporaryFile() as file:
        for _ in range(GIB // MIB):
            file.write(os.urandom(MIB))
        file.flush()
        for _ in range(plan.rounds):
            os.sync()
            start = time.perf_counter()
            digest = subprocess.run(["md5sum", file.name], check=True, capture_output=True).stdout.split()[0]
            theirs.append(GIB / 1e6 / (time.perf_counter() - start))
            with running("localcos") as server, open(file.name, "rb") as source:
                start = time.perf_counter()
                head = server.put_file("stream", source)
                ours.append(GIB / 1e6 / (time.perf_counter() - start))
            if digest not in head:
                raise RuntimeError(f"the ETag is not the file's MD5: {head!r}")
    table("Work", "localcos", "md5sum", "Ratio")
    row("PUT 1 GiB, one stream", f"{median(ours):.0f} MB/s", f"{median(theirs):.0f} MB/s", ratio(ours, theirs))
