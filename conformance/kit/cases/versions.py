"""Covers `versionId` and delete markers. The kit never enables versioning, because that cannot be undone."""

from __future__ import annotations

from collections.abc import Iterator

from kit.bucket import Vendor
from kit.case import Case, Condition, delete, get, get_and_head, post, put, save
from kit.cases.objects import CONTENT, DIGITS


def cases(vendor: Vendor) -> Iterator[Case]:
    yield Case("version/null", get_and_head("digits", query={"versionId": "null"}), [DIGITS])
    yield Case("version/malformed", [get("digits", query={"versionId": "no-version"})], [DIGITS])
    yield Case("version/empty", [get("digits", query={"versionId": ""})], [DIGITS])

    enabled = [Condition.VERSIONING]
    two = Case("upload/versions", [save("old", put("versions", b"old")), put("versions", b"new")], conditions=enabled)
    old = {"versionId": "${old.version}"}
    yield Case("version/current", get_and_head("versions"), [two])
    yield Case(
        "version/old", [*get_and_head("versions", query=old), get("versions", {"Range": "bytes=1-"}, old)], [two]
    )
    yield Case("version/lower-case-name", [get("versions", query={"versionid": "${old.version}"})], [two])
    yield Case("version/of-another-key", [get("digits", query=old)], [two, DIGITS])

    marker = Case("upload/marker", [put("deleted", CONTENT), save("marker", delete("deleted"))], conditions=enabled)
    yield Case("version/current-is-marker", get_and_head("deleted"), [marker])
    yield Case("version/names-marker", get_and_head("deleted", query={"versionId": "${marker.version}"}), [marker])
    append = post("reused", {"append": "", "position": "0"}, CONTENT)
    yield Case("version/append-to-marker", [put("reused", CONTENT), delete("reused"), append], conditions=enabled)
