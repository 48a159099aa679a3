"""Runs the README's code blocks as printed, against the server that its first block starts."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.cos import Bucket
from support.server import PATIENCE, Server

SDK_DIR = Path(__file__).parents[1]
REPO_DIR = SDK_DIR.parents[1]
README = (REPO_DIR / "README.md").read_text(encoding="utf-8")
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

# Stands in for cargo, so that the binary under test runs in place of a release build.
CARGO = """#!/bin/sh
[ "$1 $2 $3" = "run --release --" ] || { echo "unexpected: cargo $*" >&2; exit 2; }
shift 3
exec "$LOCALCOS_BIN" "$@"
"""
RUNNERS = {
    "sh": ("snippet.sh", ["sh", "-e"]),
    "python": ("snippet.py", [sys.executable]),
    "js": ("snippet.mjs", ["node"]),
}


def block_under(heading):
    """The language and text of the first code block after a heading."""
    start = re.search(rf"^#+ {re.escape(heading)}$", README, re.MULTILINE)
    assert start, f"the README has no heading {heading!r}"
    return BLOCK.search(README, start.end()).groups()


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    cargo = tmp_path_factory.mktemp("bin") / "cargo"
    cargo.write_text(CARGO)
    cargo.chmod(0o755)
    return os.environ | {"PATH": f"{cargo.parent}{os.pathsep}{os.environ['PATH']}"}


@pytest.fixture(scope="module")
def server(env):
    _, command = block_under("localcos")
    server = Server(["sh", "-c", f"exec {command}"], env)
    yield server
    assert server.stop() == 0, server.log()


def test_first_command_listens_where_the_readme_says(server):
    assert server.url == "http://127.0.0.1:9400"
    assert f"`{server.url}`" in README


@pytest.mark.parametrize("client", ["curl", "Python", "Node"])
def test_snippet_uploads_and_downloads(server, env, tmp_path, client):
    language, code = block_under(client)
    name, command = RUNNERS[language]
    (tmp_path / name).write_text(code, encoding="utf-8")
    (tmp_path / "node_modules").symlink_to(SDK_DIR / "node" / "node_modules")

    ran = subprocess.run([*command, name], cwd=tmp_path, env=env, capture_output=True, text=True, timeout=PATIENCE)

    assert ran.returncode == 0, ran.stderr + server.log()
    assert ran.stdout.strip() == f"Hello from {client}"
    assert Bucket(server, "demo-1250000000").get(f"{client.lower()}.txt") == f"Hello from {client}".encode()


def test_links_name_files_that_exist():
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", README)
    assert links
    assert [link for link in links if not (REPO_DIR / link).exists()] == []
