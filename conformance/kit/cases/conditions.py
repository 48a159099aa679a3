"""Covers the four conditional headers of a read, alone and together."""

from __future__ import annotations

from collections.abc import Iterator

from kit.bucket import Vendor
from kit.case import Case, get, get_and_head
from kit.cases.objects import DIGITS, FUTURE, OTHER_ETAG, PAST

_ETAG, _MODIFIED = "${digits.etag}", "${digits.modified}"
_ETAGS = {
    "same": _ETAG,
    "other": OTHER_ETAG,
    "star": "*",
    "list": f"{OTHER_ETAG}, {_ETAG}",
    "weak": f"W/{_ETAG}",
    "without-quotes": "${digits.etag-without-quotes}",
    "other-case": "${digits.etag-in-other-case}",
}
_DATES = {"same": _MODIFIED, "past": PAST, "future": FUTURE, "malformed": "yesterday"}
# In each pair, the two headers alone would give different responses.
_PAIRS = {
    "match-but-modified": {"If-Match": _ETAG, "If-Unmodified-Since": PAST},
    "unmodified-but-no-match": {"If-Match": OTHER_ETAG, "If-Unmodified-Since": _MODIFIED},
    "none-match-but-unmodified": {"If-None-Match": OTHER_ETAG, "If-Modified-Since": _MODIFIED},
    "modified-but-match": {"If-None-Match": _ETAG, "If-Modified-Since": PAST},
    "both-etags-fail": {"If-Match": OTHER_ETAG, "If-None-Match": _ETAG},
    "both-dates-fail": {"If-Unmodified-Since": PAST, "If-Modified-Since": _MODIFIED},
    "failed-and-bad-range": {"If-Match": OTHER_ETAG, "Range": "bytes=10-"},
    "not-modified-and-bad-range": {"If-None-Match": _ETAG, "Range": "bytes=10-"},
}


def cases(vendor: Vendor) -> Iterator[Case]:
    headers = {"If-Match": _ETAGS, "If-None-Match": _ETAGS, "If-Modified-Since": _DATES, "If-Unmodified-Since": _DATES}
    for header, values in headers.items():
        for name, value in values.items():
            yield Case(f"{header.lower()}/{name}", get_and_head("digits", {header: value}), [DIGITS])
    for name, pair in _PAIRS.items():
        yield Case(f"two-conditions/{name}", [get("digits", pair)], [DIGITS])
    yield Case("if-match/missing-key", [get("missing", {"If-Match": "*"})])
