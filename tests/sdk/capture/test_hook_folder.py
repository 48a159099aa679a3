"""Every runtime must load its hook, whatever the temporary folder and the state folder are called."""

import os
import shlex
import sys

import pytest

from capture.world import BUILT, HOOKS, LISTING, NO_PROXY, STORAGE, finish, localcos_run
from support.server import binary

FETCHERS = [
    ["java", "-cp", str(BUILT), "Fetch"],
    ["node", "-e", "fetch(process.argv[1]).then((answer) => answer.text()).then(console.log)"],
    [sys.executable, "-c", "import sys, urllib.request as u; print(u.urlopen(sys.argv[1]).read())"],
]
FETCH_WITH_EACH = "\n".join(shlex.join([*NO_PROXY, *fetcher, f"https://{STORAGE}/"]) for fetcher in FETCHERS)
NAMES = {
    # A JVM encodes the agent's path by the locale, which is ASCII if none is set.
    "Chinese with no locale": ("项目", None),
    "Chinese with a locale that is not installed": ("项目", "xx_XX.UTF-8"),
    # A JVM cannot load an agent from a path with a character above U+FFFF, in any locale.
    "emoji": ("😀", "C.UTF-8"),
    "not UTF-8": (os.fsdecode("项目".encode("gbk")), "C.UTF-8"),
    "line break": ("a\nb", None),
    "backslash and space": ("a\\ b", None),
    "double quote": ('a"b', None),
    "separators": ("a=b:c", None),
    "other punctuation": ("it's a,b;$c%20#?!", None),
}


def variables(locale, **folders):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("LANG", "LC_"))}
    return kept | ({"LC_ALL": locale} if locale else {}) | {name: str(path) for name, path in folders.items()}


def assert_each_is_captured(*command, env):
    ran = finish(*command, env=env, errors="replace")
    assert ran.stdout.count(LISTING) == len(FETCHERS), ran.stderr


@pytest.mark.parametrize(("name", "locale"), NAMES.values(), ids=NAMES)
def test_temporary_folder_of_run(machine, tmp_path, name, locale):
    (folder := tmp_path / name).mkdir()
    command = [*machine, *localcos_run(*HOOKS), "sh", "-c", FETCH_WITH_EACH]
    assert_each_is_captured(*command, env=variables(locale, TMPDIR=folder))


def test_temporary_folder_that_is_a_link_to_a_chinese_one(machine, tmp_path):
    """A JVM follows the links in its agent's path."""
    (tmp_path / "项目").mkdir()
    (link := tmp_path / "link").symlink_to("项目")
    command = [*machine, *localcos_run(*HOOKS), "sh", "-c", FETCH_WITH_EACH]
    assert_each_is_captured(*command, env=variables(None, TMPDIR=link))


def test_state_folder_of_env(machine, tmp_path, start_server):
    (folder := tmp_path / "项目").mkdir()
    server = start_server("--bucket", "demo:public-read")
    script = f'eval "$({binary()} env --listen {server.address})"\n{FETCH_WITH_EACH}'
    assert_each_is_captured(*machine, "sh", "-c", script, env=variables(None, XDG_STATE_HOME=folder, TMPDIR=tmp_path))
