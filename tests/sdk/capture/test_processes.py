"""The life of a command under the kernel redirect, and what `run` says when there is none."""

import os
import pty
import select
import shlex
import signal
import subprocess
import sys
import time

import pytest

from capture.world import GLIBC, LISTING, SERVICE, STORAGE, finish, localcos_run
from support.server import PATIENCE, binary, eventually

FETCH = f"{GLIBC} {STORAGE} 80"


def test_each_nested_run_gets_its_own_commands_requests(machine, user):
    def level(name, inner):
        fetch = f"{GLIBC} service.cos.myqcloud.com 80 >/dev/null"
        show = f"{GLIBC} {name}-1250000000.cos.ap-guangzhou.myqcloud.com 80 | grep -o '<Name>[a-z]*'"
        script = f"{show}; {inner}; {show}; {fetch}; {GLIBC} service.test 80 | tail -n 1; echo"
        return shlex.join(
            [binary(), "run", "--capture", "kernel", "--bucket", f"{name}:public-read", "sh", "-ec", script]
        )

    ran = finish(*machine, *user, "sh", "-c", level("outer", level("middle", level("inner", "true"))))

    names = [line.removeprefix("<Name>") for line in ran.stdout.splitlines()]
    assert names == [
        "outer",
        "middle",
        "inner",
        *["inner", "the service", "middle", "the service", "outer", "the service"],
    ]
    assert ran.stderr.count("localcos: 3 requests: 1 AccessDenied") == 3, ran.stderr


def test_parallel_runs_inside_one(machine, user):
    fetch = FETCH.replace("demo-", "b$n-")
    inner = f"{binary()} run --capture kernel --bucket b$n:public-read -- {fetch}"
    script = f"for n in 1 2 3 4 5 6; do {inner} | grep -o '<Name>b.' & done; wait"
    ran = finish(*machine, *user, *localcos_run(), "sh", "-c", script)
    assert sorted(ran.stdout.split()) == [f"<Name>b{number}" for number in range(1, 7)], ran.stderr


def test_orphan_is_still_caught(machine, user, tmp_path):
    script = (
        f"(setsid sh -c 'sleep 0.2; {FETCH} >seen; touch done' &); until [ -e done ]; do sleep 0.02; done; cat seen"
    )
    assert LISTING in finish(*machine, *user, *localcos_run(), "sh", "-c", script, cwd=tmp_path).stdout


@pytest.mark.parametrize("ending", ["true", "kill -KILL $PPID"], ids=["exit", "killed"])
def test_daemon_keeps_working_after_run_has_ended(machine, user, tmp_path, ending):
    """As a build tool's does. It has looked a name up before, and starts a runtime whose hook must still be there."""
    (tmp_path / "daemon.py").write_text("""
import os, socket, subprocess, time
socket.getaddrinfo("service.test", 80)
open("started", "w").close()
for _ in range(1500):
    if os.path.exists("go"):
        break
    time.sleep(0.02)
peer = socket.create_connection(("service.test", 80)).getpeername()[0]
print(peer, subprocess.run(["node", "-e", "0"]).returncode)
""")
    script = f"{sys.executable} daemon.py >seen 2>&1 & until [ -e started ]; do sleep 0.02; done; {ending}"
    ran = finish(*machine, *user, "env", f"TMPDIR={tmp_path}", *localcos_run(), "sh", "-c", script, cwd=tmp_path)
    assert ("left processes running" in ran.stderr) == (ending == "true")

    (tmp_path / "go").touch()

    eventually(lambda: not list(tmp_path.glob("localcos-hooks-*")), "the hooks to be removed")
    assert (tmp_path / "seen").read_text() == "127.0.0.3 0\n"


@pytest.fixture
def after_run(machine, user, tmp_path):
    """Returns the output of a script that a daemon runs once `run` has ended."""

    def run_later(script, *flags, ending="true"):
        (tmp_path / "daemon.sh").write_text(f"""
            for _ in $(seq 1500); do [ -e go ] || sleep 0.02; done
            {script}
            touch done
        """)
        command = ["sh", "-c", f"sh daemon.sh >seen 2>&1 & {ending}"]
        finish(*machine, *user, "env", f"TMPDIR={tmp_path}", *localcos_run(*flags), *command, cwd=tmp_path)
        (tmp_path / "go").touch()
        eventually((tmp_path / "done").exists, "the daemon to finish")
        return (tmp_path / "seen").read_text()

    return run_later


@pytest.mark.parametrize("ending", ["true", "kill -KILL $PPID"], ids=["exit", "killed"])
def test_daemons_proxy_variables_lead_to_other_hosts_but_not_to_the_cloud(after_run, decoy, ending):
    script = f"""
        for tunnel in --no-proxytunnel --proxytunnel; do
            curl -sS $tunnel http://service.test/; echo
            curl -fs $tunnel http://{STORAGE}/ || echo failed
        done
    """
    assert after_run(script, ending=ending) == "the service\nfailed\n" * 2
    assert decoy == []


def test_daemons_proxy_stays_offline(after_run, far, name_server):
    name_server.addresses["allowed.test"] = far.address
    script = "for host in allowed far; do curl -fs -o /dev/null $host.test:8000 && echo $host; done"
    assert after_run(script, "--offline", "--allow-outbound", "allowed.test:8000") == "allowed\n"


def test_connect_returns_when_run_is_killed_during_it(user, tmp_path):
    program = f"""
import os, select, socket, sys
probe = socket.socket(type=socket.SOCK_DGRAM)
for _ in range(int(sys.argv[1])):
    probe.connect(("{SERVICE}", 80))
print(os.getpid(), flush=True)
while not select.select([sys.stdin], [], [], 0)[0]:
    probe.connect(("{SERVICE}", 80))
print("returned")
"""
    command = [*user, "env", f"TMPDIR={tmp_path}", *localcos_run("--capture", "kernel"), sys.executable, "-Ic", program]
    # About half of the kills come while `run` holds a call. The keeper must find that call however many came before.
    for earlier_calls in [1] * 8 + [10_000] * 4:
        with subprocess.Popen([*command, str(earlier_calls)], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
            caller = int(run.stdout.readline())
            time.sleep(0.02)
            run.kill()
            run.wait()
            run.stdin.close()
            if not select.select([run.stdout], [], [], PATIENCE)[0]:
                os.kill(caller, signal.SIGKILL)
                pytest.fail(f"the command hangs in connect after {earlier_calls} earlier calls")
            assert run.stdout.read() == b"returned\n"


def test_ctrl_c_comes_once_and_storage_lasts_through_the_clean_up(machine, user):
    program = f"""
import signal, subprocess, time
count = []
signal.signal(signal.SIGINT, lambda *_: count.append(1))
print("ready", flush=True)
while not count:
    time.sleep(0.01)
time.sleep(0.3)
exit(40 + len(count) if "{LISTING}" in subprocess.getoutput("{FETCH}") else 1)
"""
    keyboard, terminal = pty.openpty()
    command = ["setsid", "--ctty", *machine, *user, *localcos_run(), sys.executable, "-c", program]
    with subprocess.Popen(command, stdin=terminal, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"ready\n"
        os.write(keyboard, b"\x03")
        assert process.wait(PATIENCE) == 41
    os.close(keyboard)
    os.close(terminal)


@pytest.fixture(params=["no seccomp", "only resolved"])
def lacking(request, machine, user, etc):
    """Put before a command, makes a system on which the redirect cannot be had."""
    if request.param == "no seccomp":
        return [*machine, *user, "strace", "-fqq", "-o", "/dev/null", "-e", "inject=seccomp:error=EINVAL"]
    (etc / "nsswitch.conf").write_text("hosts: files resolve\n")
    return [*machine, *user]


def test_one_line_says_what_may_escape_and_the_hooks_still_work(lacking):
    program = f"fetch('https://{STORAGE}/').then((answer) => answer.text()).then(console.log)"
    ran = finish(*lacking, *localcos_run(), "node", "-e", program)
    assert LISTING in ran.stdout, ran.stderr
    (notice,) = [line for line in ran.stderr.splitlines() if "kernel" in line]
    assert "may reach the real cloud" in notice


def test_kernel_mode_does_not_run_the_command_without_it(lacking):
    ran = finish(*lacking, *localcos_run("--capture", "kernel"), "echo", "ran")
    assert (ran.returncode, ran.stdout) == (1, "")
    assert "no kernel redirect" in ran.stderr


def test_set_user_id_command_keeps_its_privileges(machine, user):
    ran = finish(*machine, *user, *localcos_run(), "su", "--version")
    assert ran.returncode == 0
    # Under `unshare -r` the user is still root, and has no need of it.
    assert ("set-user-ID" in ran.stderr) == (finish(*user, "id", "-u").stdout != "0\n")


def test_process_that_cannot_be_looked_into_is_named_and_keeps_working(machine, user):
    # 4 is PR_SET_DUMPABLE.
    program = "import ctypes, socket; ctypes.CDLL(None).prctl(4, 0); socket.create_connection(('service.test', 80))"
    ran = finish(*machine, *user, *localcos_run(), sys.executable, "-c", program)
    assert ran.returncode == 0, ran.stderr
    assert ran.stderr.count("the kernel redirect misses python") == 1
