"""Keeps `multiprocessing` in step with a capture. A process has the variables and the hook that it was started with."""

from __future__ import annotations

import os
import sys
import warnings
import weakref
from contextlib import contextmanager, suppress
from typing import Any, Iterator


class Processes:
    def __init__(self) -> None:
        # These children either reach this server or have been named in a warning.
        self._known: weakref.WeakSet[Any] = weakref.WeakSet()
        self._ending_fork_servers: list[int] = []

    @contextmanager
    def captured(self) -> Iterator[None]:
        """Gives the capture a fork server of its own, because each worker is a copy of its fork server."""
        self._warn_of_earlier_children()
        outer = _swap_fork_server({})
        try:
            yield
        finally:
            self._known.update(_children())
            self._release(_swap_fork_server(outer))

    def _warn_of_earlier_children(self) -> None:
        earlier = [child for child in _children() if child not in self._known]
        self._known.update(earlier)
        if earlier:
            names = ", ".join(sorted(child.name for child in earlier))
            warnings.warn(
                f"localcos does not capture processes that were started before the test, so these may reach the real "
                f"cloud: {names}; start them inside the test, or set localcos_capture = session",
                RuntimeWarning,
                stacklevel=1,
            )

    def _release(self, fork_server: dict[str, Any]) -> None:
        """A fork server ends when this process and all of its workers have closed its pipe."""
        if fork_server.get("_forkserver_pid") is not None:
            os.close(fork_server["_forkserver_alive_fd"])
            self._ending_fork_servers.append(fork_server["_forkserver_pid"])
        # A pool may outlive the test, so this does not wait.
        self._ending_fork_servers = [pid for pid in self._ending_fork_servers if _is_running(pid)]


def _children() -> list[Any]:
    multiprocessing = sys.modules.get("multiprocessing")
    return multiprocessing.active_children() if multiprocessing else []


def _is_running(pid: int) -> bool:
    with suppress(ChildProcessError):
        return os.waitpid(pid, os.WNOHANG)[0] == 0
    return False


def _swap_fork_server(fields: dict[str, Any]) -> dict[str, Any]:
    """Makes `multiprocessing` use the fork server with these fields, or else start one. Returns the former fields.

    There is no public way to do this. The list of modules to preload is not among the fields, and so it is kept.
    """
    owner = getattr(sys.modules.get("multiprocessing.forkserver"), "_forkserver", None)
    if owner is None:
        return {}
    with owner._lock:
        former = {name: value for name, value in vars(owner).items() if name.startswith("_forkserver_")}
        vars(owner).update({name: fields.get(name) for name in former})
    return former
