"""While `run` has no descriptor left, the command's calls fail and never reach the cloud. Later they work again."""

import contextlib
import os
import shlex
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from capture.world import DECOY, GLIBC, LISTING, STORAGE, localcos_run
from support.names import NAMESERVER
from support.server import PATIENCE, eventually

LIMIT = 128
UPLOADS = STORAGE.replace("demo", "uploads")
CURL = f"curl -sS --noproxy '*' --max-time {PATIENCE}"
PUT = f"{CURL} --fail -X PUT -d content http://{UPLOADS}/k && echo stored"


class Shell:
    """A shell under `run`, which runs one line at a time."""

    def __init__(self, run, log):
        self.run, self.log = run, log

    def output(self, line):
        print(f"{line}; echo; echo END", file=self.run.stdin, flush=True)
        lines = []
        while (line := self.run.stdout.readline()) != "END\n":
            assert line, self.log.read_text()
            lines.append(line)
        return "".join(lines).strip()

    def server_address(self):
        url = urlsplit(self.output("echo $LOCALCOS_URL"))
        return url.hostname, url.port

    def stand_in_for(self, host, port):
        """Returns the address of the listener in `run` that gets the command's connections to `host` and `port`."""
        program = f"import socket; print(*socket.create_connection(('{host}', {port})).getpeername())"
        own_host, own_port = self.output(shlex.join([sys.executable, "-Ic", program])).split()
        assert int(own_port) != port
        return own_host, int(own_port)

    @contextlib.contextmanager
    def without_descriptors(self, address):
        """Holds connections to `address` until `run` has no descriptor left."""
        with contextlib.ExitStack() as held:

            def is_used_up():
                free = LIMIT - len(os.listdir(f"/proc/{self.run.pid}/fd"))
                for _ in range((free + 1) // 2):
                    held.enter_context(socket.create_connection(address, PATIENCE))
                return free == 0

            eventually(is_used_up, "run to use up its descriptors")
            yield


@pytest.fixture
def start_shell(machine, user, tmp_path):
    log = tmp_path / "log"
    run = localcos_run("--capture", "kernel", "--bucket", "uploads:public-read-write")
    command = [*machine, *user, "prlimit", f"--nofile={LIMIT}", "env", "TOKIO_WORKER_THREADS=2", *run, "sh"]
    with contextlib.ExitStack() as stack:

        def start():
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": stack.enter_context(log.open("w"))}
            return Shell(stack.enter_context(subprocess.Popen(command, text=True, **pipes)), log)

        yield start


def assert_upload_fails_until_descriptors_are_free(shell, address, decoy):
    with shell.without_descriptors(address):
        output = shell.output(PUT)
        assert decoy == []
        assert output == ""
    eventually(lambda: "raise the hard limit with `ulimit -n`" in shell.log.read_text(), "the reason in the log")
    eventually(lambda: shell.output(PUT) == "stored", "an upload to work again")
    assert shell.output(f"{CURL} http://{UPLOADS}/k") == "content"
    assert LISTING in shell.output(f"{GLIBC} {STORAGE} 80")
    assert decoy == []


def test_upload_that_ignores_proxy_variables_fails_with_a_reason(start_shell, decoy):
    shell = start_shell()
    assert_upload_fails_until_descriptors_are_free(shell, shell.server_address(), decoy)
    assert shell.output(f"{CURL} http://service.test/") == "the service"


def test_address_from_the_hosts_file_recovers(start_shell, etc, decoy):
    with (etc / "hosts").open("a") as hosts:
        hosts.write(f"{DECOY} {STORAGE} {UPLOADS}\n")
    shell = start_shell()
    assert_upload_fails_until_descriptors_are_free(shell, shell.stand_in_for(UPLOADS, 80), decoy)


@pytest.mark.usefixtures("lookups_over_tcp")
def test_name_server_over_tcp_recovers(start_shell, decoy):
    shell = start_shell()
    assert_upload_fails_until_descriptors_are_free(shell, shell.stand_in_for(NAMESERVER, 53), decoy)
