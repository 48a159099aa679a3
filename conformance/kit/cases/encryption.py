"""Covers reads of encrypted objects. No case uses KMS, because its first use creates a key in the user's account."""

from __future__ import annotations

import base64
from collections.abc import Iterator

from kit.bucket import Vendor
from kit.case import Case, content_md5, get, get_and_head, put
from kit.cases.objects import CONTENT, DIGITS, acl
from kit.request import ANONYMOUS

_SSE = "x-*-server-side-encryption"


def _customer_key(key: bytes) -> dict[str, str]:
    return {
        f"{_SSE}-customer-algorithm": "AES256",
        f"{_SSE}-customer-key": base64.b64encode(key).decode(),
        f"{_SSE}-customer-key-MD5": content_md5(key),
    }


def cases(vendor: Vendor) -> Iterator[Case]:
    for name in ("AES256", "SM4"):
        reads = [*get_and_head(name), get(name, {"Range": "bytes=2-5"})]
        yield Case(f"sse/{name.lower()}", [put(name, CONTENT, {_SSE: name}), *reads])
    yield Case("sse/header-on-read", get_and_head("digits", {_SSE: "AES256"}), [DIGITS])
    public = Case("upload/public-sse", [put("public-sse", CONTENT, {_SSE: "AES256", **acl(vendor, "public-read")})])
    yield Case("sse/anonymous", get_and_head("public-sse", auth=ANONYMOUS), [public])
    key = _customer_key(b"k" * 32)
    yield Case("sse-c/key-not-needed", [get("digits", key)], [DIGITS])
    if vendor == "cos":
        stored = Case("upload/sse-c", [put("sse-c", CONTENT, key)])
        for name, headers in {
            "right-key": key,
            "range": {**key, "Range": "bytes=2-5"},
            "key-missing": {},
            "key-wrong": _customer_key(b"x" * 32),
            "key-short": _customer_key(b"k" * 16),
            "only-algorithm": {f"{_SSE}-customer-algorithm": "AES256"},
            "wrong-algorithm": {**key, f"{_SSE}-customer-algorithm": "DES"},
            "wrong-md5": {**key, f"{_SSE}-customer-key-MD5": content_md5(b"")},
        }.items():
            yield Case(f"sse-c/{name}", get_and_head("sse-c", headers), [stored])
