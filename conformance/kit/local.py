"""Starts a temporary localcos that has a bucket with the real bucket's name and region."""

from __future__ import annotations

import os
import secrets
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace

from kit.bucket import Bucket
from kit.client import TIMEOUT_SECONDS, Client
from kit.console import CannotRun
from kit.keys import Keys
from kit.request import Request

_MULTI_AZ = b"<CreateBucketConfiguration><BucketAZConfig>MAZ</BucketAZConfig></CreateBucketConfiguration>"


@dataclass(frozen=True)
class Localcos:
    path: str
    version: str
    is_strict: bool


def find_localcos(path: str | None, is_strict: bool) -> Localcos:
    name = path or os.environ.get("LOCALCOS_BIN") or "localcos"
    advice = "put localcos on the PATH, or name its binary with --localcos or LOCALCOS_BIN"
    found = shutil.which(name)
    if not found:
        raise CannotRun(f"the program {name} was not found; {advice}")
    try:
        version = subprocess.check_output([found, "--version"], env=_environment(), text=True, timeout=TIMEOUT_SECONDS)
    except (OSError, subprocess.SubprocessError):
        version = ""
    if not version.startswith("localcos "):
        raise CannotRun(f"{found} is not a localcos that runs on this computer; {advice}")
    return Localcos(found, version.strip(), is_strict)


@contextmanager
def local_client(localcos: Localcos, bucket: Bucket, prefix: str, is_multi_az: bool) -> Iterator[Client]:
    """Yields a client of the new server. The server has keys of its own, and never sees the real ones."""
    keys = Keys("AKIDconformance", secrets.token_hex(16))
    command = [localcos.path, "--listen", "127.0.0.1:0", "--region", bucket.region, "--secret-id", keys.key_id]
    # A restore in the cloud takes longer than the case that starts it.
    command += ["--restore-delay", "1h"]
    command += ["--strict"] if localcos.is_strict else []
    command += ["--appid", bucket.appid] if bucket.appid else []
    # Only a request can create a multi-AZ bucket.
    command += [] if is_multi_az else ["--bucket", bucket.name if bucket.vendor == "cos" else f"oss://{bucket.name}"]
    with _serve(command, {**_environment(), "LOCALCOS_SECRET_KEY": keys.secret}) as port:
        client = Client(replace(bucket, uses_tls=False), keys, prefix, ("127.0.0.1", port))
        with closing(client):
            if is_multi_az and not (response := client.send(Request("PUT", None, body=_MULTI_AZ))).is_success:
                raise CannotRun(f"creating a multi-AZ bucket in localcos got {response.summary}; use another bucket")
            yield client


def _environment() -> dict[str, str]:
    """Keeps only what any program needs, so that neither the user's keys nor LOCALCOS_ settings reach localcos."""
    return {name: os.environ[name] for name in ("PATH", "SYSTEMROOT", "TEMP", "TMP", "TMPDIR") if name in os.environ}


@contextmanager
def _serve(command: list[str], environment: dict[str, str]) -> Iterator[int]:
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        watchdog = threading.Timer(TIMEOUT_SECONDS, process.kill)
        watchdog.start()
        try:
            line = process.stdout.readline() if process.stdout else ""
            watchdog.cancel()
            if not line.startswith("listening on "):
                log.seek(0)
                raise CannotRun(f"localcos did not start; it logged: {log.read().decode(errors='replace').strip()}")
            yield int(line.rpartition(":")[2])
        finally:
            watchdog.cancel()
            process.terminate()
            try:
                process.wait(TIMEOUT_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
