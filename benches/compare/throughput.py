"""Measures PUTs per second and the speed of one large upload, for localcos and for its peers."""

import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from statistics import median

from . import nginx
from .load import Load, Sample, drive
from .report import ratio, row, table
from .scratch import lasting_folder
from .servers import DURABLE, running

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
# The number of requests that are prepared for each second of a run. No measured server handles this many.
MAX_PUTS_PER_SECOND = 80_000


@dataclass
class Plan:
    rounds: int
    seconds: int
    peers: list[str]
    # Further localcos binaries, which the part `builds` compares.
    builds: list[str]


def print_samples(work: str, samples: dict[str, list[Sample]], ours: list[str]) -> None:
    """Prints each server's rate and processor time. Each figure is followed by the ratios of `ours` to that figure."""
    rates = {name: [sample.rate for sample in rounds] for name, rounds in samples.items()}
    times = {name: [sample.processor_time for sample in rounds] for name, rounds in samples.items()}
    for name in samples:
        rate_ratios, time_ratios = (
            "" if name in ours else "; ".join(ratio(figures[one], figures[name]) for one in ours)
            for figures in (rates, times)
        )
        row(work, name, f"{median(rates[name]):,.1f}", rate_ratios, f"{median(times[name]) * 1e6:,.1f} µs", time_ratios)


def _put_sample(name: str, seconds: int, tuning: nginx.Tuning | None, checks_each_response: bool = False) -> Sample:
    """Measures a fresh server, so that every key is new and the writes of an earlier round do not slow this one."""
    with running(name, lasting_folder(), tuning=tuning) as server:
        requests = [
            server.request_headers("PUT", f"new/{index}", 4 * KIB) for index in range(MAX_PUTS_PER_SECOND * seconds)
        ]
        os.sync()
        return drive(
            server, Load(requests, 32, request_size=4 * KIB, sends_each_once=True), seconds, checks_each_response
        )


def puts(plan: Plan) -> None:
    table("Work", "Server", "Requests a second", "Ratio of localcos to it; with --data", "Processor time", "Ratio")
    work, ours, tuning = "PUT 4 KiB to new keys", ["localcos", DURABLE], None
    if "nginx" in plan.peers:
        tuning = nginx.fastest(work, nginx.FOR_UPLOADS, lambda tuning: _put_sample("nginx", 1, tuning).rate)
    samples: dict[str, list[Sample]] = {name: [] for name in [*ours, *plan.peers]}
    for name in samples:
        _put_sample(name, 1, tuning, checks_each_response=True)
    for _ in range(plan.rounds):
        for name, rounds in samples.items():
            rounds.append(_put_sample(name, plan.seconds, tuning))
    print_samples(work, samples, ours)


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
                response_headers = server.put_file("stream", source)
                ours.append(GIB / 1e6 / (time.perf_counter() - start))
            if digest not in response_headers:
                raise RuntimeError(f"the ETag is not the file's MD5: {response_headers!r}")
    table("Work", "localcos", "md5sum", "Ratio")
    row("PUT 1 GiB, one stream", f"{median(ours):.0f} MB/s", f"{median(theirs):.0f} MB/s", ratio(ours, theirs))
