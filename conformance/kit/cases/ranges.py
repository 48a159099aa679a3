"""Covers `Range`, `If-Range` and OSS's two headers that change how a range is treated."""

from __future__ import annotations

from collections.abc import Iterator

from kit.bucket import Vendor
from kit.case import Case, get, head
from kit.cases.objects import DIGITS, EMPTY, OTHER_ETAG, PAST, TEXT

# The object has ten bytes.
_RANGES = {
    "middle": "bytes=2-5",
    "whole": "bytes=0-9",
    "open-end": "bytes=7-",
    "suffix": "bytes=-3",
    "ends-after-object": "bytes=5-99",
    "long-suffix": "bytes=-99",
    "starts-at-size": "bytes=10-",
    "starts-after-object": "bytes=20-30",
    "zero-suffix": "bytes=-0",
    "several": "bytes=0-1,4-5",
    "backwards": "bytes=5-2",
    "malformed": "bytes=x",
    "other-unit": "items=0-1",
}
_IF_RANGES = {"etag": "${digits.etag}", "other-etag": OTHER_ETAG, "date": "${digits.modified}", "other-date": PAST}


def cases(vendor: Vendor) -> Iterator[Case]:
    yield from _ranges("range", {})
    yield Case("range/head", [head("digits", {"Range": value}) for value in ("bytes=2-5", "bytes=10-")], [DIGITS])
    for name, value in _IF_RANGES.items():
        yield Case(f"if-range/{name}", [get("digits", {"Range": "bytes=2-5", "If-Range": value})], [DIGITS])
    if vendor == "oss":
        yield from _ranges("standard-range", {"x-oss-range-behavior": "standard"})
        unknown = {"Range": "bytes=5-99", "x-oss-range-behavior": "unknown"}
        yield Case("range/unknown-behaviour", [get("digits", unknown)], [DIGITS])
        yield from _multi_ranges()


def _ranges(group: str, headers: dict[str, str]) -> Iterator[Case]:
    for name, value in _RANGES.items():
        yield Case(f"{group}/{name}", [get("digits", {"Range": value, **headers})], [DIGITS])
    on_empty = [get("empty", {"Range": value, **headers}) for value in ("bytes=0-", "bytes=-1", "bytes=x")]
    yield Case(f"{group}/empty-object", on_empty, [EMPTY])


def _multi_ranges() -> Iterator[Case]:
    for name, ranges in {
        "one": "0-1",
        "three": "0-1,10-13,40-49",
        "overlapping": "0-9,5-14",
        "out-of-order": "40-49,0-1",
        "open-ends": "1990-,-3",
        "ends-after-object": "0-1,1990-2999",
        "50": ",".join(f"{2 * n}-{2 * n}" for n in range(50)),
        "51": ",".join(f"{2 * n}-{2 * n}" for n in range(51)),
    }.items():
        headers = {"Range": f"bytes={ranges}", "x-oss-multi-range-behavior": "multi-range"}
        yield Case(f"multi-range/{name}", [get("text", headers)], [TEXT])
    both = {"x-oss-multi-range-behavior": "multi-range", "x-oss-range-behavior": "standard"}
    yield Case("multi-range/with-standard", [get("digits", {"Range": "bytes=0-1,5-99", **both})], [DIGITS])
