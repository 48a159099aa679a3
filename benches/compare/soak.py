"""Ten minutes of mixed load on `--data`. It fails on any error, or if memory, descriptors or disk use grow."""

import hashlib
import os
import random
import re
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPException
from pathlib import Path

from .footprint import mebibytes
from .report import row, table
from .servers import BUCKET, DURABLE, Answer, Server, running
from .throughput import KIB, MIB, Plan

MINUTES = 10
CLIENTS = 4
KEYS_OF_A_CLIENT = 64
OPERATIONS_A_SECOND = 25
# On both sides of the size at which bodies move from the catalog to files.
SIZES = (200, 4 * KIB, 30 * KIB, 100 * KIB, 600 * KIB)
# How far the peak of the second half may exceed that of the first: a share of it, and an amount.
ALLOWANCES = {"RssAnon, MiB": (0.1, 2), "Descriptors": (0, 6), "Disk, MiB": (0.2, 0)}


class Client:
    """Has keys of its own, so it knows what each must hold."""

    def __init__(self, server: Server, number: int) -> None:
        self.server = server
        self.link = server.connect()
        self.random = random.Random(number)
        self.noise = self.random.randbytes(4 * MIB)
        self.prefix = f"client{number}/"
        self.objects: dict[str, bytes] = {}
        self.appendable: set[str] = set()

    def work(self, seconds: int) -> Counter[str]:
        changes = [self.put, self.put, self.put, self.copy, self.multipart, self.append, self.append, self.delete]
        operations = [*changes, *[self.get, self.get_range] * 3, self.list_keys]
        counts: Counter[str] = Counter()
        start = time.monotonic()
        with closing(self.link):
            while time.monotonic() < start + seconds:
                key = f"{self.prefix}{self.random.randrange(KEYS_OF_A_CLIENT):02}"
                operation = self.random.choice(operations if key in self.objects else [self.put, self.append])
                try:
                    operation(key)
                except (RuntimeError, OSError, HTTPException) as error:
                    print(f"{operation.__name__} {key}: {error}", file=sys.stderr)
                    counts["errors"] += 1
                    self.link.close()
                counts["operations"] += 1
                time.sleep(max(0, start + counts["operations"] / OPERATIONS_A_SECOND - time.monotonic()))
        return counts

    def call(self, method: str, target: str, body: bytes = b"", headers: dict[str, str] | None = None) -> Answer:
        return self.server.call(method, target, body, headers, self.link)

    def content(self, size: int | None = None) -> bytes:
        start = self.random.randrange(2 * MIB)
        return self.noise[start : start + (size or self.random.choice(SIZES))]

    def replaced(self, key: str, body: bytes) -> None:
        self.objects[key] = body
        self.appendable.discard(key)

    def put(self, key: str) -> None:
        body = self.content()
        headers = {"x-cos-server-side-encryption": "AES256"} if self.random.random() < 0.25 else {}
        etag = self.call("PUT", key, body, headers).etag
        self.replaced(key, body)
        _expect("the ETag", bool(headers) or etag == f'"{hashlib.md5(body).hexdigest()}"')

    def copy(self, key: str) -> None:
        # COS does not copy an appendable object.
        if sources := sorted(self.objects.keys() - self.appendable - {key}):
            source = self.random.choice(sources)
            self.call("PUT", key, headers={"x-cos-copy-source": f"/{BUCKET}/{source}"})
            self.replaced(key, self.objects[source])

    def multipart(self, key: str) -> None:
        upload = f"{key}?uploadId={_texts('UploadId', self.call('POST', f'{key}?uploads'))[0]}"
        parts, listed = [self.content(MIB), self.content()], ""
        for number, part in enumerate(parts, 1):
            etag = self.call("PUT", f"{upload}&partNumber={number}", part).etag
            listed += f"<Part><PartNumber>{number}</PartNumber><ETag>{etag}</ETag></Part>"
        if self.random.random() < 0.25:
            self.call("DELETE", upload)
        else:
            self.call("POST", upload, f"<CompleteMultipartUpload>{listed}</CompleteMultipartUpload>".encode())
            self.replaced(key, b"".join(parts))

    def append(self, key: str) -> None:
        if key in self.objects and key not in self.appendable:
            self.delete(key)
        before, added = self.objects.get(key, b""), self.content()
        self.call("POST", f"{key}?append&position={len(before)}", added)
        self.objects[key] = before + added
        self.appendable.add(key)

    def delete(self, key: str) -> None:
        self.call("DELETE", key)
        del self.objects[key]
        self.appendable.discard(key)

    def get(self, key: str) -> None:
        _expect("the content", self.call("GET", key).body == self.objects[key])

    def get_range(self, key: str) -> None:
        body = self.objects[key]
        first, last = sorted(self.random.choices(range(len(body)), k=2))
        answer = self.call("GET", key, headers={"Range": f"bytes={first}-{last}"})
        _expect("the range", answer.body == body[first : last + 1])

    def list_keys(self, _key: str) -> None:
        answer = self.call("GET", f"?prefix={self.prefix}")
        listed = list(zip(_texts("Key", answer), map(int, _texts("Size", answer)), strict=True))
        _expect("the listing", listed == sorted((key, len(body)) for key, body in self.objects.items()))


def _texts(element: str, answer: Answer) -> list[str]:
    return re.findall(f"<{element}>([^<]*)<", answer.body.decode())


def _expect(what: str, is_right: bool) -> None:
    if not is_right:
        raise RuntimeError(f"{what} is wrong")


def _measure(server: Server, folder: Path) -> list[float]:
    """In the order of ALLOWANCES."""
    # Lets the server close the connections and remove the files that nothing names any more.
    time.sleep(1)
    disk = sum(path.stat().st_blocks * 512 for path in folder.rglob("*"))
    return [mebibytes(server, "RssAnon"), len(os.listdir(f"/proc/{server.pid}/fd")), disk / MIB]


def _growth(samples: list[list[float]]) -> list[str]:
    grown = []
    for (name, (share, amount)), values in zip(ALLOWANCES.items(), zip(*samples, strict=True), strict=True):
        early, late = max(values[: len(values) // 2]), max(values[len(values) // 2 :])
        if late > early * (1 + share) + amount:
            grown.append(f"{name} grew from {early:.1f} to {late:.1f}")
    return grown


def mixed_load(_plan: Plan) -> None:
    table("Minute", "Operations", "Errors", *ALLOWANCES, "Objects, MiB")
    samples, errors = [], 0
    with (
        tempfile.TemporaryDirectory(prefix="localcos-soak-") as folder,
        running(DURABLE, Path(folder)) as server,
        ThreadPoolExecutor(CLIENTS) as pool,
    ):
        clients = [Client(server, number) for number in range(CLIENTS)]
        for minute in range(1, MINUTES + 1):
            counts = sum(pool.map(lambda client: client.work(60), clients), Counter[str]())
            errors += counts["errors"]
            samples.append(_measure(server, Path(folder)))
            held = sum(len(body) for client in clients for body in client.objects.values()) / MIB
            figures = (f"{round(value, 1):g}" for value in [*samples[-1], held])
            row(str(minute), str(counts["operations"]), str(counts["errors"]), *figures)
    if faults := _growth(samples) + ([f"{errors} operations failed"] if errors else []):
        sys.exit("; ".join(faults))
