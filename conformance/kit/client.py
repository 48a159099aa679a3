"""Sends requests to one address. A client follows no redirect and uses no proxy, so it reaches no other host."""

from __future__ import annotations

import contextlib
import http.client
import select
import socket
import ssl
from urllib.parse import quote

from kit.bucket import Bucket
from kit.keys import Keys
from kit.request import Request
from kit.response import Response
from kit.signing import Message, query_string, sign

TIMEOUT_SECONDS = 30


class Client:
    def __init__(self, bucket: Bucket, keys: Keys, prefix: str, address: tuple[str, int] | None = None) -> None:
        """If `address` is given, the client connects there. Its requests and its TLS still name the bucket's host."""
        self.bucket = bucket
        self.keys = keys
        self.prefix = prefix
        # Every write that has succeeded. The clean-up uses this list, because a listing may lag behind the writes.
        self.writes: list[tuple[Request, Response]] = []
        self._address = address or (bucket.host, 443 if bucket.uses_tls else 80)
        self._tls = ssl.create_default_context() if bucket.uses_tls else None
        self._connection = http.client.HTTPConnection(*self._address)
        # Only `_connect` may open a socket, because `http.client` would open one without TLS.
        self._connection.auto_open = 0

    def send(self, request: Request) -> Response:
        """Returns a response with the status 0 if the network fails. Only a read is tried a second time."""
        response = self._send_once(request)
        if not response.status and not request.is_write:
            response = self._send_once(request)
        if request.is_write and response.is_success:
            self.writes.append((request, response))
        return response

    def close(self) -> None:
        self._connection.close()

    def _send_once(self, request: Request) -> Response:
        target, headers = self._prepare(request)
        try:
            self._connect()
            self._connection.putrequest(request.method, target, skip_host=True, skip_accept_encoding=True)
            for name, value in headers.items():
                self._connection.putheader(name, value.encode())
            # A server may refuse a large body and close the connection. Its response can still be read.
            with contextlib.suppress(ConnectionError, ssl.SSLError):
                self._connection.endheaders(request.body)
            reply = self._connection.getresponse()
            return Response(reply.status, reply.reason, tuple(reply.getheaders()), reply.read())
        except (OSError, http.client.HTTPException) as error:
            self.close()
            return Response(0, getattr(error, "strerror", None) or type(error).__name__)

    def _prepare(self, request: Request) -> tuple[str, dict[str, str]]:
        """Returns the path with its query, and the headers."""
        vendor = self.bucket.vendor
        path = "/" if request.key is None else f"/{self.prefix}{request.key}"
        headers = {"Host": self.bucket.host, "User-Agent": "localcos-conformance"}
        headers.update(request.in_dialect(request.headers, vendor))
        if request.method in ("PUT", "POST"):
            headers["Content-Length"] = str(len(request.body))
        message = Message(request.method, path, request.in_dialect(request.query, vendor), headers, request.body)
        sign(message, request.auth, self.bucket, self.keys)
        query = query_string({**message.query, **request.unsigned_query})
        # COS's SDKs write the signature's list of parameters with an equals sign even if the list is empty.
        query = query.replace("&q-url-param-list&", "&q-url-param-list=&")
        target = f"/{self.prefix}{request.encoded_key}" if request.encoded_key else quote(path)
        return f"{target}?{query}" if query else target, message.headers

    def _connect(self) -> None:
        # An idle connection that has something to read has been closed by the server.
        if self._connection.sock and select.select([self._connection.sock], [], [], 0)[0]:
            self.close()
        if not self._connection.sock:
            stream = socket.create_connection(self._address, TIMEOUT_SECONDS)
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self._tls:
                stream = self._tls.wrap_socket(stream, server_hostname=self.bucket.host)
            self._connection.sock = stream
