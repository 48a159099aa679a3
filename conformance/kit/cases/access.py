"""Covers anonymous reads, presigned URLs and faulty signatures. No case sends an anonymous write."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from kit.bucket import Vendor
from kit.case import Case, Condition, delete, get, get_and_head, put
from kit.cases.objects import CONTENT, DIGITS, FUTURE, acl, public
from kit.request import ANONYMOUS, PRESIGNED, Auth

_HOUR = 3600
_EXPIRED = (-2 * _HOUR, -_HOUR)
_SIGNATURES = {
    "wrong-secret": Auth("wrong secret", secret="not-the-secret"),
    "unknown-key": Auth("unknown key id", key_id="NoSuchKeyIdForConformance"),
    "expired": Auth("signed two hours ago for one hour", period=_EXPIRED),
    "clock-10-minutes-ahead": Auth("starts in 10 minutes", period=(600, _HOUR)),
    "clock-20-minutes-ahead": Auth("starts in 20 minutes", period=(1200, _HOUR)),
    "clock-20-minutes-behind": Auth("dated 20 minutes ago", period=(-1200, _HOUR), date_offset=-1200),
}
_KEY_TIMES = {
    "longer": Auth("longer q-key-time", key_period=(-_HOUR, _HOUR)),
    "signed": Auth("longer q-key-time, in the string to sign", key_period=(-_HOUR, _HOUR), signs_key_time=True),
    "expired": Auth("only q-key-time has expired", key_period=_EXPIRED),
    "sign-time-expired": Auth("only q-sign-time has expired", period=_EXPIRED, key_period=(-2 * _HOUR, _HOUR)),
}


def cases(vendor: Vendor) -> Iterator[Case]:
    yield from _anonymous(vendor)
    yield from _signatures()
    if vendor == "cos":
        yield from _cos_signatures()
        yield _folder_acl()
    else:
        yield Case("signature/wrong-region", [get("digits", auth=Auth("other region", region="no-region"))], [DIGITS])
        # No caller has this address, because RFC 5737 reserves it for documentation.
        network = {"x-oss-ac-source-ip": "192.0.2.1", "x-oss-ac-subnet-mask": "32"}
        yield Case("presigned/other-network", [get("digits", query=network, auth=PRESIGNED)], [DIGITS])


def _anonymous(vendor: Vendor) -> Iterator[Case]:
    readable = [public(vendor)]
    private = put("private", CONTENT, acl(vendor, "private"))
    yield Case("anonymous/private", [private, *get_and_head("private", auth=ANONYMOUS)])
    yield Case("anonymous/bucket-acl", [get("digits", auth=ANONYMOUS)], [DIGITS])
    yield Case("anonymous/missing", get_and_head("missing", auth=ANONYMOUS))
    yield Case("anonymous/public", get_and_head("public", auth=ANONYMOUS), readable)
    yield Case("anonymous/referer", [get("public", {"Referer": "https://app.example/"}, auth=ANONYMOUS)], readable)
    for name, value in {"content-type": "image/png", "content-disposition": "inline", "expires": FUTURE}.items():
        request = get("public", query={f"response-{name}": value}, auth=ANONYMOUS)
        yield Case(f"anonymous/override-{name}", [request], readable)


def _signatures() -> Iterator[Case]:
    yield Case("presigned/read", get_and_head("digits", auth=PRESIGNED), [DIGITS])
    added = replace(get("digits", auth=PRESIGNED), unsigned_query={"response-content-language": "fr"})
    yield Case("presigned/added-parameter", [added], [DIGITS])
    for name, auth in _SIGNATURES.items():
        yield Case(f"signature/{name}", get_and_head("digits", auth=auth), [DIGITS])
        in_url = replace(auth, place="url", label=f"presigned, {auth.label}")
        yield Case(f"presigned/{name}", [get("digits", auth=in_url)], [DIGITS])
    for name, value in {"malformed": "nonsense", "incomplete": "q-sign-algorithm=sha1"}.items():
        yield Case(f"signature/{name}", [get("digits", {"Authorization": value}, auth=ANONYMOUS)], [DIGITS])
    # localcos is always called with a permanent key, so a temporary key on the other side would not be comparable.
    for name, token in {"short": "abc", "foreign": "a-token-that-was-not-issued-for-this-key"}.items():
        request = get("digits", auth=Auth(f"{name} security token", token=token))
        yield Case(f"token/{name}", [request], [DIGITS], [Condition.PERMANENT_KEY])


def _cos_signatures() -> Iterator[Case]:
    for name, auth in _KEY_TIMES.items():
        yield Case(f"key-time/{name}", [get("digits", auth=auth)], [DIGITS])
    old = Auth("old V4 signature", place="old-url")
    requests = [put("old-v4", CONTENT), *get_and_head("old-v4", auth=old), delete("old-v4", auth=old)]
    yield Case("signature/old-v4", requests, conditions=[Condition.PERMANENT_KEY])


def _folder_acl() -> Case:
    """Shows a folder that grants reading and listing, and a private folder that does not stop the owner's write."""
    requests = [
        put("open/", b"", acl("cos", "public-read")),
        put("open/file", CONTENT),
        get("open/file", auth=ANONYMOUS),
        get(None, query={"prefix": "${prefix}open/"}, auth=ANONYMOUS),
        put("closed/", b"", acl("cos", "private")),
        put("closed/file", CONTENT),
        get(None, query={"prefix": "${prefix}closed/"}, auth=ANONYMOUS),
    ]
    return Case("anonymous/folder-acl", requests)
