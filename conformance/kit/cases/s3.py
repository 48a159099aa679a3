"""Covers the S3 dialect, which both vendors serve on the bucket's own host."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Iterator
from dataclasses import replace

from kit.bucket import Vendor
from kit.case import Case, Condition, get, get_and_head, head, post, put
from kit.cases.objects import CONTENT, DIGITS, MULTIPART, OTHER_ETAG, TEXT, multipart_upload
from kit.request import S3, Request

_CRC32 = base64.b64encode(zlib.crc32(CONTENT).to_bytes(4, "big")).decode()
_CHECKSUM_MODE = {"x-amz-checksum-mode": "ENABLED"}


def cases(vendor: Vendor) -> Iterator[Case]:
    yield from _reads(vendor)
    yield from _writes(vendor)
    yield from _errors()


def _reads(vendor: Vendor) -> Iterator[Case]:
    for name, requests in {
        "read": get_and_head("digits", auth=S3),
        "missing": get_and_head("missing", auth=S3),
        "range": get_and_head("digits", {"Range": "bytes=2-5"}, auth=S3),
        "range-ends-after-object": [get("digits", {"Range": "bytes=5-99"}, auth=S3)],
        "range-starts-at-size": [get("digits", {"Range": "bytes=10-"}, auth=S3)],
        "range-several": [get("digits", {"Range": "bytes=0-1,4-5"}, auth=S3)],
        # Only a server that reads the header refuses this value.
        "traffic-limit": [get("digits", {f"x-{vendor}-traffic-limit": "1"}, auth=S3)],
        "list-type": [get("digits", query={"list-type": "2"}, auth=S3)],
        "not-modified": [get("digits", {"If-None-Match": "${digits.etag}"}, auth=S3)],
        "override": [get("digits", query={"response-content-language": "fr"}, auth=S3)],
        "presigned": [get("digits", auth=replace(S3, place="url", label="SigV4, presigned"))],
        "wrong-secret": [get("digits", auth=replace(S3, secret="not-the-secret", label="SigV4, wrong secret"))],
    }.items():
        yield Case(f"s3/{name}", requests, [DIGITS])
    for region in ("auto", "us-east-2"):
        auth = replace(S3, region=region, label=f"SigV4 for the region {region}")
        yield Case(f"s3/region-{region}", [get("digits", auth=auth)], [DIGITS])
    parts = [get("multipart", query={"partNumber": number}, auth=S3) for number in ("2", "3")]
    both = get("multipart", {"Range": "bytes=0-1"}, {"partNumber": "2"}, S3)
    yield Case("s3/part-number", [*parts, both], [MULTIPART])
    yield Case("s3/gzip", [get("text", {"Accept-Encoding": "gzip"}, auth=S3)], [TEXT])
    listings = [get(None, query={"prefix": "${prefix}missing", **size}, auth=S3) for size in ({}, {"max-keys": "1001"})]
    yield Case("s3/page-size", listings)
    headers = {"x-amz-meta-colour": "blue", "x-amz-tagging": "a=1", "x-amz-server-side-encryption": "AES256"}
    upload = put("s3-headers", CONTENT, headers, auth=S3)
    yield Case("s3/response-headers", [upload, *get_and_head("s3-headers", auth=S3)])


def _writes(vendor: Vendor) -> Iterator[Case]:
    def twice(name: str, headers: dict[str, str]) -> Case:
        second = put(f"s3-{name}", b"second", headers, auth=S3)
        return Case(f"s3/{name}", [put(f"s3-{name}", CONTENT, auth=S3), second, get(f"s3-{name}", auth=S3)])

    yield twice("write-if-none-match", {"If-None-Match": "*"})
    yield twice("write-if-match", {"If-Match": OTHER_ETAG})
    yield twice("forbid-overwrite", {f"x-{vendor}-forbid-overwrite": "true"})
    append = post("s3-appended", {"append": "", "position": "0"}, CONTENT, auth=S3)
    yield Case("s3/append", [append, append], conditions=[Condition.SINGLE_AZ])

    upload = put("s3-checksum", CONTENT, {"x-amz-checksum-crc32": _CRC32}, auth=S3)
    yield Case("s3/checksum", [upload, get("s3-checksum", _CHECKSUM_MODE, auth=S3)])

    chunks = f"{len(CONTENT):x}\r\n{CONTENT.decode()}\r\n0\r\nx-amz-checksum-crc32:{_CRC32}\r\n\r\n"
    headers = {
        "Content-Encoding": "aws-chunked",
        "x-amz-content-sha256": "STREAMING-UNSIGNED-PAYLOAD-TRAILER",
        "x-amz-decoded-content-length": str(len(CONTENT)),
        "x-amz-trailer": "x-amz-checksum-crc32",
    }
    yield Case("s3/trailer", [put("s3-trailer", chunks.encode(), headers, auth=S3), get("s3-trailer", auth=S3)])

    *start, complete = multipart_upload("s3-parts", [CONTENT], S3)
    complete = replace(complete, headers={**complete.headers, "x-amz-checksum-crc32": "AAAAAA=="})
    yield Case("s3/checksum-that-parts-lack", [*start, complete, head("s3-parts", _CHECKSUM_MODE, auth=S3)])


def _errors() -> Iterator[Case]:
    """Covers errors that have one name in S3 and another in the vendor's own API."""
    for name, request in {
        "long-key": get("k" * 1100, auth=S3),
        "storage-class": put("s3-class", CONTENT, {"x-amz-storage-class": "UNKNOWN"}, auth=S3),
        "copy-source": Request("PUT", "s3-copy", {"x-amz-copy-source": "/${bucket}/${prefix}missing"}, auth=S3),
    }.items():
        yield Case(f"s3/error-{name}", [request])
