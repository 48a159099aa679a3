"""How long a test waits for a clean server."""

import json
import time
import urllib.request

from .report import milliseconds, row, table
from .servers import DURABLE, Server, running
from .signing import SECRET
from .throughput import KIB, Plan


def _time_reset(server: Server) -> float:
    link = server.connect()
    for index in range(1000):
        server.call("PUT", f"small/{index}", b"x" * 4 * KIB, connection=link)
    authorization = {"Authorization": f"Bearer {SECRET}"}
    request = urllib.request.Request(f"http://{server.host}/_localcos/reset", headers=authorization, method="POST")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    start = time.perf_counter()
    with direct.open(request) as response:
        json.load(response)
    seconds = time.perf_counter() - start
    if b"<Key>" in server.call("GET", "").body:
        raise RuntimeError("objects outlived the reset")
    return seconds


def reset(plan: Plan) -> None:
    table("Reset with 1,000 objects of 4 KiB", "Median", "Slowest")
    for name in ["localcos", DURABLE]:
        with running(name) as server:
            times = [_time_reset(server) for _ in range(plan.rounds)]
        row(name, milliseconds(times), milliseconds([max(times)]))
