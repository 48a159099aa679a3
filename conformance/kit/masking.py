"""Replaces private and changing text with a description of it, so that a report can be shared."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterable
from urllib.parse import quote

from kit.bucket import Bucket
from kit.keys import Keys

_NAMES = [
    (r"\b[a-z]+://[^\s\"<>]+", "<url>"),
    (r"\b(?:qcs|acs|arn):[^\s\"<>]+", "<resource name>"),
    (r"[\w.+-]+@[\w.-]+", "<address>"),
    (r"\b(?:[a-z0-9-]+\.)+(?:com|cn|net|org|io)\b", "<host>"),
]
# The dates that the cases send are in 2001 and 2099. They say nothing about the run, so they are not masked.
_YEAR = r"20[1-8]\d"
_TIMES_AND_IDS = [
    (rf"\w{{3}}, \d\d \w{{3}} {_YEAR} \d\d:\d\d:\d\d GMT", "<HTTP date>"),
    (rf"{_YEAR}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?Z?|{_YEAR}\d{{4}}T\d{{6}}Z", "<time>"),
    (r"\b\d{1,3}(?:\.\d{1,3}){3}\b", "<address>"),
    (r"(?i)(?:\b[0-9a-f]{1,4})?(?::[0-9a-f]{0,4}){3,7}\b|(?:\b[0-9a-f]{1,4})?::[0-9a-f]{1,4}\b", "<address>"),
    (r'(?<=rule-id=")[^"]*', "<id>"),
    (r"(?i)\b[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}\b", "<id>"),
    # A long run of letters and digits is an id, a signature or a token. An error code has no digits, except in "MD5".
    (r"(?=(?:[A-Za-z+/_]*\d){2})[A-Za-z0-9+/_]{20,}=*", "<id>"),
    # APPIDs, UINs, UIDs and Unix times have ten digits or more. OSS's EC codes and traffic limits have fewer.
    (r"\d{10,}", "<number>"),
]


class Masker:
    def __init__(self, bucket: Bucket, prefix: str, key_pairs: Iterable[Keys]) -> None:
        self._literals = [(text, "<key>") for keys in key_pairs for text in (keys.token, keys.secret, keys.key_id)]
        self._literals += [(bucket.host, "<host>"), (prefix.rstrip("/"), "<prefix>")]
        self._names = [(bucket.name, "<bucket>"), (bucket.short_name, "<bucket>"), (bucket.appid, "<appid>")]

    def mask(self, text: str) -> str:
        for literal, label in self._literals:
            if literal:
                text = text.replace(literal, label).replace(quote(literal, safe=""), label)
        for pattern, label in _NAMES:
            text = re.sub(pattern, label, text)
        for name, label in self._names:
            # A bucket's name may be a common word, so it is replaced only where it stands alone.
            if name:
                text = re.sub(rf"(?<![A-Za-z0-9<]){re.escape(name)}(?![A-Za-z0-9>])", label, text)
        for pattern, label in _TIMES_AND_IDS:
            text = re.sub(pattern, label, text)
        return text


def shape(identifier: str) -> str:
    """Describes the format of an id without showing any part that varies."""
    if identifier in ("", "null"):
        return identifier
    if re.fullmatch(r"[0-9A-F]+", identifier):
        return f"<{len(identifier)} upper-case hex digits>"
    if re.fullmatch(r"[0-9a-f]+", identifier):
        return f"<{len(identifier)} lower-case hex digits>"
    if identifier.startswith("CAEQ"):
        return "<CAEQ and base64>"
    try:
        decoded = base64.b64decode(identifier + "=" * (-len(identifier) % 4), validate=True)
    except ValueError:
        return "<other text>"
    if re.fullmatch(rb"\d+", decoded):
        return "<base64 of a decimal number>"
    if re.fullmatch(rb"[0-9a-f]+(_[0-9a-f]+)*", decoded):
        fields = decoded.count(b"_") + 1
        return "<base64 of hex digits>" if fields == 1 else f"<base64 of {fields} hex fields>"
    return "<base64>"
