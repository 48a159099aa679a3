"""Links each row under "Inferred behaviour" in docs/compatibility.md to the cases that check it.

A row is identified by a few words from its first column, which no other row of its section may have there. The words
lead to the names of cases, in which `*` is a wildcard, or to the reason why the kit cannot check the row. The tests in
tests/sdk/conformance fail if a row has no entry here, or if an entry has no row.
"""

from __future__ import annotations

from fnmatch import fnmatchcase

from kit.bucket import Vendor


class NotShown(str):
    """The reason why no case checks a row."""


_OTHER_HOST = NotShown("It needs STS, and the kit contacts only the bucket's host.")

ROWS: dict[str, dict[str, str]] = {
    "COS": {
        "starts at the object's size": "range/starts-at-size range/empty-object",
        "ends after the object": "range/ends-after-object range/long-suffix",
        "several ranges": "range/several",
        "several conditions": "two-conditions/*",
        "the ETag `*`": "if-*match/star",
        "ETag without quotes": "if-*match/without-quotes",
        "`If-Range`": "if-range/other-*",
        "current version is a delete marker": "version/current-is-marker",
        "normal object": "read/plain",
        "SSE-C key": "sse-c/key-*",
        "`x-cos-server-side-encryption`": "sse/header-on-read",
        "target is missing": "symlink/missing-target",
        "another symlink": "symlink/to-symlink",
        "`public-read-write`": NotShown("The kit never makes anything publicly writable."),
        "folder has an ACL": "anonymous/folder-acl",
        "`q-key-time`": "key-time/*",
        "clock is wrong": "*/clock-*",
        "old V4": "signature/old-v4",
        "unknown condition key": "setting/policy-unknown-*",
        "image rule": "image/unsigned-watermark",
        "security token": "token/*",
        "temporary key's expiry": _OTHER_HOST,
        "`AssumeRole`": _OTHER_HOST,
        "STS call": _OTHER_HOST,
        "request ID": "read/missing version/current",
        "copy combines conditions": "copy/match-and-*",
        "copy source contains": "copy/plus-in-source",
        "older null version": NotShown("Versioning would have to be enabled during the run, which cannot be undone."),
        "configuration document": "setting/large-document",
        "response control setting": "unset/*",
        "intelligent tiering class": "write/tiering-not-enabled",
        "multi-AZ": "write/append-in-multi-az",
        "under retention": NotShown("Object lock cannot be undone, and the kit could not delete the object."),
    },
    "OSS": {
        "several conditions": "two-conditions/*",
        "several ranges": "*range/several",
        "ends before it starts": "*range/backwards *range/empty-object",
        "anonymous request": "anonymous/override-*",
        "range request": "override/with-range",
        "gzip": "gzip/text gzip/with-range gzip/stored-encoding",
        "`x-oss-hash-crc64ecma`": "write/wrong-crc",
        "symlink": "symlink/read",
        "created through COS": NotShown("Only localcos has buckets that both vendors' APIs share."),
        "COS's strict signature": NotShown("Only localcos has buckets that both vendors' APIs share."),
        "website": "setting/website",
        "security token": "token/*",
        "Block Public Access": NotShown("It needs a new bucket, because no response says if the setting was ever set."),
    },
    "S3": {
        "names a region": "s3/region-*",
        "trailer": "s3/trailer",
        "`CompleteMultipartUpload`": "s3/checksum-that-parts-lack",
        "OSS host": "s3/checksum",
        "conditional": "s3/write-if-*",
    },
}


def rows_shown_by(vendor: Vendor, case_name: str) -> list[str]:
    rows = [*ROWS[vendor.upper()].items(), *ROWS["S3"].items()]
    patterns = [(words, names.split()) for words, names in rows if not isinstance(names, NotShown)]
    return [words for words, names in patterns if any(fnmatchcase(case_name, name) for name in names)]
