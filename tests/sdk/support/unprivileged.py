"""Runs a command with no privilege, although the tests have root's."""

import os
import shlex
import stat
import sys
from pathlib import Path

from support.server import binary

# No account has it, as is common in a container.
UID = 54321
SDK_DIR = Path(__file__).resolve().parents[1]
CACHE_DIR = SDK_DIR.parents[1] / "target" / "sdk"


def unprivileged(home: Path, *readable: Path | str) -> list[str]:
    """Put before a command, runs it as a user who is given `home`, such as a test's `tmp_path`.

    The user also reaches localcos, this Python, the suites, what they installed, and `readable`.
    Every step is an exec, so the command keeps the process id.
    """
    drop = ["setpriv", "--inh-caps=-all", "--bounding-set=-all"]
    settle = ["env", f"HOME={home}"]
    if not _has_other_users():
        # Without noroot, uid 0 would regain its capabilities at each exec.
        return [*drop, "--securebits=+noroot,+noroot_locked", *settle]
    os.chown(home, UID, UID)
    paths = [home, binary(), sys.base_prefix, sys.prefix, SDK_DIR, CACHE_DIR, *readable]
    script = "\n".join([*_expose({Path(path).resolve() for path in paths}), 'exec "$@"'])
    drop += [f"--reuid={UID}", f"--regid={UID}", "--clear-groups"]
    return ["unshare", "--mount", "bash", "-ec", script, "unprivileged", *drop, *settle]


def _has_other_users() -> bool:
    """Under `unshare -r`, only uid 0 exists."""
    ranges = (map(int, line.split()) for line in Path("/proc/self/uid_map").read_text().splitlines())
    return any(first <= UID < first + count for first, _, count in ranges)


def _expose(paths: set[Path]) -> list[str]:
    """Commands that cover each closed folder above `paths`, such as /root, with an open one that holds only them."""
    hold, cover, bind = [], {}, []
    for descriptor, path in enumerate(sorted(paths), 100):
        closed = [folder for folder in path.parents if not folder.stat().st_mode & stat.S_IXOTH]
        if not closed or not path.exists():
            continue
        quoted = shlex.quote(str(path))
        hold.append(f"exec {descriptor}<{quoted}")
        cover[closed[-1]] = f"mount -t tmpfs -o mode=755 tmpfs {shlex.quote(str(closed[-1]))}"
        bind += [
            f"[[ -e {quoted} ]] || install {'-d' if path.is_dir() else '-D /dev/null'} {quoted}",
            f"mount --no-canonicalize --rbind /proc/self/fd/{descriptor} {quoted}",
            f"exec {descriptor}<&-",
        ]
    return [*hold, *cover.values(), *bind]
