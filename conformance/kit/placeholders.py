"""Fills in the parts of a request that differ between the two sides, or between runs.

A header, a parameter or a document may contain `${prefix}`, `${bucket}`, `${host}`, `${region}` or `${appid}`. It may
also contain `${NAME.FIELD}`, where NAME is the `save_as` of an earlier request, and FIELD is a key of `_FIELDS`.
`${base64:KEY}` is the whole key in URL-safe base64, which is how an image rule names another object.
"""

from __future__ import annotations

import base64
import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from kit.client import Client
from kit.request import Request
from kit.response import Response

_FIELDS: dict[str, Callable[[Response], str]] = {
    "etag": lambda response: response.header("etag"),
    "etag-without-quotes": lambda response: response.header("etag").strip('"'),
    "etag-in-other-case": lambda response: response.header("etag").swapcase(),
    "modified": lambda response: response.header("last-modified"),
    "upload": lambda response: response.text("UploadId"),
    "version": lambda response: response.version_id,
}


class MissingValue(Exception):
    """An earlier response lacks a value that the request needs."""


def fill(request: Request, client: Client, saved: Mapping[str, Response]) -> Request:
    bucket = client.bucket
    constants = {
        "prefix": client.prefix,
        "bucket": bucket.name,
        "host": bucket.host,
        "region": bucket.region,
        "appid": bucket.appid,
    }

    def value(match: re.Match[str]) -> str:
        if match[1].startswith("base64:"):
            return base64.urlsafe_b64encode(match[1].replace("base64:", client.prefix).encode()).decode()
        name, _, field = match[1].partition(".")
        if not field:
            return constants[name]
        found = _FIELDS[field](saved[name]) if name in saved else ""
        if not found:
            raise MissingValue(match[0])
        return found

    def text(template: str) -> str:
        return re.sub(r"\$\{([\w.:-]+)\}", value, template)

    def fields(templates: Mapping[str, str]) -> dict[str, str]:
        return {text(name): text(template) for name, template in templates.items()}

    return replace(
        request,
        headers=fields(request.headers),
        query=fields(request.query),
        unsigned_query=fields(request.unsigned_query),
        body=text(request.body.decode()).encode() if request.body.startswith((b"<", b"{")) else request.body,
    )
