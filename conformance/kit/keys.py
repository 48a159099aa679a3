"""Reads the real bucket's keys from the environment variables that the vendors' tools use."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field

from kit.bucket import Vendor
from kit.console import CannotRun

_TENCENT_TOKENS = ("TENCENTCLOUD_SESSION_TOKEN", "TENCENTCLOUD_SECURITY_TOKEN", "TENCENTCLOUD_TOKEN")

# Each entry names the variables for a key id, for its secret, and for its session token.
_VARIABLES: dict[Vendor, list[tuple[str, str, tuple[str, ...]]]] = {
    "cos": [
        ("TENCENTCLOUD_SECRET_ID", "TENCENTCLOUD_SECRET_KEY", _TENCENT_TOKENS),
        ("COS_SECRET_ID", "COS_SECRET_KEY", ("COS_SESSION_TOKEN",)),
        ("COS_SECRETID", "COS_SECRETKEY", ("COS_SESSION_TOKEN",)),
    ],
    "oss": [
        ("OSS_ACCESS_KEY_ID", "OSS_ACCESS_KEY_SECRET", ("OSS_SESSION_TOKEN",)),
        ("ALIBABA_CLOUD_ACCESS_KEY_ID", "ALIBABA_CLOUD_ACCESS_KEY_SECRET", ("ALIBABA_CLOUD_SECURITY_TOKEN",)),
    ],
}


@dataclass(frozen=True)
class Keys:
    key_id: str = field(repr=False)
    secret: str = field(repr=False)
    token: str = field(default="", repr=False)
    # The names of the variables that the keys came from. Messages show these names instead of the keys.
    source: str = ""


def read_keys(vendor: Vendor) -> Keys:
    for id_name, secret_name, token_names in _VARIABLES[vendor]:
        is_set = [bool(os.environ.get(name)) for name in (id_name, secret_name)]
        if not any(is_set):
            continue
        if not all(is_set):
            present, missing = (id_name, secret_name) if is_set[0] else (secret_name, id_name)
            raise CannotRun(f"{present} is set, but {missing} is not; set both")
        names = [id_name, secret_name, *[name for name in token_names if os.environ.get(name)][:1]]
        key_id, secret, *token = map(_read, names)
        return Keys(key_id, secret, "".join(token), source=f"{', '.join(names[:-1])} and {names[-1]}")
    id_name, secret_name, _ = _VARIABLES[vendor][0]
    raise CannotRun(f"no keys were found; set {id_name} and {secret_name}")


def _read(name: str) -> str:
    value = os.environ[name]
    if re.search(r"\s", value):
        raise CannotRun(f"{name} contains a space or a line break; set it to the value alone")
    if re.search(r"""["'`]""", value):
        raise CannotRun(f"{name} contains a quotation mark; set it to the value alone")
    if not (value.isascii() and value.isprintable()):
        raise CannotRun(f"{name} contains a character that no key has; copy the value again")
    return value
