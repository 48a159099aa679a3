"""Measures GETs per second, for localcos and for the other servers."""

import os
import random
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import nginx
from .load import Load, Sample, drive
from .report import table
from .servers import FLOOR, Server, running
from .throughput import KIB, MIB, Plan, print_samples

ENCRYPTED = "localcos, encrypted"
DEFAULT_NGINX = "nginx, sendfile and tcp_nopush"


@dataclass
class Workload:
    name: str
    # The size of each object, or 0 if the keys do not exist.
    size: int
    keys: int
    connections: int
    over_tls: bool = False
    # Whether the other storage servers are measured too, and not only localcos and nginx.
    includes_all_peers: bool = False
    # Whether the bare server in floor.rs is measured too.
    includes_floor: bool = False

    def names(self) -> list[str]:
        """Returns the keys in a shuffled order, which favours neither a B-tree nor a directory."""
        return [f"{self.size}-{self.keys}/{index}" for index in random.Random(0).sample(range(self.keys), self.keys)]

    def store(self, server: Server, headers: dict[str, str] | None = None) -> None:
        connection = server.connect()
        for name in self.names() if self.size else []:
            server.call("PUT", name, os.urandom(self.size), headers, connection)
        connection.close()

    def load(self, server: Server) -> Load:
        build = server.captured_get_headers if self.over_tls else partial(server.request_headers, "GET")
        requests = [build(name) for name in self.names()]
        return Load(
            requests, self.connections, response_size=self.size, expects_404=not self.size, over_tls=self.over_tls
        )


WORKLOADS = [
    Workload("GET 4 KiB, 1,000 keys", 4 * KIB, 1000, 64, includes_all_peers=True, includes_floor=True),
    Workload("GET 4 KiB, 50,000 keys", 4 * KIB, 50_000, 64),
    Workload("GET of 50,000 absent keys", 0, 50_000, 64),
    Workload("GET 1 MiB", MIB, 1, 16, includes_all_peers=True),
    Workload("GET 64 MiB", 64 * MIB, 1, 4, includes_all_peers=True),
    Workload("GET 4 KiB over TLS", 4 * KIB, 1000, 64, over_tls=True),
    Workload("GET 1 MiB over TLS", MIB, 1, 16, over_tls=True),
]


@contextmanager
def _nginx_servers(work: Workload) -> Iterator[dict[str, Server]]:
    """Starts nginx with each tuning, all on the same files. Yields the fastest server and the default one."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        for_files = nginx.FOR_LARGE_FILES if work.size >= MIB else nginx.FOR_SMALL_FILES
        tunings = for_files if work.size else nginx.FOR_ABSENT_FILES
        servers = {tuning: stack.enter_context(running("nginx", Path(folder), tuning=tuning)) for tuning in tunings}
        work.store(servers[nginx.DEBIAN_DEFAULT])
        os.sync()
        # One load serves every tuning, because nginx ignores the port in a request's Host header.
        load = work.load(servers[nginx.DEBIAN_DEFAULT])
        fastest = nginx.fastest(work.name, tunings, lambda tuning: drive(servers[tuning], load, 1).rate)
        yield {DEFAULT_NGINX: servers[nginx.DEBIAN_DEFAULT], "nginx": servers[fastest]}


def _measure(work: Workload, plan: Plan) -> dict[str, list[Sample]]:
    with ExitStack() as stack:
        others = [name for name in plan.peers if name != "nginx" and work.includes_all_peers]
        servers = {name: stack.enter_context(running(name)) for name in ["localcos", *others]}
        for server in servers.values():
            work.store(server)
        if work.size == 64 * MIB:
            servers[ENCRYPTED] = stack.enter_context(running("localcos"))
            work.store(servers[ENCRYPTED], {"x-cos-server-side-encryption": "AES256"})
        if work.includes_floor:
            # As with nginx, one thread may be faster than two, because it leaves a core free for wrk.
            floors = {f"floor, threads: {count}": running(FLOOR, flags=[count]) for count in ("1", "2")}
            servers = {name: stack.enter_context(floor) for name, floor in floors.items()} | servers
        if "nginx" in plan.peers:
            # nginx goes before the slow servers, so that the machine's speed changes least until localcos's turn.
            servers = stack.enter_context(_nginx_servers(work)) | servers
        # The default nginx may also be the fastest one. Keying by server means that it is measured only once.
        loads = {server: work.load(server) for server in servers.values()}
        os.sync()
        for server, load in loads.items():
            drive(server, load, plan.seconds, checks_each_response=True)
        rounds = [{server: drive(server, loads[server], plan.seconds) for server in loads} for _ in range(plan.rounds)]
        return {name: [samples[server] for samples in rounds] for name, server in servers.items()}


def gets(plan: Plan) -> None:
    table("Work", "Server", "Requests a second", "Ratio of localcos to it", "Processor time", "Ratio")
    for work in WORKLOADS:
        print_samples(work.name, _measure(work, plan), ["localcos"])
