"""Finds the differences between two responses. Every text that leaves this module has been masked."""

from __future__ import annotations

import gzip
import hashlib
import re
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from kit.masking import Masker, shape
from kit.request import Request
from kit.response import Response

ABSENT = "(absent)"

# These headers describe the connection, and not the response.
_IGNORED_HEADERS = ("connection", "keep-alive")
# These headers describe the kit's own objects, so they are shown in full although they look like ids.
_CHECKSUM_HEADERS = re.compile(r"content-md5|.*-hash-crc64ecma|x-amz-checksum-.*|.*-customer-key-md5")
_ID_HEADERS = re.compile(r".*-(request|trace|version)-id|x-amz-id-2")
# Only the presence of these headers is compared. The document in `x-oss-err` is compared as a body.
_OPAQUE_HEADERS = re.compile(r".*-key-id|x-oss-server-time|x-oss-qos-delay-time|x-oss-err|set-cookie")
# The other elements of an error repeat the request, its signature or the caller's account, so only their names count.
_ERROR_ELEMENTS = ("Code", "EC", "Message", "ActualObjectSize", "ArgumentName", "Condition", "RangeRequested")


class Difference(NamedTuple):
    subject: str
    endpoint: str
    localcos: str


class Comparer:
    def __init__(self, masker: Masker, uploads: Iterable[bytes]) -> None:
        self.mask = masker.mask
        self._known_md5s = {hashlib.md5(body).hexdigest() for body in uploads}

    def compare(self, request: Request, real: Response, local: Response) -> list[Difference]:
        # After a different status, nearly every header differs too, and listing them would hide the cause.
        if real.status != local.status:
            found = [Difference("status", self.mask(real.summary), self.mask(local.summary))]
            found += [self._element(name, real, local) for name in ("EC", "Message")]
        else:
            found = [Difference("reason phrase", self.mask(real.reason), self.mask(local.reason))]
            found += [*self._bodies(request, real, local), *self._headers(request, real, local)]
        return [difference for difference in found if difference.endpoint != difference.localcos]

    def _element(self, name: str, real: Response, local: Response) -> Difference:
        real_text, local_text = (self.mask(side.text(name)) or ABSENT for side in (real, local))
        return Difference(f"error {name}", real_text, local_text)

    def _bodies(self, request: Request, real: Response, local: Response) -> Iterator[Difference]:
        if real.document is not None and local.document is not None:
            yield from (self._element(name, real, local) for name in _ERROR_ELEMENTS)
            yield Difference("upload id", shape(real.text("UploadId")), shape(local.text("UploadId")))
            yield Difference("page size", self.mask(real.text("MaxKeys")), self.mask(local.text("MaxKeys")))
            yield Difference("XML elements", _element_names(real), _element_names(local))
        elif request.has_exact_body and _content(real) != _content(local):
            is_same_size = len(_content(real)) == len(_content(local))
            yield Difference("body", _describe_body(real), _describe_body(local) + is_same_size * ", which differ")

    def _headers(self, request: Request, real: Response, local: Response) -> Iterator[Difference]:
        real_names, local_names = ({name.lower(): name for name, _ in side.headers} for side in (real, local))
        for name in sorted({*real_names, *local_names}.difference(_IGNORED_HEADERS)):
            real_value = self._header_value(name, request, real) if name in real_names else ABSENT
            local_value = self._header_value(name, request, local) if name in local_names else ABSENT
            yield Difference(f"header {name}", real_value, local_value)
            if name in real_names and name in local_names:
                yield Difference(f"spelling of {name}", real_names[name], local_names[name])

    def _header_value(self, name: str, request: Request, response: Response) -> str:
        value = response.header(name)
        if _ID_HEADERS.fullmatch(name):
            return shape(value)
        if _OPAQUE_HEADERS.fullmatch(name):
            return "<a value>"
        if name == "etag":
            return value if request.has_exact_etag else re.sub(r"[0-9A-Fa-f]{16,}", self._digest, value)
        if name == "content-length" and value != "0" and not _has_exact_length(request, response):
            return "<a length>"
        if _CHECKSUM_HEADERS.fullmatch(name):
            return value if request.has_exact_body else "<a value>"
        return self.mask(re.sub(r"(?<=boundary=).*", "<boundary>", value))

    def _digest(self, match: re.Match[str]) -> str:
        """An ETag that is not the MD5 of an upload may be random, so only its shape is compared."""
        return match[0] if match[0].lower() in self._known_md5s else shape(match[0])


def _boundary(response: Response) -> bytes:
    return response.header("content-type").partition("boundary=")[2].strip('"').encode()


def _is_compressed(response: Response) -> bool:
    return response.header("content-encoding") == "gzip"


def _has_exact_length(request: Request, response: Response) -> bool:
    """The length of a document depends on the ids in it, and that of a compressed body on the compressor."""
    is_document = response.document is not None or response.status >= 300
    is_negotiated = _is_compressed(response) and "Accept-Encoding" in request.headers
    return request.has_exact_body and not (is_document or is_negotiated or _boundary(response))


def _content(response: Response) -> bytes:
    if boundary := _boundary(response):
        return response.body.replace(boundary, b"BOUNDARY")
    try:
        return gzip.decompress(response.body) if _is_compressed(response) else response.body
    except (OSError, EOFError, zlib.error):
        return response.body


def _describe_body(response: Response) -> str:
    """A body is never shown, because an error page or a website's document may come from the bucket's owner."""
    return "an XML document" if response.document is not None else f"{len(_content(response)):,} bytes"


def _element_names(response: Response) -> str:
    elements = [] if response.document is None else response.document.iter()
    return " ".join(dict.fromkeys(element.tag for element in elements))
