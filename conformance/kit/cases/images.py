"""Covers how a GET treats an image rule. The pixels are not compared.

These cases need `--images`, because image processing is a separate service with its own bill.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace

from kit.bucket import Vendor
from kit.case import Case, Condition, get, head, put
from kit.cases.objects import DIGITS, acl
from kit.request import PRESIGNED


def cases(vendor: Vendor) -> Iterator[Case]:
    def rule(cos: str, oss: str) -> dict[str, str]:
        return {cos: ""} if vendor == "cos" else {"x-oss-process": oss}

    image = Case(
        "upload/image",
        [put("image.png", _png(64), {"Content-Type": "image/png"})],
        conditions=[Condition.IMAGES],
        cost="the image cases are billed as image processing",
    )
    resize = rule("imageMogr2/thumbnail/32x", "image/resize,w_32")
    for name, request in {
        "resize": get("image.png", query=resize),
        "head": head("image.png", query=resize),
        "range": get("image.png", {"Range": "bytes=0-9"}, resize),
        "invalid-rule": get("image.png", query=rule("imageMogr2/rotate/x", "image/rotate,x")),
        "not-an-image": get("digits", query=resize),
    }.items():
        yield Case(f"image/{name}", [replace(request, has_exact_body=False)], [image, DIGITS])
    if vendor == "cos":
        # The rule names a private object, and is added to a URL after that URL has been signed.
        mark = put("mark.png", _png(16), {"Content-Type": "image/png", **acl(vendor, "private")})
        watermark = {"watermark/1/image_key/${base64:mark.png}": ""}
        read = replace(get("image.png", auth=PRESIGNED), unsigned_query=watermark, has_exact_body=False)
        yield Case("image/unsigned-watermark", [mark, read], [image])


def _png(size: int) -> bytes:
    """Returns a grey square."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = struct.pack(">IIBBBBB", size, size, 8, 2, 0, 0, 0)
    pixels = zlib.compress((b"\0" + b"\x80" * 3 * size) * size)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", pixels) + chunk(b"IEND", b"")
