"""Covers keys that need encoding, and paths that are not valid keys."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from kit.bucket import Vendor
from kit.case import Case, get, put
from kit.cases.objects import CONTENT
from kit.request import ANONYMOUS, PRESIGNED

_KEYS = {
    "space": "a b",
    "plus": "c+d",
    "percent": "100%25",
    "reserved": "?#&=;:@,$!'()*[]~",
    "chinese": "文件/报告.txt",
    "emoji": "😀",
    "folder": "folder/",
    "two-slashes": "a//b",
    # This key stays below the prefix even if a server resolves its dots.
    "dots": "a/./b/../c",
    "long": "k" * 800,
}


def cases(vendor: Vendor) -> Iterator[Case]:
    for name, key in _KEYS.items():
        yield Case(f"key/{name}", [put(f"keys/{key}", CONTENT), get(f"keys/{key}"), get(f"keys/{key}", auth=PRESIGNED)])
    # The path has a plus sign. The first read is signed for a space, and the second for a plus sign.
    reads = [replace(get(key), encoded_key="keys/e+f") for key in ("keys/e f", "keys/e+f")]
    yield Case("key/plus-in-path", [put("keys/e f", b"space"), put("keys/e+f", b"plus"), *reads])
    yield Case("key/encoded-slash", [put("keys/g/h", CONTENT), replace(get("keys/g/h"), encoded_key="keys/g%2Fh")])
    yield Case("key/too-long", [get("k" * 900), get("k" * 1100)])
    yield Case("key/not-utf-8", [replace(get("", auth=ANONYMOUS), encoded_key="%FF")])
