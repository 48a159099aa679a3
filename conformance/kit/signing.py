"""Signs requests with COS's q-sign, OSS's V4 and AWS's Signature Version 4, as the vendors' SDKs do."""

from __future__ import annotations

import base64
import hashlib
import hmac
import time
from collections.abc import Mapping
from dataclasses import dataclass
from email.utils import formatdate
from urllib.parse import quote

from kit.bucket import Bucket
from kit.keys import Keys
from kit.request import Auth


@dataclass
class Message:
    """A request that is about to be sent. Signing adds to its headers or to its query."""

    method: str
    # The path before URL encoding.
    path: str
    query: dict[str, str]
    headers: dict[str, str]
    body: bytes


def sign(message: Message, auth: Auth, bucket: Bucket, keys: Keys) -> None:
    now = int(time.time())
    keys = Keys(auth.key_id or keys.key_id, auth.secret or keys.secret, auth.token or keys.token)
    if auth.date_offset is not None:
        message.headers["Date"] = formatdate(now + auth.date_offset, usegmt=True)
    if auth.place == "none":
        return
    if keys.token:
        name = "X-Amz-Security-Token" if auth.is_s3 else f"x-{bucket.vendor}-security-token"
        (message.headers if auth.place == "header" else message.query)[name] = keys.token
    if auth.is_s3:
        _sign_s3(message, auth, bucket, keys, now)
    elif bucket.vendor == "oss":
        _sign_oss(message, auth, bucket, keys, now)
    elif auth.place == "old-url":
        _sign_old_cos(message, auth, bucket, keys, now)
    else:
        _sign_cos(message, auth, keys, now)


def _encode(text: str) -> str:
    return quote(text, safe="")


def query_string(query: Mapping[str, str]) -> str:
    return "&".join(f"{_encode(name)}={_encode(value)}" if value else _encode(name) for name, value in query.items())


def _sign_cos(message: Message, auth: Auth, keys: Keys, now: int) -> None:
    def canonical(fields: Mapping[str, str]) -> tuple[str, str]:
        pairs = sorted((_encode(name).lower(), _encode(value)) for name, value in fields.items())
        return ";".join(name for name, _ in pairs), "&".join(f"{name}={value}" for name, value in pairs)

    sign_time, key_time = (f"{now + start};{now + end}" for start, end in (auth.period, auth.key_period or auth.period))
    # The SDKs leave these headers unsigned, because a gateway may change them.
    unsigned = ("accept-encoding", "date", "referer", "user-agent")
    header_list, headers = canonical({k: v for k, v in message.headers.items() if k.lower() not in unsigned})
    parameter_list, parameters = canonical({k: v for k, v in message.query.items() if k != "x-cos-security-token"})
    digest = hashlib.sha1(f"{message.method.lower()}\n{message.path}\n{parameters}\n{headers}\n".encode()).hexdigest()
    text = f"sha1\n{key_time if auth.signs_key_time else sign_time}\n{digest}\n"
    key = hmac.digest(keys.secret.encode(), key_time.encode(), "sha1").hex()
    fields = {
        "q-sign-algorithm": "sha1",
        "q-ak": keys.key_id,
        "q-sign-time": sign_time,
        "q-key-time": key_time,
        "q-header-list": header_list,
        "q-url-param-list": parameter_list,
        "q-signature": hmac.digest(key.encode(), text.encode(), "sha1").hex(),
    }
    if auth.place == "url":
        message.query.update(fields)
    else:
        message.headers["Authorization"] = "&".join(f"{name}={value}" for name, value in fields.items())


def _sign_old_cos(message: Message, auth: Auth, bucket: Bucket, keys: Keys, now: int) -> None:
    file = quote(f"/{bucket.appid}/{bucket.short_name}{message.path}")
    text = f"a={bucket.appid}&b={bucket.short_name}&k={keys.key_id}&t={now}&e={now + auth.period[1]}&r=1&f={file}"
    mac = hmac.digest(keys.secret.encode(), text.encode(), "sha1")
    message.query["sign"] = base64.b64encode(mac + text.encode()).decode()


def _sign_oss(message: Message, auth: Auth, bucket: Bucket, keys: Keys, now: int) -> None:
    algorithm, stamp = "OSS4-HMAC-SHA256", _stamp(now + auth.period[0])
    scope = f"{stamp[:8]}/{auth.region or bucket.region}/oss/aliyun_v4_request"
    if auth.place == "url":
        message.query["x-oss-signature-version"] = algorithm
        message.query["x-oss-credential"] = f"{keys.key_id}/{scope}"
        message.query["x-oss-date"] = stamp
        message.query["x-oss-expires"] = str(auth.period[1] - auth.period[0])
    else:
        message.headers.update({"x-oss-date": stamp, "x-oss-content-sha256": "UNSIGNED-PAYLOAD"})
        message.headers.setdefault("Date", formatdate(now + auth.period[0], usegmt=True))
    headers = _select_headers(message, ("x-oss-", "content-type", "content-md5"))
    lines = [
        message.method,
        quote(f"/{bucket.name}{message.path}"),
        query_string(dict(sorted(message.query.items()))),
        "".join(f"{name}:{value}\n" for name, value in headers),
        "",
        "UNSIGNED-PAYLOAD",
    ]
    signature = _v4_signature(algorithm, f"aliyun_v4{keys.secret}", stamp, scope, lines)
    if auth.place == "url":
        message.query["x-oss-signature"] = signature
    else:
        message.headers["Authorization"] = f"{algorithm} Credential={keys.key_id}/{scope},Signature={signature}"


def _sign_s3(message: Message, auth: Auth, bucket: Bucket, keys: Keys, now: int) -> None:
    algorithm, stamp = "AWS4-HMAC-SHA256", _stamp(now + auth.period[0])
    scope = f"{stamp[:8]}/{auth.region or bucket.region}/s3/aws4_request"
    payload = "UNSIGNED-PAYLOAD"
    if auth.place == "header":
        message.headers["x-amz-date"] = stamp
        payload = message.headers.setdefault("x-amz-content-sha256", hashlib.sha256(message.body).hexdigest())
    headers = _select_headers(message, ("x-", "host", "content-type", "content-md5"))
    names = ";".join(name for name, _ in headers)
    if auth.place == "url":
        message.query["X-Amz-Algorithm"] = algorithm
        message.query["X-Amz-Credential"] = f"{keys.key_id}/{scope}"
        message.query["X-Amz-Date"] = stamp
        message.query["X-Amz-Expires"] = str(auth.period[1] - auth.period[0])
        message.query["X-Amz-SignedHeaders"] = names
    lines = [
        message.method,
        quote(message.path),
        "&".join(f"{_encode(name)}={_encode(value)}" for name, value in sorted(message.query.items())),
        "".join(f"{name}:{value}\n" for name, value in headers),
        names,
        payload,
    ]
    signature = _v4_signature(algorithm, f"AWS4{keys.secret}", stamp, scope, lines)
    if auth.place == "url":
        message.query["X-Amz-Signature"] = signature
    else:
        fields = f"Credential={keys.key_id}/{scope}, SignedHeaders={names}, Signature={signature}"
        message.headers["Authorization"] = f"{algorithm} {fields}"


def _stamp(seconds: int) -> str:
    return time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(seconds))


def _select_headers(message: Message, starts: tuple[str, ...]) -> list[tuple[str, str]]:
    return sorted((name.lower(), value) for name, value in message.headers.items() if name.lower().startswith(starts))


def _v4_signature(algorithm: str, secret: str, stamp: str, scope: str, canonical_request: list[str]) -> str:
    """OSS and AWS derive the key and build the string to sign in the same way."""
    key = secret.encode()
    for part in scope.split("/"):
        key = hmac.digest(key, part.encode(), "sha256")
    digest = hashlib.sha256("\n".join(canonical_request).encode()).hexdigest()
    return hmac.digest(key, f"{algorithm}\n{stamp}\n{scope}\n{digest}".encode(), "sha256").hex()
