"""A fixture to copy. Run the tests with: localcos run --bucket demo -- pytest"""

import json
import os
import urllib.request
from typing import Any

import pytest


class Localcos:
    """The control API of the server that `localcos run` started."""

    def __init__(self, url: str, secret_key: str) -> None:
        self._url = url
        self._headers = {"Authorization": f"Bearer {secret_key}", "Content-Type": "application/json"}

    def get(self, route: str) -> Any:
        return self._call(route, None)

    def post(self, route: str, **body: object) -> Any:
        return self._call(route, json.dumps(body).encode())

    def _call(self, route: str, data: bytes | None) -> Any:
        request = urllib.request.Request(f"{self._url}/_localcos/{route}", data, self._headers)
        with urllib.request.urlopen(request, timeout=30) as response:
            return json.load(response)


@pytest.fixture(autouse=True)
def localcos() -> Localcos:
    """Resets the server before each test. It is automatic so that no test can reach the real cloud."""
    if "LOCALCOS_URL" not in os.environ:
        pytest.exit("run the tests with: localcos run --bucket demo -- pytest", returncode=2)
    control = Localcos(os.environ["LOCALCOS_URL"], os.environ["LOCALCOS_SECRET_KEY"])
    control.post("reset")
    return control
