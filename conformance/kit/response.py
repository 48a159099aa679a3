"""Holds a response as it was received, and reads its headers and its XML."""

from __future__ import annotations

import base64
from dataclasses import dataclass
from functools import cached_property
from xml.etree import ElementTree


@dataclass(frozen=True)
class Response:
    # The status is 0 if no response arrived, and the reason then says why.
    status: int
    reason: str
    headers: tuple[tuple[str, str], ...] = ()
    body: bytes = b""

    @property
    def is_success(self) -> bool:
        return 200 <= self.status < 300

    @property
    def summary(self) -> str:
        return f"{self.status} {self.text('Code') or self.reason}" if self.status else f"no response ({self.reason})"

    @property
    def version_id(self) -> str:
        return self.header("x-cos-version-id") or self.header("x-oss-version-id") or self.header("x-amz-version-id")

    def header(self, name: str) -> str:
        return ", ".join(value for spelling, value in self.headers if spelling.lower() == name)

    @cached_property
    def document(self) -> ElementTree.Element | None:
        """The XML document, without namespaces. OSS sends the error document of a HEAD in the header `x-oss-err`."""
        try:
            root = ElementTree.fromstring(self.body or base64.b64decode(self.header("x-oss-err")))
        except (ElementTree.ParseError, ValueError, LookupError):
            return None
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        return root

    def elements(self, name: str) -> list[ElementTree.Element]:
        return [] if self.document is None else list(self.document.iter(name))

    def text(self, name: str) -> str:
        """Returns the text of the first element that has this name, or an empty string."""
        return next((element.text or "" for element in self.elements(name)), "")
