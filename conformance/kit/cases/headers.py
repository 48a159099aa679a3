"""Covers a download's response headers: stored headers, `response-*` parameters, gzip and traffic limits."""

from __future__ import annotations

import gzip
from collections.abc import Iterator

from kit.bucket import Vendor
from kit.case import Case, get, get_and_head, head, put
from kit.cases.objects import CONTENT, DIGITS, EMPTY, FUTURE, TEXT
from kit.request import PRESIGNED, Request

_ATTACHMENT = "attachment; filename=example.txt"
_STORED = {
    "Cache-Control": "max-age=60",
    "Content-Disposition": "inline",
    "Content-Language": "zh-CN",
    "Content-Type": "text/html; charset=utf-8",
    "Expires": FUTURE,
    "x-*-meta-Colour": "Blue",
}
_OVERRIDES = {
    "response-cache-control": "no-cache",
    "response-content-disposition": "inline",
    "response-content-encoding": "identity",
    "response-content-language": "fr",
    "response-content-type": "image/png",
    "response-expires": FUTURE,
}
_GZIP = {"Accept-Encoding": "gzip"}


def cases(vendor: Vendor) -> Iterator[Case]:
    yield from _reads(vendor)
    yield from _overrides()
    yield from _forced_downloads()
    yield from _gzip()
    yield from _traffic_limits()


def _stored(name: str, key: str, headers: dict[str, str]) -> Case:
    return Case(name, [put(key, CONTENT, headers), *get_and_head(key)])


def _reads(vendor: Vendor) -> Iterator[Case]:
    yield Case("read/plain", get_and_head("digits"), [DIGITS])
    yield Case("read/empty", get_and_head("empty"), [EMPTY])
    yield Case("read/missing", get_and_head("missing"))
    yield Case("read/unknown-parameter", [get("digits", query={"unknown": "1"})], [DIGITS])
    yield Case("read/list-type", [get("digits", query={"list-type": "2"})], [DIGITS])
    yield Case("read/origin", [get("digits", {"Origin": "https://app.example"})], [DIGITS])
    yield Case("read/no-content-type", [Request("PUT", "untyped.json", body=b"1"), get("untyped.json")])
    yield _stored("read/stored-headers", "stored", _STORED)
    yield _stored("read/tag-count", "tagged", {"x-*-tagging": "a=1&b=2"})
    yield _stored("read/underscore-in-metadata", "underscore", {"x-*-meta-a_b": "1"})
    if vendor == "oss":
        yield Case("read/object-meta", [head(key, query={"objectMeta": ""}) for key in ("digits", "missing")], [DIGITS])
        yield Case("read/request-payer", [get("digits", {"x-oss-request-payer": "requester"})], [DIGITS])


def _overrides() -> Iterator[Case]:
    for name, value in _OVERRIDES.items():
        yield Case(f"override/{name.removeprefix('response-')}", get_and_head("digits", query={name: value}), [DIGITS])
    language = {"response-content-language": "fr"}
    for name, request in {
        "all": get("digits", query=_OVERRIDES),
        "presigned": get("digits", query=language, auth=PRESIGNED),
        "with-range": get("digits", {"Range": "bytes=2-5"}, language),
        "not-modified": get("digits", {"If-None-Match": "${digits.etag}"}, {"response-cache-control": "no-cache"}),
        "missing-key": get("missing", query=language),
        "empty-value": get("digits", query={"response-content-language": ""}),
        "control-character": get("digits", query={"response-content-language": "a\nb"}),
        "chinese": get("digits", query={"response-content-disposition": "attachment; filename=中文.txt"}),
    }.items():
        yield Case(f"override/{name}", [request], [DIGITS])


def _forced_downloads() -> Iterator[Case]:
    yield Case("download/named", [get("digits", query={"response-content-disposition": _ATTACHMENT})], [DIGITS])
    yield _stored("download/stored-name", "named", {"Content-Disposition": _ATTACHMENT})
    yield _stored("download/binary", "data.bin", {"Content-Type": "application/octet-stream"})
    yield _stored("download/image", "photo.jpg", {"Content-Type": "image/jpeg"})
    yield _stored("download/apk", "app.apk", {"Content-Type": "application/vnd.android.package-archive"})
    yield _stored("download/ipa", "app.ipa", {"Content-Type": "application/octet-stream"})


def _gzip() -> Iterator[Case]:
    yield Case("gzip/text", get_and_head("text", _GZIP), [TEXT])
    yield Case("gzip/refused", [get("text", {"Accept-Encoding": "gzip;q=0"})], [TEXT])
    yield Case("gzip/with-range", [get("text", {**_GZIP, "Range": "bytes=0-1499"})], [TEXT])
    yield Case("gzip/with-override", [get("text", _GZIP, {"response-content-encoding": "identity"})], [TEXT])
    for size in (1023, 1024):
        yield Case(f"gzip/{size}-bytes", [put(f"text-{size}", b"a" * size), get(f"text-{size}", _GZIP)])
    for name, content_type in {"json": "application/json; charset=utf-8", "binary": "application/zip"}.items():
        yield Case(f"gzip/{name}", [put(name, CONTENT * 200, {"Content-Type": content_type}), get(name, _GZIP)])
    # Level 0 keeps the stored object above the size at which OSS starts to compress.
    upload = put("encoded", gzip.compress(CONTENT * 200, 0, mtime=0), {"Content-Encoding": "gzip"})
    yield Case("gzip/stored-encoding", [upload, get("encoded", _GZIP), get("encoded")])


def _traffic_limits() -> Iterator[Case]:
    # The values lie on both sides of OSS's lowest limit, of COS's lowest limit, and of the highest limit.
    for value in ("245759", "245760", "819199", "819200", "838860800", "838860801", "fast"):
        yield Case(f"traffic-limit/{value}", [get("digits", {"x-*-traffic-limit": value})], [DIGITS])
    yield Case("traffic-limit/in-url", [get("digits", query={"x-*-traffic-limit": "819200"}, auth=PRESIGNED)], [DIGITS])
    limit = {"x-*-traffic-limit": "819200"}
    yield Case("traffic-limit/in-header-and-url", [get("digits", limit, limit)], [DIGITS])
