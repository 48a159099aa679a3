"""Runs the services with the names, flags, variables and ports of compose.yaml and the Dockerfile."""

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
STORAGE, CA, APP = SERVICES["localcos"], SERVICES["ca"], SERVICES["app"]
DOCKERFILE = (REPO_DIR / STORAGE["build"] / "Dockerfile").read_text()
IMAGE_VARIABLES = dict(re.findall(r"(LOCALCOS_\w+)=(\S+)", DOCKERFILE))
_, *HEALTH_ARGUMENTS = json.loads(re.search(r"^HEALTHCHECK .* CMD (.*)$", DOCKERFILE, re.MULTILINE)[1])
SEED = REPO_DIR / "examples/compose/seed/files"


@pytest.fixture
def network(tmp_path):
    aliases = {"localcos": STORAGE["networks"]["default"]["aliases"]}
    with containers(list(SERVICES), tmp_path, aliases) as made, ExitStack() as ports:
        for name, service in SERVICES.items():
            for mapping in service.get("ports", []):
                ports.enter_context(publish(mapping, made[name]))
        yield made


@pytest.fixture
def start_storage(network, tmp_path):
    volumes = (volume.split(":") for volume in STORAGE["volumes"])
    mounts = {inner: str((REPO_DIR if outer.startswith(".") else tmp_path) / outer) for outer, inner, *_ in volumes}
    variables = os.environ | {name: mounts.get(value, value) for name, value in IMAGE_VARIABLES.items()}
    variables |= STORAGE["environment"]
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
def links(network, storage, tmp_path):
    """The links on the app's page, by their text."""

    def in_volume(text):
        return text.replace("/ca/", f"{tmp_path}/")

    assert {volume.split(":")[1] for volume in CA["volumes"] + APP["volumes"]} == {"/ca"}
    subprocess.run([*network["ca"].enter, *map(in_volume, CA["command"])], check=True, timeout=PATIENCE)
    command = [*network["app"].enter, sys.executable, str(REPO_DIR / APP["build"] / "app.py")]
    app = Server(command, os.environ | {name: in_volume(value) for name, value in APP["environment"].items()})
    try:
        page = get(app.url).text
    except requests.ConnectionError:
        pytest.fail(app.log() + storage.log())
    finally:
        app.stop()
    return {text: html.unescape(url) for url, text in re.findall(r'<a href="(.*?)">(.*?)</a>', page)}


def get(url):
    """As a browser, which resolves every name under localhost by itself."""
    parts = urlsplit(url)
    direct = parts._replace(netloc=f"127.0.0.1:{parts.port}").geturl()
    return requests.get(direct, headers={"Host": parts.netloc}, timeout=PATIENCE)


def test_app_waits_for_the_ca_which_waits_for_health():
    assert APP["depends_on"]["ca"]["condition"] == "service_completed_successfully"
    assert CA["depends_on"]["localcos"]["condition"] == "service_healthy"


def test_links_signed_in_the_container_open_on_the_host(links):
    assert {urlsplit(url).hostname for url in links.values()} == {"files-1250000000.localhost"}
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
