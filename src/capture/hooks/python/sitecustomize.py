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

HERE = os.path.dirname(os.path.abspath(__file__))
FOLDER = os.path.dirname(HERE)


def patch_socket(socket: Any) -> None:
    import errno
    import functools
    import re

    settings = dict(line.split("=", 1) for line in SETTINGS.splitlines())
    marker = settings["marker"]
    server_host, _, server_port = settings["server"].rpartition(":")
    server = (server_host.strip("[]"), int(server_port))

    def resolve(host: Any) -> Any:
        """The marker for a captured name, and any other host as it is."""
        name = host.decode("latin-1") if isinstance(host, bytes) else host
        if not isinstance(name, str) or not name:
            return host
        name = name.lower().rstrip(".")
        if re.fullmatch(settings["captured"], name):
            return marker
        if name not in reachable and not re.fullmatch(settings["allowed"], name):
            raise OSError(errno.EACCES, f"localcos run --offline refuses {name}; list it in --allow-outbound")
        return host

    # The addresses of allowed names.
    reachable: set[str] = set()
    real_getaddrinfo, real_gethostbyname = socket.getaddrinfo, socket.gethostbyname

    @functools.wraps(real_getaddrinfo)
    def getaddrinfo(host: Any, *args: Any, **kwargs: Any) -> Any:
        found = real_getaddrinfo(resolve(host), *args, **kwargs)
        if settings["allowed"] != ".*":
            reachable.update(address[0] for *_, address in found)
        return found

    @functools.wraps(real_gethostbyname)
    def gethostbyname(host: Any) -> Any:
        found = real_gethostbyname(resolve(host))
        if settings["allowed"] != ".*":
            reachable.add(found)
        return found

    def redirecting(connect: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        @functools.wraps(connect)
        def redirected(self: Any, address: Any) -> Any:
            is_tcp = self.family in (socket.AF_INET, socket.AF_INET6) and self.type == socket.SOCK_STREAM
            is_captured = is_tcp and isinstance(address, tuple) and address and resolve(address[0]) == marker
            return connect(self, server if is_captured else address)

        return redirected

    socket.getaddrinfo, socket.gethostbyname = getaddrinfo, gethostbyname
    socket.socket.connect = redirecting(socket.socket.connect)
    socket.socket.connect_ex = redirecting(socket.socket.connect_ex)


def patch_certifi(core: Any) -> None:
    bundle = os.path.join(FOLDER, "ca-bundle.pem")

    def contents() -> str:
        with open(bundle, encoding="ascii") as file:
            return file.read()

    core.where, core.contents = lambda: bundle, contents


def patch_aiohttp(resolver: Any) -> None:
    # With aiodns installed it would look names up in C.
    resolver.DefaultResolver = resolver.ThreadedResolver


PATCHES = {"socket": patch_socket, "certifi.core": patch_certifi, "aiohttp.resolver": patch_aiohttp}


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


def run_hidden_sitecustomize() -> None:
    """Runs the user's or the system's own, which this one stands before."""
    from importlib.machinery import PathFinder

    folders = [os.path.abspath(folder) for folder in sys.path]
    later = folders[folders.index(HERE) + 1 :] if HERE in folders else folders
    spec = PathFinder.find_spec("sitecustomize", [folder for folder in later if folder != HERE])
    if spec is not None and spec.loader is not None:
        from importlib.util import module_from_spec

        sys.modules["sitecustomize"] = module = module_from_spec(spec)
        spec.loader.exec_module(module)


with open(os.path.join(FOLDER, "settings.txt"), encoding="utf-8") as settings_file:
    SETTINGS = settings_file.read()
for imported in PATCHES.keys() & sys.modules.keys():
    PATCHES[imported](sys.modules[imported])
sys.meta_path.insert(0, PatchingFinder())
run_hidden_sitecustomize()
