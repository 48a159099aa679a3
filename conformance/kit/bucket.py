"""Finds the vendor, the name and the region of a bucket in its URL."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal
from urllib.parse import urlsplit

from kit.console import CannotRun

Vendor = Literal["cos", "oss"]

_NAME = r"(?P<name>[a-z0-9][a-z0-9-]*)"
_REGION = r"(?P<region>[a-z]+-[a-z0-9-]+?)"
_HOSTS: list[tuple[Vendor, str]] = [
    ("cos", rf"{_NAME}\.cos\.{_REGION}\.(?:myqcloud\.com|tencentcos\.cn)"),
    ("cos", rf"{_NAME}\.cos-internal\.{_REGION}\.tencentcos\.cn"),
    ("oss", rf"{_NAME}\.oss-(?!accelerate){_REGION}(?:-internal)?\.aliyuncs\.com"),
]
_FORMS = "write https://NAME-APPID.cos.REGION.myqcloud.com or https://NAME.oss-REGION.aliyuncs.com"


@dataclass(frozen=True)
class Bucket:
    vendor: Vendor
    name: str
    region: str
    host: str
    uses_tls: bool

    @property
    def url(self) -> str:
        return f"{'https' if self.uses_tls else 'http'}://{self.host}"

    @property
    def appid(self) -> str:
        """The account number at the end of a COS bucket's name. An OSS bucket has none."""
        return self.name.rpartition("-")[2] if self.vendor == "cos" else ""

    @property
    def short_name(self) -> str:
        return self.name.rpartition("-")[0] if self.vendor == "cos" else self.name


def parse_bucket(url: str) -> Bucket:
    """The error messages do not repeat the URL, because someone may have pasted a presigned one."""
    try:
        parts = urlsplit(url.strip())
        port = parts.port
    except ValueError:
        raise CannotRun(f"the URL is malformed; {_FORMS}") from None
    if parts.scheme not in ("http", "https"):
        raise CannotRun(f"the URL must start with https://; {_FORMS}")
    if "@" in parts.netloc:
        raise CannotRun("the URL must not contain keys; put them in environment variables")
    if parts.path not in ("", "/") or parts.query or parts.fragment:
        raise CannotRun(f"the URL must have no path and no query, because the kit chooses its own prefix; {_FORMS}")
    if port is not None:
        raise CannotRun("the URL must have no port; to reach another address, add --connect-to HOST:PORT")
    for vendor, pattern in _HOSTS:
        if match := re.fullmatch(pattern, parts.hostname or ""):
            if vendor == "cos" and not re.fullmatch(r".+-\d{5,}", match["name"]):
                raise CannotRun(f"a COS bucket's name must end in its APPID; {_FORMS}")
            return Bucket(vendor, match["name"], match["region"], match[0], parts.scheme == "https")
    raise CannotRun(f"the URL is not the default domain of a COS or OSS bucket; {_FORMS}")
