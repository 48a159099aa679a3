"""Compares builds of localcos with each other, to show what a compiler setting costs and gains."""

import os
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from .load import drive
from .pictures import RULE, make_photo
from .reads import WORKLOADS
from .report import ratio, row, table
from .servers import Server, running
from .throughput import MIB, Plan

LARGE_SIZE = 200 * MIB


def _small_get(server: Server, seconds: int) -> float:
    return drive(server, WORKLOADS[0].load(server), seconds).processor_time


def _upload(server: Server, path: Path) -> float:
    with path.open("rb") as file:
        start = time.perf_counter()
        server.put_file("large", file)
        return time.perf_counter() - start


def _thumbnail(server: Server, photo: bytes) -> float:
    # The image is uploaded again, because the thumbnail of a new version is not in the cache.
    server.call("PUT", "photo", photo)
    return server.call("GET", f"photo?{RULE}").seconds


def compare(plan: Plan) -> None:
    binaries = [os.environ["LOCALCOS_BIN"], *plan.builds]
    times: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        photo, large = make_photo(Path(folder)).read_bytes(), Path(folder, "large")
        large.write_bytes(os.urandom(LARGE_SIZE))
        servers = {binary: stack.enter_context(running("localcos", binary=binary)) for binary in binaries}
        for server in servers.values():
            WORKLOADS[0].store(server)
            drive(server, WORKLOADS[0].load(server), 1, checks_each_response=True)
        for _ in range(plan.rounds):
            for binary, server in servers.items():
                times["Processor time of a GET of 4 KiB"][binary].append(_small_get(server, plan.seconds))
                times["PUT of 200 MiB"][binary].append(_upload(server, large))
                times["GET of 200 MiB"][binary].append(server.call("GET", "large").seconds)
                times["Thumbnail of 12 megapixels"][binary].append(_thumbnail(server, photo))
    table("Work", "Build", "Median", "Ratio to the first build")
    for work, by_build in times.items():
        for binary, samples in by_build.items():
            row(work, binary, f"{median(samples) * 1000:.3g} ms", ratio(samples, by_build[binaries[0]]))
