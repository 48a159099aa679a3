"""Runs both services with the names, flags, variables and ports of compose.yaml and the Dockerfile."""

import html
import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import requests
import yaml

from compose.network import containers, publish
from support.server import PATIENCE, Server, binary

REPO_DIR = Path(__file__).parents[3]
SERVICES = yaml.safe_load((REPO_DIR / "compose.yaml").read_text())["services"]
STORAGE, APP = SERVICES["localcos"], SERVICES["app"]
DOCKERFILE = (REPO_DIR / STORAGE["build"] / "Dockerfile").read_text()
IMAGE_VARIABLES = dict(re.findall(r"(LOCALCOS_\w+)=(\S+)", DOCKERFILE))
_, *HEALTH_ARGUMENTS = json.loads(re.search(r"^HEALTHCHECK .* CMD (.*)$", DOCKERFILE, re.MULTILINE)[1])
SEED = REPO_DIR / "examples/compose/seed/files"


@pytest.fixture
def network(tmp_path):
    with containers(list(SERVICES), tmp_path) as made, ExitStack() as ports:
        for name, service in SERVICES.items():
            for mapping in service["ports"]:
                ports.enter_context(publish(mapping, made[name]))
        yield made


@pytest.fixture
def start_storage(network, tmp_path):
    volumes = (volume.split(":") for volume in STORAGE["volumes"])
    mounts = {inner: str((REPO_DIR if outer.startswith(".") else tmp_path) / outer) for outer, inner, *_ in volumes}
    variables = os.environ | {name: mounts.get(value, value) for name, value in IMAGE_VARIABLES.items()}
    localcos = [*network["localcos"].enter, binary()]

    with ExitStack() as stack:

        def start(flags):
            assert subprocess.run([*localcos, *HEALTH_ARGUMENTS], env=variables).returncode == 1
            server = Server([*localcos, *(mounts.get(flag, flag) for flag in flags)], variables)
            stack.callback(server.stop)
            assert subprocess.run([*localcos, *HEALTH_ARGUMENTS], env=variables).returncode == 0
            return server

        yield start


@pytest.fixture
def storage(start_storage):
    return start_storage(STORAGE["command"])


@pytest.fixture
def links(network, storage):
    """The links on the app's page, by their text."""
    command = [*network["app"].enter, sys.executable, str(REPO_DIR / APP["build"] / "app.py")]
    app = Server(command, os.environ | APP["environment"])
    try:
        page = get(app.url).text
    except requests.ConnectionError:
        pytest.fail(app.log() + storage.log())
    finally:
        app.stop()
    return {text: html.unescape(url) for url, text in re.findall(r'<a href="(.*?)">(.*?)</a>', page)}


def get(url):
    return requests.get(url, timeout=PATIENCE)


def test_app_waits_for_health():
    assert APP["depends_on"]["localcos"]["condition"] == "service_healthy"


def test_links_signed_in_the_container_open_on_the_host(links):
    assert {urlsplit(url).hostname for url in links.values()} == {"localhost"}
    seeded = {file.name: file.read_bytes() for file in SEED.iterdir()}
    assert {key: get(url).content for key, url in links.items()} == seeded


def test_a_link_opens_only_its_own_object(links):
    assert get(links["hello.txt"].partition("?")[0]).status_code == 403
    assert get(links["hello.txt"].replace("hello.txt", "bucket.svg")).status_code == 403


def test_without_the_alias_the_links_are_refused(links, storage, start_storage):
    flags = STORAGE["command"]
    at = flags.index("--host-alias")
    assert storage.stop() == 0
    start_storage(flags[:at] + flags[at + 2 :])

    answer = get(links["hello.txt"])

    assert answer.status_code == 403
    assert "<Code>SignatureDoesNotMatch</Code>" in answer.text
