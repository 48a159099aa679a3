"""A program keeps the roots that its libraries ship, although the system has none of them."""

import os
import shutil
import sys
from pathlib import Path

import certifi
import pytest

from capture.world import BUILT, HOOKS, LISTING, NO_PROXY, STORAGE, finish, localcos_run

BEGIN = "-----BEGIN CERTIFICATE-----"
CLIENTS = {
    "requests": "import requests; print(requests.get(url).text)",
    "requests without variables": """
import requests
session = requests.Session()
session.trust_env = False
print(session.get(url).text)
""",
    "httpx": "import httpx; print(httpx.get(url).text)",
    "botocore": """
from botocore import awsrequest, session
s3 = session.get_session().create_client("s3")
print(s3._endpoint.http_session.send(awsrequest.AWSRequest("GET", url).prepare()).text)
""",
    "certifi's contents": """
import certifi, ssl, urllib.request
print(urllib.request.urlopen(url, context=ssl.create_default_context(cadata=certifi.contents())).read())
""",
}


@pytest.fixture
def bare(tmp_path):
    """Returns the variables of a system that has no roots."""
    (empty := tmp_path / "no-roots").mkdir()
    kept = {name: value for name, value in os.environ.items() if "CA_" not in name and name != "SSL_CERT_FILE"}
    return kept | {"SSL_CERT_DIR": str(empty)}


@pytest.fixture
def other(start_server, tmp_path):
    """Returns the URL of another server, whose CA is known only to the copy of certifi in `tmp_path`."""
    server = start_server()
    shutil.copytree(Path(certifi.__file__).parent, tmp_path / "certifi")
    with (tmp_path / "certifi/cacert.pem").open("ab") as roots:
        roots.write(server.control("GET", "ca.pem"))
    return f"https://{server.address}/_localcos/health"


def python(program, url):
    return [*NO_PROXY, sys.executable, "-c", f"url = {url!r}\n{program}"]


def test_certifis_file_has_its_own_roots_and_the_local_ca(bare):
    program = f"import certifi; print(open(certifi.where()).read().count({BEGIN!r}))"
    ran = finish(*localcos_run(), sys.executable, "-c", program, env=bare)
    assert ran.stdout == f"{certifi.contents().count(BEGIN) + 1}\n", ran.stderr


@pytest.mark.parametrize("client", CLIENTS)
def test_client_trusts_certifis_roots_and_the_local_ca(machine, bare, other, tmp_path, client):
    for url, text in [(other, "ready"), (f"https://{STORAGE}/", LISTING)]:
        ran = finish(*machine, *localcos_run(*HOOKS), *python(CLIENTS[client], url), env=bare, cwd=tmp_path)
        assert text in ran.stdout, ran.stderr


def test_certifi_that_was_imported_before_the_hook_gets_the_local_ca(machine):
    """A .pth file runs before sitecustomize. With -S, the program can choose that order itself."""
    program = f"""
import sys
sys.path.append({str(Path(certifi.__file__).parents[1])!r})
import certifi
import sitecustomize
url = "https://{STORAGE}/"
{CLIENTS["requests without variables"]}
"""
    ran = finish(*machine, *localcos_run(*HOOKS), sys.executable, "-S", "-c", program)
    assert LISTING in ran.stdout, ran.stderr


def test_user_who_cannot_write_to_the_hooks_folder_keeps_them_too(bare, other, tmp_path, user):
    command = python(CLIENTS["requests without variables"], other)
    ran = finish(*localcos_run(*HOOKS), *user, *command, env=bare, cwd=tmp_path)
    assert "ready" in ran.stdout, ran.stderr


def test_file_that_the_program_names_is_not_widened(bare, other, tmp_path, start_server):
    (tmp_path / "only.pem").write_bytes(start_server().control("GET", "ca.pem"))
    command = python("import requests; requests.get(url, verify='only.pem')", other)
    assert "CERTIFICATE_VERIFY_FAILED" in finish(*localcos_run(*HOOKS), *command, env=bare, cwd=tmp_path).stderr


def test_interpreter_keeps_the_roots_that_it_ships(bare):
    """conda's Python has a file of roots in its own folder, which SSL_CERT_FILE replaces."""
    program = "import ssl; print(ssl.create_default_context().cert_store_stats()['x509'])"
    command = [BUILT / "pythons/3.6/bin/python", "-c", program]
    alone, captured = (int(finish(*prefix, *command, env=bare).stdout) for prefix in ([], localcos_run()))
    assert alone > 0
    assert captured == alone + 1
