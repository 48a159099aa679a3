"""Turns connections to the captured hosts to localcos, and gives certifi's users the local CA.

Every Python program loads this, so it imports little, and patches a module only when the program imports it.
"""

from __future__ import annotations

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any

FOLDER = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
with open(os.path.join(FOLDER, "settings.txt"), encoding="utf-8") as settings_file:
    SETTINGS = dict(line.split("=", 1) for line in settings_file.read().splitlines())
MARKER = SETTINGS["marker"]
SERVER = (SETTINGS["server"].rpartition(":")[0].strip("[]"), int(SETTINGS["server"].rpartition(":")[2]))
# Under --offline, the addresses of the allowed names.
REACHABLE: set[str] = set()
# Makes every patch. The pytest plugin puts one here that it can undo.
replace: Callable[[Any, str, Any], None] = setattr


def resolve(host: Any) -> Any:
    """The marker for a captured name, and any other host as it is."""
    import errno
    import re

    name = host.decode("latin-1") if isinstance(host, bytes) else host
    if not isinstance(name, str) or not name:
        return host
    name = name.lower().rstrip(".")
    if re.fullmatch(SETTINGS["captured"], name):
        return MARKER
    if name not in REACHABLE and not re.fullmatch(SETTINGS["allowed"], name):
        raise OSError(errno.EACCES, f"localcos run --offline refuses {name}; list it in --allow-outbound")
    return host


def remember(found: Any) -> Any:
    """Notes the addresses that a look-up gave."""
    if SETTINGS["allowed"] != ".*":
        REACHABLE.update([found] if isinstance(found, str) else (address[0] for *_, address in found))
    return found


def redirect(stream: Any, address: Any) -> Any:
    import _socket

    is_tcp = stream.family in (_socket.AF_INET, _socket.AF_INET6) and stream.type == _socket.SOCK_STREAM
    return SERVER if is_tcp and isinstance(address, tuple) and address and resolve(address[0]) == MARKER else address


def was_interrupted(stream: Any, outcome: int | None) -> bool:
    """A signal can end the kernel redirect's wait before `connect` has begun, and Python takes it to be under way."""
    import _socket
    import errno

    if outcome:
        return outcome == errno.EINTR
    try:
        stream.getpeername()
    except OSError as error:
        return error.errno == errno.ENOTCONN and stream.type == _socket.SOCK_STREAM
    return False


def patch_socket(socket: Any) -> None:
    import errno
    import functools

    def resolving(look_up: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(look_up)
        def resolved(host: Any, *args: Any, **kwargs: Any) -> Any:
            return remember(look_up(resolve(host), *args, **kwargs))

        return resolved

    def redirecting(connect: Callable[[Any, Any], int | None]) -> Callable[[Any, Any], int | None]:
        @functools.wraps(connect)
        def redirected(self: Any, address: Any) -> int | None:
            address, is_repeat = redirect(self, address), False
            while True:
                try:
                    outcome = connect(self, address)
                except OSError as error:
                    # The first try did connect, and the peer has hung up since.
                    if is_repeat and error.errno == errno.EISCONN:
                        return None
                    if error.errno != errno.EINTR:
                        raise
                    outcome = errno.EINTR
                if not was_interrupted(self, outcome):
                    return 0 if is_repeat and outcome == errno.EISCONN else outcome
                is_repeat = True

        return redirected

    for name in ["getaddrinfo", "gethostbyname"]:
        replace(socket, name, resolving(getattr(socket, name)))
    for name in ["connect", "connect_ex"]:
        replace(socket.socket, name, redirecting(getattr(socket.socket, name)))


def patch_uvloop(uvloop: Any) -> None:
    """It looks names up and connects in C."""
    loop = uvloop.Loop
    look_up, connect, create = loop.getaddrinfo, loop.sock_connect, loop.create_connection

    async def getaddrinfo(self: Any, host: Any, *args: Any, **kwargs: Any) -> Any:
        return remember(await look_up(self, resolve(host), *args, **kwargs))

    async def sock_connect(self: Any, sock: Any, address: Any) -> Any:
        return await connect(self, sock, redirect(sock, address))

    async def create_connection(self: Any, factory: Any, host: Any = None, port: Any = None, **kwargs: Any) -> Any:
        if resolve(host) == MARKER:
            if kwargs.get("ssl") and kwargs.get("server_hostname") is None:
                kwargs["server_hostname"] = host
            host, port = SERVER
        return await create(self, factory, host, port, **kwargs)

    for method in [getaddrinfo, sock_connect, create_connection]:
        replace(loop, method.__name__, method)


def patch_certifi(core: Any) -> None:
    bundle = os.path.join(FOLDER, "ca-bundle.pem")

    def contents() -> str:
        with open(bundle, encoding="ascii") as file:
            return file.read()

    core.where, core.contents = lambda: bundle, contents


def patch_aiohttp(resolver: Any) -> None:
    # With aiodns installed it would look names up in C.
    replace(resolver, "DefaultResolver", resolver.ThreadedResolver)


PATCHES = {
    "socket": patch_socket,
    "gevent.socket": patch_socket,
    "uvloop": patch_uvloop,
    "certifi.core": patch_certifi,
    "aiohttp.resolver": patch_aiohttp,
}


class PatchingFinder:
    """Finds a module as the other finders do, and has its loader patch it once it has run."""

    def __init__(self) -> None:
        self.asking: set[str] = set()

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        # Another finder of this kind would ask this one in turn.
        if name not in PATCHES or name in self.asking:
            return None
        self.asking.add(name)
        try:
            finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
            spec = next(filter(None, (finder.find_spec(name, path, target) for finder in finders)), None)
        finally:
            self.asking.discard(name)
        loader: Any = spec and spec.loader
        if not hasattr(loader, "exec_module"):
            return spec
        execute = loader.exec_module

        def execute_and_patch(module: ModuleType) -> None:
            execute(module)
            # A zip file's loader serves other modules too.
            if module.__name__ == name:
                PATCHES[name](module)

        loader.exec_module = execute_and_patch
        return spec


def install() -> None:
    for imported in PATCHES.keys() & sys.modules.keys():
        PATCHES[imported](sys.modules[imported])
    sys.meta_path.insert(0, PatchingFinder())
