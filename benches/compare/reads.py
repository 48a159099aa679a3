"""GETs a second, beside the peers."""

import os
import random
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import nginx
from .load import Load, drive
from .report import table
from .servers import Server, running
from .throughput import KIB, MIB, Plan, print_rates

ENCRYPTED = "localcos, encrypted"
USUAL = "nginx, sendfile and tcp_nopush"


@dataclass
class Work:
    name: str
    # 0 if the keys are absent.
    size: int
    keys: int
    connections: int
    over_tls: bool = False
    # Whether the other storage servers take part.
    is_for_all: bool = False

    def names(self) -> list[str]:
        """In no order that a B-tree or a folder would favour."""
        return [f"{self.size}-{self.keys}/{index}" for index in random.Random(0).sample(range(self.keys), self.keys)]

    def store(self, server: Server, headers: dict[str, str] | None = None) -> None:
        link = server.connect()
        for name in self.names() if self.size else []:
            server.call("PUT", name, os.urandom(self.size), headers, link)
        link.close()

    def load(self, server: Server) -> Load:
        head = server.head_as_captured if self.over_tls else partial(server.head, "GET")
        heads = [head(name) for name in self.names()]
        return Load(heads, self.connections, answer_size=self.size, is_absent=not self.size, over_tls=self.over_tls)


WORKS = [
    Work("GET 4 KiB, 1,000 keys", 4 * KIB, 1000, 64, is_for_all=True),
    Work("GET 4 KiB, 50,000 keys", 4 * KIB, 50_000, 64),
    Work("GET of 50,000 absent keys", 0, 50_000, 64),
    Work("GET 1 MiB", MIB, 1, 16, is_for_all=True),
    Work("GET 64 MiB", 64 * MIB, 1, 4, is_for_all=True),
    Work("GET 4 KiB over TLS", 4 * KIB, 1000, 64, over_tls=True),
    Work("GET 1 MiB over TLS", MIB, 1, 16, over_tls=True),
]


@contextmanager
def _nginxes(work: Work) -> Iterator[dict[str, Server]]:
    """The fastest at this work, and the usual one. They share their files."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        for_files = nginx.FOR_LARGE_FILES if work.size >= MIB else nginx.FOR_SMALL_FILES
        tunings = for_files if work.size else nginx.FOR_ABSENT_FILES
        servers = {tuning: stack.enter_context(running("nginx", Path(folder), tuning=tuning)) for tuning in tunings}
        work.store(servers[nginx.USUAL])
        os.sync()
        # nginx does not look at the port in a request's Host.
        load = work.load(servers[nginx.USUAL])
        fastest = nginx.fastest(work.name, tunings, lambda tuning: drive(servers[tuning], load, 1))
        yield {USUAL: servers[nginx.USUAL], "nginx": servers[fastest]}


def _measure(work: Work, plan: Plan) -> dict[str, list[float]]:
    with ExitStack() as stack:
        others = [name for name in plan.peers if name != "nginx" and work.is_for_all]
        servers = {name: stack.enter_context(running(name)) for name in ["localcos", *others]}
        for server in servers.values():
            work.store(server)
        if work.size == 64 * MIB:
            servers[ENCRYPTED] = stack.enter_context(running("localcos"))
            work.store(servers[ENCRYPTED], {"x-cos-server-side-encryption": "AES256"})
        if "nginx" in plan.peers:
            # Next to localcos, so that the machine drifts least between the two.
            servers = stack.enter_context(_nginxes(work)) | servers
        # One nginx may go by both names.
        loads = {server: work.load(server) for server in servers.values()}
        os.sync()
        for server, load in loads.items():
            drive(server, load, plan.seconds, checks_each=True)
        rounds = [{server: drive(server, loads[server], plan.seconds) for server in loads} for _ in range(plan.rounds)]
        return {name: [rates[server] for rates in rounds] for name, server in servers.items()}


def gets(plan: Plan) -> None:
    table("Work", "Server", "Requests a second", "Ratio of localcos to it")
    for work in WORKS:
        print_rates(work.name, _measure(work, plan), ["localcos"])
