"""Tests a user's project whose services join localcos through compose/localcos.yaml and compose/client.yaml."""

import json
import shlex

import pytest
import requests
import yaml

from compose.engine import COMPOSE, DOCKER, docker, inspect, output, run_command
from compose.images import REPO_DIR, RUNTIME
from compose.outside import DECOY, SITE_NAMES
from compose.stack import IDLE, JOIN, write_user_project
from compose.tours import BUCKETS, PHP, TOURS, Journal, Tour
from support.server import SECRET_ID, TIMEOUT_SECONDS, eventually

SECRET_KEY = "a-key-of-our-own"
# The bucket is public, so that a plain client can read it.
SEEDED_URL = "https://site-1250000000.cos.ap-guangzhou.myqcloud.com/hello.txt"
WEB_SERVER = {
    "image": RUNTIME,
    "command": ["sh", "-c", "echo $$0 >/tmp/index.html && exec httpd -f -h /tmp", "sibling"],
    "init": True,
}
SERVICES = {
    # The app is not root, so it can read only what the server shares with everyone.
    "app": JOIN | IDLE | {"user": "54321", "environment": {"OWN_SETTING": "kept"}},
    "web": WEB_SERVER,
    "worker": JOIN | IDLE | {"networks": ["back"]},
    "database": WEB_SERVER | {"networks": ["back"]},
    "not-joined": IDLE | {"environment": {"COS_SECRET_ID": SECRET_ID, "COS_SECRET_KEY": SECRET_KEY}},
}
OVERRIDE = """
services:
  localcos:
    environment:
      LOCALCOS_SEED: /seed
    volumes:
      - ./seed:/seed:ro
"""
FETCH = "import sys, requests; print(requests.get(sys.argv[1], timeout=20).text)"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    dotenv = {"LOCALCOS_BUCKET": f"{BUCKETS},site:public-read", "LOCALCOS_SECRET_KEY": SECRET_KEY}
    project = write_user_project(folder, SERVICES, dotenv, networks={"back": {}})
    (folder / "compose.override.yaml").write_text(OVERRIDE)
    (folder / "seed/site").mkdir(parents=True)
    (folder / "seed/site/hello.txt").write_text("seeded")
    with project.up():
        yield project


def fetch(stack, service, url):
    return stack.run(service, "python", "-c", FETCH, url)


@pytest.mark.parametrize("tour", TOURS, ids=str)
def test_all_calls_of_a_program_written_for_the_cloud_succeed(stack, tour):
    journal = Journal(stack.port(), SECRET_KEY)

    stack.run("app", *tour.command())

    assert journal.requests() == tour.requests()


def test_file_commands_work_through_compose_exec(stack, tmp_path):
    content = bytes(range(256)) * 1024
    (tmp_path / "in").write_bytes(content)
    localcos = f"{shlex.quote(str(COMPOSE))} exec -T localcos localcos"
    script = f'{localcos} cp - cos://site/up/raw <"$1/in" && {localcos} cat cos://site/up/raw >"$1/out"'

    output(["/bin/sh", "-c", script, "sh", tmp_path], cwd=stack.folder)

    assert (tmp_path / "out").read_bytes() == content
    assert stack.compose("exec", "localcos", "localcos", "ls", "cos://site/up/").endswith(" 262144 up/raw")
    assert stack.compose("exec", "localcos", "localcos", "rm", "-r", "cos://site/up") == "delete: cos://site/up/raw"


def test_php_trusts_the_server(stack):
    assert stack.run("app", *PHP, SEEDED_URL) == "seeded" * 2


@pytest.mark.parametrize("tour", [tour for tour in TOURS if tour.vendor != "s3"], ids=str)
def test_decoy_is_hit_by_a_service_that_has_not_joined(stack, decoy, tour):
    container = stack.container("not-joined")
    # The SDKs retry for a long time, so the program is killed once it has connected.
    docker("exec", "--detach", container, "sh", "-c", 'echo $$ >/tmp/pid && exec "$@"', "sh", *tour.command())
    eventually(lambda: 443 in decoy, "a connection to the decoy")
    run_command([DOCKER, "exec", container, "sh", "-c", "kill -9 $(cat /tmp/pid)"])
    # The decoy accepts connections in order. Once it has closed this last connection, it has recorded all the
    # program's.
    run_command([DOCKER, "exec", container, "nc", DECOY, "443"])
    decoy.clear()


@pytest.mark.parametrize("name", SITE_NAMES)
def test_outside_name_is_forwarded(stack, name):
    assert fetch(stack, "app", f"http://{name}/") == "outside"


def test_sibling_on_the_default_network_is_reached(stack):
    assert fetch(stack, "app", "http://web/") == "sibling"


def test_service_keeps_its_own_network(stack):
    assert fetch(stack, "worker", "http://database/") == "sibling"
    assert fetch(stack, "worker", SEEDED_URL) == "seeded"


def test_service_keeps_its_own_variables(stack):
    assert stack.run("app", "sh", "-c", "echo $OWN_SETTING") == "kept"


def test_client_file_has_the_variables_that_the_server_shares(stack):
    lines = shlex.split(stack.run("app", "cat", "/localcos/env"), comments=True)
    shared = dict(line.split("=", 1) for line in lines)
    names = yaml.safe_load((REPO_DIR / "compose/client.yaml").read_text())["services"]["client"]["environment"]
    actual = dict(line.split("=", 1) for line in inspect(stack.container("app"))["Config"]["Env"])

    assert {name: actual[name] for name in names} == shared


def test_shared_folder_has_no_private_key(stack):
    assert "BEGIN CERTIFICATE" in stack.run("app", "cat", "/localcos/ca.pem")
    assert stack.run("worker", "sh", "-c", "grep -rl 'PRIVATE KEY' /localcos; echo $?") == "1"


def test_server_is_published_only_on_loopback(stack):
    assert stack.compose("port", "localcos", "9400") == "127.0.0.1:9400"
    ports = inspect(stack.container("localcos"))["HostConfig"]["PortBindings"]
    assert list(ports) == ["9400/tcp"]


def test_second_stack_needs_one_setting_and_has_its_own_objects(stack, tmp_path):
    dotenv = {"LOCALCOS_STACK": "1", "LOCALCOS_BUCKET": "site:public-read-write"}
    with write_user_project(tmp_path / "second", {"app": JOIN | IDLE}, dotenv).up() as second:
        requests.put(
            "http://127.0.0.1:9401/site-1250000000/hello.txt", "second", timeout=TIMEOUT_SECONDS
        ).raise_for_status()

        assert fetch(second, "app", SEEDED_URL) == "second"
        assert fetch(stack, "app", SEEDED_URL) == "seeded"


def test_subnet_conflict_is_solved_by_one_setting(stack, tmp_path):
    # The `stack` fixture uses the default subnet and the default port. The port is changed so that only the subnet
    # conflicts.
    project = write_user_project(
        tmp_path / "moved", {"app": JOIN | IDLE}, {"LOCALCOS_BUCKET": BUCKETS, "LOCALCOS_PORT": "9555"}
    )
    with pytest.raises(AssertionError, match="overlaps"), project.up():
        pass

    project.variables = {"LOCALCOS_SUBNET": "192.168.94"}
    with project.up():
        tour, journal = Tour("go", "cos"), Journal(9555)
        project.run("app", *tour.command())
        assert journal.requests() == tour.requests()


def test_compose_builds_the_image_if_it_is_missing(tmp_path):
    project = write_user_project(tmp_path, {"localcos": {"image": "not-built-yet"}}, {"LOCALCOS_STACK": "3"})
    with project.up():
        assert inspect(project.container("localcos"))["Config"]["Image"] == "not-built-yet"


def test_service_can_drop_or_replace_what_the_client_file_sets(tmp_path):
    project = write_user_project(tmp_path, {}, {})
    (tmp_path / "compose.yaml").write_text("""
        include: [vendor/localcos/compose/localcos.yaml]
        services:
          app:
            extends: {file: vendor/localcos/compose/client.yaml, service: client}
            image: runtime
            networks:
              default: !reset null
            environment:
              PYTHONPATH: /localcos/localcos-hooks/python:/app
              AWS_ENDPOINT_URL_S3: !reset null
    """)

    app = json.loads(project.compose("config", "--format=json"))["services"]["app"]

    assert list(app["networks"]) == ["localcos"]
    assert app["environment"]["PYTHONPATH"] == "/localcos/localcos-hooks/python:/app"
    assert "AWS_ENDPOINT_URL_S3" not in app["environment"]


def test_calls_fail_while_the_server_is_stopped_and_succeed_after_it_is_replaced(stack):
    stack.compose("stop", "localcos")
    # Docker's resolver waits for the stopped server. The option makes the program's resolver give up sooner.
    exec_with_short_timeout = ["exec", "--env=RES_OPTIONS=timeout:1 attempts:1", stack.container("app")]
    refused = run_command([DOCKER, *exec_with_short_timeout, "python", "-c", FETCH, SEEDED_URL])
    sibling = fetch(stack, "app", "http://web/")
    stack.compose("up", "--wait", "--force-recreate", "--no-deps", "localcos")

    assert "Failed to resolve" in refused.stderr
    assert sibling == "sibling"
    assert fetch(stack, "app", SEEDED_URL) == "seeded"
