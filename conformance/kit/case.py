"""Defines a case, and the short functions that the files in `cases` use to write one."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum

from kit.request import SIGNED, Auth, Request


class Condition(Enum):
    """Something that must be true before a case can run. The value is the phrase that follows "needs"."""

    VERSIONING = "a bucket that has versioning enabled"
    NO_VERSIONING = "a bucket that has never had versioning"
    MULTI_AZ = "a multi-AZ bucket"
    SINGLE_AZ = "a single-AZ bucket"
    NO_TIERING = "a bucket without intelligent tiering"
    PERMANENT_KEY = "a permanent key"
    CHANGE_SETTINGS = "the flag --change-settings"
    IMAGES = "the flag --images"


@dataclass(frozen=True)
class Case:
    name: str
    requests: Sequence[Request]
    # The cases that store the objects which this case reads. They run first, and all their requests must succeed.
    needs: Sequence[Case] = ()
    conditions: Sequence[Condition] = ()
    # The sub-resource of the bucket setting that this case writes. The case runs only if the user allows that and the
    # bucket lacks the setting, so deleting the setting restores the bucket.
    setting: str = ""
    # What the case is billed for, besides its requests and its traffic.
    cost: str = ""

    def __post_init__(self) -> None:
        for request in self.requests:
            if request.key is None and request.is_write and not (self.setting and request.setting == self.setting):
                raise ValueError(f"the case {self.name} writes to the bucket, but does not declare that setting")

    @property
    def all_conditions(self) -> list[Condition]:
        own = [*self.conditions, *([Condition.CHANGE_SETTINGS] if self.setting else [])]
        return list(dict.fromkeys([*own, *(condition for case in self.needs for condition in case.all_conditions)]))


Fields = Mapping[str, str]


def get(key: str | None, headers: Fields | None = None, query: Fields | None = None, auth: Auth = SIGNED) -> Request:
    return Request("GET", key, headers or {}, query or {}, auth=auth)


def head(key: str | None, headers: Fields | None = None, query: Fields | None = None, auth: Auth = SIGNED) -> Request:
    return Request("HEAD", key, headers or {}, query or {}, auth=auth)


def get_and_head(
    key: str, headers: Fields | None = None, query: Fields | None = None, auth: Auth = SIGNED
) -> list[Request]:
    return [get(key, headers, query, auth), head(key, headers, query, auth)]


def put(
    key: str, body: bytes, headers: Fields | None = None, query: Fields | None = None, auth: Auth = SIGNED
) -> Request:
    return Request("PUT", key, {"Content-Type": "text/plain", **(headers or {})}, query or {}, body, auth)


def post(key: str, query: Fields, body: bytes = b"", headers: Fields | None = None, auth: Auth = SIGNED) -> Request:
    content_type = "application/xml" if body.startswith(b"<") else "text/plain"
    return Request("POST", key, {"Content-Type": content_type, **(headers or {})}, query, body, auth)


def delete(key: str | None, query: Fields | None = None, auth: Auth = SIGNED) -> Request:
    return Request("DELETE", key, query=query or {}, auth=auth)


def put_setting(name: str, document: bytes) -> Request:
    if document.startswith(b"{"):
        return Request("PUT", None, {"Content-Type": "application/json"}, {name: ""}, document)
    # A document that has a placeholder changes before it is sent, so its MD5 is not known here.
    digest = {} if b"${" in document else {"Content-MD5": content_md5(document)}
    return Request("PUT", None, {"Content-Type": "application/xml", **digest}, {name: ""}, document)


def save(name: str, request: Request) -> Request:
    return replace(request, save_as=name)


def content_md5(data: bytes) -> str:
    return base64.b64encode(hashlib.md5(data).digest()).decode()
