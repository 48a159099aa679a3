"""Covers reads of multipart objects, appendable objects, symlinks and the colder storage classes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from kit.bucket import Vendor
from kit.case import Case, Condition, content_md5, get, get_and_head, head, post, put
from kit.cases.objects import CONTENT, DIGITS, MULTIPART
from kit.request import Request

_MINIMUM = "one object is billed at its class's minimum size, for the minimum number of days"


def cases(vendor: Vendor) -> Iterator[Case]:
    # OSS computes a multipart ETag from the parts, but COS's differs for each upload.
    reads = [head("multipart"), get("multipart", {"Range": "bytes=1048570-1048580"})]
    yield Case("multipart/read", [replace(read, has_exact_etag=vendor == "oss") for read in reads], [MULTIPART])
    yield Case("multipart/part-number", get_and_head("multipart", query={"partNumber": "2"}), [MULTIPART])
    appends = [post("appended", {"append": "", "position": position}, CONTENT) for position in ("0", "10")]
    yield Case("appendable/read", [*appends, *get_and_head("appended")], conditions=[Condition.SINGLE_AZ])
    yield from _symlinks()
    yield from _storage_classes(vendor)


def _link(key: str, target: str) -> Request:
    headers = {"x-*-symlink-target": f"${{prefix}}{target}", "Content-Type": "text/css", "x-*-meta-from": "link"}
    return put(key, b"", headers, {"symlink": ""})


def _symlinks() -> Iterator[Case]:
    link = Case("upload/symlink", [_link("link", "digits")], [DIGITS])
    yield Case("symlink/read", get_and_head("link"), [link])
    yield Case("symlink/range", [get("link", {"Range": "bytes=2-5"})], [link])
    yield Case("symlink/condition", [get("link", {"If-None-Match": "${digits.etag}"})], [link])
    yield Case("symlink/missing-target", [_link("broken-link", "missing"), *get_and_head("broken-link")])
    yield Case("symlink/to-symlink", [_link("second-link", "link"), *get_and_head("second-link")], [link])


def _storage_classes(vendor: Vendor) -> Iterator[Case]:
    infrequent, archive = ("STANDARD_IA", "ARCHIVE") if vendor == "cos" else ("IA", "Archive")
    single_az = [Condition.SINGLE_AZ]
    upload = put("infrequent", CONTENT, {"x-*-storage-class": infrequent})
    yield Case("class/infrequent", [upload, *get_and_head("infrequent")], conditions=single_az, cost=_MINIMUM)
    upload = put("archived", CONTENT, {"x-*-storage-class": archive})
    archived = Case("class/archive", [upload], conditions=single_az, cost=_MINIMUM)
    yield Case("class/archive-read", [*get_and_head("archived"), get("archived", {"If-None-Match": "*"})], [archived])
    tier = "<CASJobParameters><Tier>Standard</Tier></CASJobParameters>" if vendor == "cos" else ""
    document = f"<RestoreRequest><Days>1</Days>{tier}</RestoreRequest>".encode()
    restore = post("archived", {"restore": ""}, document, {"Content-MD5": content_md5(document)})
    yield Case("class/restoring", [restore, *get_and_head("archived")], [archived], cost="one restore is billed")
