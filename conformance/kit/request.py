"""Describes a request and how it is signed, without naming a bucket or a key pair."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from kit.bucket import Vendor


@dataclass(frozen=True)
class Auth:
    """Says how to sign a request. The defaults give a correct signature in the vendor's own format."""

    # Describes the signature in the plan and in the report.
    label: str = ""
    # "old-url" is the `?sign=` parameter of COS's old V4 SDKs.
    place: Literal["header", "url", "old-url", "none"] = "header"
    # Uses AWS Signature Version 4, and so the S3 dialect.
    is_s3: bool = False
    # The signature's start and end, in seconds from now. OSS and S3 use the start as the request's time.
    period: tuple[int, int] = (-60, 600)
    # COS's `q-key-time`, if it differs from `period`.
    key_period: tuple[int, int] | None = None
    # Puts `q-key-time` into COS's string to sign, as the Go SDK does.
    signs_key_time: bool = False
    # Adds a `Date` header that is this many seconds from now.
    date_offset: int | None = None
    # Each of these fields replaces the correct value if it is not empty.
    key_id: str = ""
    secret: str = ""
    token: str = ""
    region: str = ""


SIGNED = Auth()
PRESIGNED = Auth("presigned", place="url")
ANONYMOUS = Auth("anonymous", place="none")
S3 = Auth("SigV4", is_s3=True)


@dataclass(frozen=True)
class Request:
    """One request. In the names of its headers and parameters, `x-*-` stands for `x-cos-`, `x-oss-` or `x-amz-`."""

    method: str
    # The key below the run's prefix, or None for a request to the bucket. No request can name a key outside the prefix.
    key: str | None
    headers: Mapping[str, str] = field(default_factory=dict)
    query: Mapping[str, str] = field(default_factory=dict)
    body: bytes = b""
    auth: Auth = SIGNED
    # Parameters that are added after the request has been signed.
    unsigned_query: Mapping[str, str] = field(default_factory=dict)
    # The key as it is written in the path, if that is not its usual URL encoding.
    encoded_key: str = ""
    # Later requests can refer to the response by this name. See `placeholders`.
    save_as: str = ""
    # Compares the ETag's value, and not only its shape, although it is not the MD5 of an upload.
    has_exact_etag: bool = False
    # Two image encoders never write the same bytes, so the body of a processed image is not compared.
    has_exact_body: bool = True

    @property
    def is_write(self) -> bool:
        return self.method not in ("GET", "HEAD", "OPTIONS")

    @property
    def setting(self) -> str:
        """The sub-resource of the bucket setting that the request writes, or an empty string."""
        return "&".join(self.query) if self.key is None and self.is_write else ""

    def in_dialect(self, fields: Mapping[str, str], vendor: Vendor) -> dict[str, str]:
        prefix = "x-amz-" if self.auth.is_s3 else f"x-{vendor}-"
        return {name.replace("x-*-", prefix): value for name, value in fields.items()}

    def describe(self, vendor: Vendor) -> str:
        """Returns the request as one line. The placeholders are not filled in, so the line names nothing private."""
        path = "/" if self.key is None else f"/${{prefix}}{_shorten(self.encoded_key or self.key)}"
        query = self.in_dialect({**self.query, **self.unsigned_query}, vendor)
        parameters = "&".join(_shorten(f"{name}={value}" if value else name) for name, value in query.items())
        parts = [f"{self.method} {path}{'?' if parameters else ''}{parameters}"]
        parts += [f"[{name}: {_shorten(value)}]" for name, value in self.in_dialect(self.headers, vendor).items()]
        parts += [f"({len(self.body):,} bytes)"] if self.body else []
        parts += [f"({self.auth.label})"] if self.auth.label else []
        return " ".join(parts)


def _shorten(text: str) -> str:
    """Also escapes everything except printable ASCII, so that every terminal can show the text."""
    text = text.encode("unicode_escape").decode()
    return text if len(text) <= 100 else f"{text[:30]}...({len(text)} characters)"
