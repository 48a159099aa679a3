"""Stores the objects that cases in several modules read, and defines the values that those cases share."""

from __future__ import annotations

from kit.bucket import Vendor
from kit.case import Case, head, post, put, save
from kit.request import SIGNED, Auth, Request

CONTENT = b"0123456789"
PAST = "Mon, 01 Jan 2001 00:00:00 GMT"
FUTURE = "Thu, 01 Jan 2099 00:00:00 GMT"
OTHER_ETAG = '"00000000000000000000000000000000"'

DIGITS = Case("upload/digits", [put("digits", CONTENT), save("digits", head("digits"))])
EMPTY = Case("upload/empty", [put("empty", b"")])
# The text is long enough for OSS to compress.
TEXT = Case("upload/text", [put("text", CONTENT * 200)])


def public(vendor: Vendor) -> Case:
    return Case("upload/public", [put("public", CONTENT, {**acl(vendor, "public-read"), "x-*-tagging": "a=1"})])


def acl(vendor: Vendor, name: str) -> dict[str, str]:
    return {"x-cos-acl" if vendor == "cos" else "x-oss-object-acl": name}


def multipart_upload(key: str, parts: list[bytes], auth: Auth = SIGNED) -> list[Request]:
    """Returns the requests that start an upload, send its parts and complete it."""
    upload = {"uploadId": f"${{{key}.upload}}"}
    requests = [save(key, post(key, {"uploads": ""}, auth=auth))]
    listed = ""
    for number, part in enumerate(parts, 1):
        requests.append(save(f"{key}-{number}", put(key, part, query={"partNumber": str(number), **upload}, auth=auth)))
        listed += f"<Part><PartNumber>{number}</PartNumber><ETag>${{{key}-{number}.etag}}</ETag></Part>"
    document = f"<CompleteMultipartUpload>{listed}</CompleteMultipartUpload>"
    return [*requests, post(key, upload, document.encode(), auth=auth)]


# Every part except the last must have at least 1 MiB.
MULTIPART = Case("upload/multipart", multipart_upload("multipart", [b"a" * 2**20, CONTENT]))
