"""Turns this process's requests for storage to a server, for a while.

`localcos run` hooks a program before it starts. Here modules and clients may exist already, and must outlive the hook.
"""

from __future__ import annotations

import functools
import importlib.util
import os
import socket
import ssl
import sys
import weakref
from contextlib import contextmanager, suppress
from typing import Any, Callable, Iterator

import pytest

from ._control import LocalcosError
from ._processes import Processes
from ._server import Server

# Made on first use, from the variables of that moment.
CACHED_DEFAULTS = [("boto3", "DEFAULT_SESSION"), ("urllib.request", "_opener")]
NO_HOST, EVERY_HOST = "(?!)", ".*"


class Capture:
    def __init__(self, server: Server) -> None:
        self._server = server
        self._python_hooks = str(server.hooks / "python")
        self._processes = Processes()
        self._connections: weakref.WeakSet[socket.socket] = weakref.WeakSet()
        self._trust = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self._trust.load_verify_locations(server.hooks / "ca.pem")
        self._hook = _load(str(server.hooks / "python" / "localcos_hook.py"))
        self._settings = dict(self._hook.SETTINGS)
        # What these two patches give would stay in the modules that import it.
        del self._hook.PATCHES["certifi.core"], self._hook.PATCHES["aiohttp.resolver"]
        self._hook.PATCHES["aiohttp.connector"] = self._patch_aiohttp
        self._hook.redirect = self._noting(self._hook.redirect)

    @contextmanager
    def active(self) -> Iterator[None]:
        finder = self._hook.PatchingFinder()
        with self._processes.captured(), pytest.MonkeyPatch.context() as patch:
            self._hook.SETTINGS.update(self._settings)
            self._hook.replace = patch.setattr
            # A wider fixture may have changed it since the server started.
            python_path = os.pathsep.join(filter(None, [self._python_hooks, os.environ.get("PYTHONPATH")]))
            for name, given in self._server.variables.items():
                value = python_path if name == "PYTHONPATH" else given
                # Set even if it is to be removed, so that the undoing covers it.
                patch.setenv(name, value or "")
                if value is None:
                    patch.delenv(name)
            for name in self._hook.PATCHES.keys() & sys.modules.keys():
                self._hook.PATCHES[name](sys.modules[name])
            for name in ["wrap_socket", "wrap_bio"]:
                patch.setattr(ssl.SSLContext, name, self._trusting(getattr(ssl.SSLContext, name)))
            defaults = _swap_defaults({})
            sys.meta_path.insert(0, finder)
            try:
                self._server.redirect("capture")
                yield
            finally:
                self._server.redirect("release")
                with suppress(ValueError):
                    sys.meta_path.remove(finder)
                _swap_defaults(defaults)
                # A module that was imported meanwhile may hold on to a patched function.
                self._hook.SETTINGS.update(captured=NO_HOST, allowed=EVERY_HOST)
                self._hang_up()

    def _patch_aiohttp(self, connector: Any) -> None:
        # With aiodns installed it would look names up in C.
        self._hook.replace(connector, "DefaultResolver", sys.modules["aiohttp.resolver"].ThreadedResolver)

    def _noting(self, redirect: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        def noted(stream: Any, address: Any) -> Any:
            address = redirect(stream, address)
            if address == self._hook.SERVER:
                self._connections.add(stream)
            return address

        return noted

    def _trusting(self, wrap: Callable[..., Any]) -> Callable[..., Any]:
        """A context cannot forget a CA, so connections to the captured hosts get ours in its place."""

        @functools.wraps(wrap)
        def wrapped(context: ssl.SSLContext, *args: Any, **kwargs: Any) -> Any:
            host = kwargs.get("server_hostname") or next((arg for arg in args if isinstance(arg, str)), None)
            if not host or self._hook.resolve(host) != self._hook.MARKER:
                return wrap(context, *args, **kwargs)
            stream = wrap(self._trust, *args, **kwargs)
            if isinstance(stream, socket.socket):
                self._connections.add(stream)
            return stream

        return wrapped

    def _hang_up(self) -> None:
        """Or a client's pool would bring a later test to this server."""
        for connection in list(self._connections):
            with suppress(OSError, TypeError):
                socket.socket.shutdown(connection, socket.SHUT_RDWR)
        self._connections.clear()


def _load(path: str) -> Any:
    spec = importlib.util.spec_from_file_location("localcos._hook", path)
    if spec is None or spec.loader is None:
        raise LocalcosError(f"cannot load {path}")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _swap_defaults(values: dict[str, object]) -> dict[str, object]:
    former = {}
    for module, name in CACHED_DEFAULTS:
        if hasattr(sys.modules.get(module), name):
            former[module] = getattr(sys.modules[module], name)
            setattr(sys.modules[module], name, values.get(module))
    return former
