"""Wraps the control API in methods."""

from __future__ import annotations

import json
import time
from datetime import datetime, timedelta, timezone
from socket import socket
from typing import Any, Iterable, Literal, Mapping, TypedDict, cast, overload
from urllib.parse import quote, urlencode

FaultKind = Literal[
    "error", "status", "delay", "reset", "lost-reply", "truncate", "stall", "corrupt", "slow", "stale-listing"
]
TIMEOUT = 120


class LocalcosError(Exception):
    """Raised when the server cannot start, cannot be reached or refuses a call."""


class Request(TypedDict):
    """One request, as the server's journal records it."""

    time: str
    duration_ms: float
    method: str
    url: str
    client: str | None
    request_bytes: int
    response_bytes: int
    request_id: str
    dialect: Literal["cos", "oss", "s3"]
    operation: str
    bucket: str | None
    key: str | None
    caller: str
    status: int | None
    error: str | None
    caution: str | None
    reason: str | None


class DetailedRequest(Request):
    """A request with both sets of headers. The names are in lower case, and the secrets are masked."""

    request_headers: dict[str, str]
    response_headers: dict[str, str]


class Delivery(TypedDict):
    """The delivery of one event to a webhook."""

    id: int
    time: str
    event: str
    bucket: str
    key: str
    url: str
    state: Literal["pending", "delivered", "failed", "dropped"]
    attempts: int
    status: int | None
    reason: str | None
    body: dict[str, Any]


class ObjectInfo(TypedDict):
    """The properties of a stored object."""

    key: str
    size: int
    etag: str
    content_type: str
    last_modified: str
    storage_class: str
    version_id: str | None
    metadata: dict[str, str]


class Localcos:
    """A running server."""

    def __init__(self, url: str, secret_id: str, secret_key: str, browser_args: Iterable[str] = ()) -> None:
        self.url = url
        self.secret_id = secret_id
        self.secret_key = secret_key
        self.browser_args = list(browser_args)
        """The flags with which Chromium reaches this server, as in `chromium.launch(args=localcos.browser_args)`."""

    def __repr__(self) -> str:
        return f"<localcos at {self.url}>"

    def reset(self) -> None:
        """Restores the declared buckets and the seed, returns to real time, and clears fault rules and the journal."""
        self._call("POST", "reset")

    def put(
        self,
        bucket: str,
        key: str,
        content: bytes | str,
        *,
        content_type: str | None = None,
        metadata: Mapping[str, str] | None = None,
    ) -> None:
        """Stores an object, as in `put("demo", "a.txt", "hello")`. The journal does not list this call.

        Text is stored as UTF-8. Without `content_type`, the type is guessed from the key.
        """
        if not isinstance(content, (str, bytes, bytearray, memoryview)):
            raise TypeError(f"an object's content must be bytes or str, not {type(content).__name__}")
        named = {f"meta.{name}": value for name, value in (metadata or {}).items()}
        query = urlencode(_without_none(address=bucket, key=key, type=content_type, **named))
        data = content.encode() if isinstance(content, str) else memoryview(content).cast("B")
        self._exchange("PUT", f"objects/content?{query}", data)

    def get(self, bucket: str, key: str) -> bytes:
        """Returns an object's bytes. Raises `LocalcosError` if there is no such object."""
        return self._exchange("GET", _object_route("content", bucket, key))

    def head(self, bucket: str, key: str) -> ObjectInfo | None:
        """Returns an object's properties, or `None` if there is no such object."""
        return cast("ObjectInfo | None", self._call("GET", _object_route("info", bucket, key)))

    def keys(self, bucket: str, prefix: str = "") -> list[str]:
        """Returns all the keys that start with `prefix`, in the order of a listing."""
        keys: list[str] = []
        marker: str | None = ""
        while marker is not None:
            query = urlencode({"address": bucket, "prefix": prefix, "marker": marker, "recursive": 1, "limit": 1000})
            page = self._call("GET", f"objects/list?{query}")
            keys += [entry["key"] for entry in page["objects"]]
            marker = page["next"]
        return keys

    def delete(self, bucket: str, key: str) -> bool:
        """Deletes an object, and returns whether it existed."""
        return bool(self._call("DELETE", _object_route("content", bucket, key)))

    def advance(self, by: str | timedelta, *, signatures: bool = False) -> None:
        """Moves the server's clock forward by a duration, such as `"31d"`.

        With `signatures`, the expiry of signed URLs follows this clock too.
        """
        text = by if isinstance(by, str) else f"{by // timedelta(milliseconds=1)}ms"
        self._call("POST", "clock", {"advance": text, "signatures": signatures})

    def set_time(self, to: str | datetime, *, signatures: bool = False) -> None:
        """Sets the server's clock to a time such as `"2020-04-10T09:35:16Z"`. The clock keeps running from there."""
        text = to if isinstance(to, str) else to.astimezone(timezone.utc).isoformat().replace("+00:00", "Z")
        self._call("POST", "clock", {"set": text, "signatures": signatures})

    def fault(
        self,
        kind: FaultKind,
        *,
        code: str | None = None,
        ms: int | None = None,
        after: int | None = None,
        status: int | None = None,
        bytes_per_second: int | None = None,
        operation: str | None = None,
        bucket: str | None = None,
        key: str | None = None,
        part_number: int | None = None,
        skip: int | None = None,
        times: int | None = None,
    ) -> int:
        """Adds a fault rule, as in `fault("error", code="SlowDown", operation="PutObject", times=1)`.

        Returns the rule's id, for `remove_fault`.
        """
        fault = _without_none(
            kind=kind, code=code, ms=ms, after=after, status=status, bytes_per_second=bytes_per_second
        )
        filters = _without_none(operation=operation, bucket=bucket, key=key, part_number=part_number)
        rule = _without_none(fault=fault, skip=skip, times=times, **filters)
        return int(self._call("POST", "faults", rule)["id"])

    def remove_fault(self, rule_id: int) -> None:
        self._call("DELETE", f"faults/{quote(str(rule_id), safe='')}")

    def clear_faults(self) -> None:
        self._call("DELETE", "faults")

    @overload
    def requests(self, *, detail: Literal[True], **filters: str | int) -> list[DetailedRequest]: ...

    @overload
    def requests(self, **filters: str | int) -> list[Request]: ...

    def requests(self, **filters: Any) -> Any:
        """Returns the journal's requests, oldest first. Example: `requests(operation="PutObject", status="5*")`.

        With `detail=True`, each request also has its headers and those of its response.
        """
        query = {name: json.dumps(value) if isinstance(value, bool) else value for name, value in filters.items()}
        return self._call("GET", f"requests?{urlencode(query)}")

    def policy(self, grammar: Literal["cos", "oss", "s3"] | None = None, **filters: str | int) -> dict[str, Any]:
        """Returns the smallest policy that allows the journal's signed requests. Example: `policy("oss", key="a/*")`.

        The default grammar is that of the newest request. Raises `LocalcosError` if no signed request matches.
        """
        query = urlencode(_without_none(grammar=grammar, **filters))
        return cast("dict[str, Any]", self._call("GET", f"policy?{query}"))

    def events(self, timeout: float = 10, **filters: str | int) -> list[Delivery]:
        """Returns the deliveries to webhooks, oldest first. Waits up to `timeout` seconds for pending deliveries."""
        deadline = time.monotonic() + timeout
        # The number of attempts is limited too, because a test may have frozen this process's clock.
        for _ in range(int(timeout * 100)):
            if time.monotonic() > deadline or not self._call("GET", "events?state=pending&limit=1"):
                break
            time.sleep(0.01)
        return cast("list[Delivery]", self._call("GET", f"events?{urlencode(filters)}"))

    def report(self) -> str:
        """Returns a line for each request that was refused, hit by a fault or served with a caution."""
        return "\n".join(self._call("GET", "report"))

    def _call(self, method: str, route: str, body: object = None) -> Any:
        return json.loads(self._exchange(method, route, b"" if body is None else json.dumps(body).encode()))

    def _exchange(self, method: str, route: str, content: bytes | memoryview = b"") -> bytes:
        # The import is delayed, because pytest loads this module in every project, even if no test uses localcos.
        from http.client import HTTPException, HTTPResponse

        host, _, port = self.url.partition("//")[2].rpartition(":")
        headers = f"Host: {host}\r\nAuthorization: Bearer {self.secret_key}\r\nContent-Length: {len(content)}\r\n"
        try:
            # The request uses a plain socket, so that proxy variables and a test's HTTP mocks do not affect it.
            with socket() as connection:
                connection.settimeout(TIMEOUT)
                connection.connect((host, int(port)))
                connection.sendall(f"{method} /_localcos/{route} HTTP/1.1\r\n{headers}\r\n".encode() + content)
                with HTTPResponse(connection) as response:
                    response.begin()
                    result = response.read()
        except (OSError, HTTPException) as error:
            raise LocalcosError(f"{self!r} does not respond: {error}") from error
        if response.status >= 300:
            raise LocalcosError(json.loads(result)["error"])
        return result


def _object_route(route: str, bucket: str, key: str) -> str:
    return f"objects/{route}?{urlencode({'address': bucket, 'key': key})}"


def _without_none(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}
