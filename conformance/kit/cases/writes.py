"""Covers the writes whose behaviour localcos had to infer, or knows only from users' reports and vendors' tests."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from kit.bucket import Vendor
from kit.case import Case, Condition, get, post, put
from kit.cases.objects import CONTENT, DIGITS, OTHER_ETAG, PAST, multipart_upload
from kit.request import Request


def cases(vendor: Vendor) -> Iterator[Case]:
    second = put("existing", b"second", {"If-None-Match": "*"})
    yield Case("write/if-none-match", [put("existing", CONTENT), second, get("existing")])
    yield Case("write/complete-without-parts", multipart_upload("no-parts", []))
    *start, complete = multipart_upload("left-out", [CONTENT])
    yield Case("write/complete-with-parts-left-out", [*start, replace(complete, body=b"<CompleteMultipartUpload/>")])
    if vendor == "oss":
        yield Case("write/wrong-crc", [put("wrong-crc", CONTENT, {"x-oss-hash-crc64ecma": "1"})])
        return
    etag = "${digits.etag}"
    for name, conditions in {
        "match-and-modified": {"If-Match": etag, "If-Modified-Since": PAST},
        "match-and-none-match": {"If-Match": etag, "If-None-Match": OTHER_ETAG},
    }.items():
        headers = {f"x-cos-copy-source-{header}": value for header, value in conditions.items()}
        yield Case(f"copy/{name}", [_copy("digits", name, headers)], [DIGITS])
    # The source is copied while only the key with a space exists, and again when both keys exist.
    copy = [_copy("source+1", "copied", {}), get("copied")]
    yield Case("copy/plus-in-source", [put("source 1", b"space"), *copy, put("source+1", b"plus"), *copy])
    yield Case(
        "write/tiering-not-enabled",
        [put("tiered", CONTENT, {"x-cos-storage-class": "INTELLIGENT_TIERING"})],
        conditions=[Condition.NO_TIERING, Condition.SINGLE_AZ],
    )
    append = post("multi-az", {"append": "", "position": "0"}, CONTENT)
    yield Case("write/append-in-multi-az", [append], conditions=[Condition.MULTI_AZ])


def _copy(source: str, key: str, headers: dict[str, str]) -> Request:
    return Request("PUT", key, {"x-cos-copy-source": f"${{host}}/${{prefix}}{source}", **headers})
