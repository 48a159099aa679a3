"""Removes what a run has made in a bucket: settings, multipart uploads, objects, versions and delete markers."""

from __future__ import annotations

import time
from typing import NamedTuple

from kit.case import delete, get
from kit.client import Client
from kit.request import S3, SIGNED, Auth, Request
from kit.response import Response

_ATTEMPTS = 3


class _Item(NamedTuple):
    """A key below the prefix. `parameter` is `versionId` or `uploadId`, or is empty for an object with no versions."""

    key: str
    parameter: str = ""
    value: str = ""


class Cleaner:
    def __init__(self, client: Client, has_versions: bool) -> None:
        self._client = client
        self._has_versions = has_versions
        # The settings that the bucket lacked, and that the run may have written.
        self.settings: set[str] = set()

    def clean(self) -> list[str]:
        """Returns one line for each thing that may still be in the bucket."""
        problems = self.remove_settings()
        results: dict[_Item, Response] = {}
        written = self._written()
        # A run makes less than one page of items. The bucket is listed again until it shows nothing new.
        while True:
            listed, listing_problems = self._listed()
            new = [item for item in dict.fromkeys([*listed, *written]) if item not in results]
            for item in new:
                query = {item.parameter: item.value} if item.parameter else {}
                results[item] = self._send(delete(item.key, query, SIGNED if item in listed else written[item]))
                if not results[item].status:
                    return [*problems, f"anything under the prefix: a DELETE got {results[item].summary}"]
            if not new:
                break
        self._client.writes.clear()
        for item, response in results.items():
            if not _is_gone(response):
                name = f"{item.key}?{item.parameter}={item.value}" if item.parameter else item.key
                problems.append(f"{self._client.prefix}{name}: its DELETE got {response.summary}")
        return problems + listing_problems

    def remove_settings(self) -> list[str]:
        problems = []
        for name in sorted(self.settings):
            response = self._send(delete(None, {name: ""}))
            if _is_gone(response):
                self.settings.remove(name)
            else:
                problems.append(f"the bucket's setting ?{name}: its DELETE got {response.summary}")
        return problems

    def _written(self) -> dict[_Item, Auth]:
        """Also returns how to sign each DELETE, because an id may be valid only in the dialect that issued it."""
        items = {}
        for request, response in self._client.writes:
            if request.key is None:
                continue
            auth = S3 if request.auth.is_s3 else SIGNED
            if "uploads" in request.query:
                items[_Item(request.key, "uploadId", response.text("UploadId"))] = auth
            elif not self._has_versions:
                items[_Item(request.key)] = SIGNED
            elif response.version_id:
                items[_Item(request.key, "versionId", response.version_id)] = auth
        return items

    def _listed(self) -> tuple[list[_Item], list[str]]:
        prefix = self._client.prefix
        items, problems = [], []
        # Each listing has its sub-resource, the elements of its items, and the element and parameter of an item's id.
        uploads = ({"uploads": ""}, ["Upload"], "UploadId", "uploadId")
        versions = ({"versions": ""}, ["Version", "DeleteMarker"], "VersionId", "versionId")
        objects = ({"max-keys": "1000"}, ["Contents"], "", "")
        for query, names, id_name, parameter in (uploads, versions if self._has_versions else objects):
            response = self._send(get(None, query={**query, "prefix": prefix}))
            if not response.is_success:
                kind = "multipart uploads" if "uploads" in query else "objects"
                problems.append(f"any other {kind} under the prefix: listing them got {response.summary}")
            for element in (element for name in names for element in response.elements(name)):
                key = element.findtext("Key", "")
                # COS lists the null version with an empty id.
                value = (element.findtext(id_name) or "null") if id_name else ""
                if key.startswith(prefix):
                    items.append(_Item(key.removeprefix(prefix), parameter, value))
        return items, problems

    def _send(self, request: Request) -> Response:
        response = self._client.send(request)
        for attempt in range(1, _ATTEMPTS):
            if response.status not in (0, 429, 500, 502, 503, 504):
                break
            time.sleep(attempt / 2)
            response = self._client.send(request)
        return response


def _is_gone(response: Response) -> bool:
    return response.is_success or response.status == 404
