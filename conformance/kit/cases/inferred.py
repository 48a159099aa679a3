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
        "no list of actions": NotShown("The rule could make the bucket refuse the requests of other programs."),
        "intelligent tiering class": "write/tiering-not-enabled",
        "multi-AZ": "write/append-in-multi-az",
        "under retention": NotShown("Object lock cannot be undone, and the kit could not delete the object."),
    },
    "OSS": {
        "several conditions": "two-conditions/*",
        "several ranges": "*range/several",
        "overlap or are out of order": "multi-range/one multi-range/overlapping multi-range/out-of-order",
        "also has `x-oss-range-behavior": "multi-range/with-standard",
        "more than 50": "multi-range/51",
        "ends before it starts": "*range/backwards *range/empty-object",
        "anonymous request": "anonymous/override-*",
        "A range request": "override/with-range",
        "gzip": "gzip/text gzip/with-range gzip/stored-encoding",
        "`x-oss-hash-crc64ecma`": "write/wrong-crc",
        "lists no parts": "write/complete-with-parts-left-out",
        "`EC` or message": "range/zero-suffix signature/malformed traffic-limit/fast",
        "JSON callback": NotShown("It needs a receiver that the cloud can reach."),
        "symlink": "symlink/read",
        "created through COS": NotShown("Only localcos has buckets that both vendors' APIs share."),
        "COS's strict signature": NotShown("Only localcos has buckets that both vendors' APIs share."),
        "website": "setting/website",
        "security token": "token/*",
        "Block Public Access": NotShown("It needs a new bucket, because no response says if the setting was ever set."),
        "denies the bucket's owner": NotShown("If the cloud differs, the owner could not remove the policy again."),
        "`oss:x-oss-object-acl`": NotShown("It needs a second account or a temporary key with a policy."),
    },
    "S3": {
        "names a region": "s3/region-*",
        "`CompleteMultipartUpload`": "s3/checksum-that-parts-lack",
        "traffic limit": "s3/traffic-limit",
    },
    "S3 on COS": {
        "trailer": "s3/trailer",
        "condition other than": "s3/write-if-match",
        "own name for an error": "s3/error-*",
    },
    "S3 on OSS": {
        "range does not fit": "s3/range-*",
        "gzip": "s3/gzip",
        "`max-keys`": "s3/page-size",
        "tag count": "s3/response-headers",
    },
}


def rows_shown_by(vendor: Vendor, case_name: str) -> list[str]:
    rows = [row for section in (vendor.upper(), "S3", f"S3 on {vendor.upper()}") for row in ROWS[section].items()]
    patterns = [(words, names.split()) for words, names in rows if not isinstance(names, NotShown)]
    return [words for words, names in patterns if any(fnmatchcase(case_name, name) for name in names)]
