"""Turns connections to the captured hosts to localcos, and adds the local CA to the roots that the program trusts.

Every Python program loads this, so it imports little, and patches a module only when the program imports it.
Python 3.6 loads it too. That version evaluates every annotation, so the newer forms are in quotes.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any
else:
    Any = object

FOLDER = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
with open(os.path.join(FOLDER, "settings.txt"), encoding="utf-8") as settings_file:
    SETTINGS = dict(line.split("=", 1) for line in settings_file.read().splitlines())
MARKER = SETTINGS["marker"]
SERVER = (SETTINGS["server"].rpartition(":")[0].strip("[]"), int(SETTINGS["server"].rpartition(":")[2]))
BUNDLE = os.path.join(FOLDER, "ca-bundle.pem")
# Each of these modules has a function `where`, which names the file of roots that its library ships.
MODULES_WITH_ROOTS = ["certifi", "pip._vendor.certifi", "botocore.httpsession"]
# On Linux, Python 3.6 keeps flags such as SOCK_NONBLOCK in the higher bits of a socket's type.
SOCKET_TYPE_BITS = 0xF
# Under --offline, the addresses of the allowed names.
REACHABLE: "set[str]" = set()
# Makes every patch. The pytest plugin puts one here that it can undo.
replace: "Callable[[Any, str, Any], None]" = setattr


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


def is_stream(stream: Any) -> bool:
    import _socket

    return bool(stream.type & SOCKET_TYPE_BITS == _socket.SOCK_STREAM)


def redirect(stream: Any, address: Any) -> Any:
    import _socket

    is_tcp = stream.family in (_socket.AF_INET, _socket.AF_INET6) and is_stream(stream)
    return SERVER if is_tcp and isinstance(address, tuple) and address and resolve(address[0]) == MARKER else address


def was_interrupted(stream: Any, outcome: "int | None") -> bool:
    """A signal can end the kernel redirect's wait before `connect` has begun, and Python takes it to be under way."""
    import errno

    if outcome:
        return outcome == errno.EINTR
    try:
        stream.getpeername()
    except OSError as error:
        return error.errno == errno.ENOTCONN and is_stream(stream)
    return False


def patch_socket(socket: Any) -> None:
    import errno
    import functools

    def resolving(look_up: "Callable[..., Any]") -> "Callable[..., Any]":
        @functools.wraps(look_up)
        def resolved(host: Any, *args: Any, **kwargs: Any) -> Any:
            return remember(look_up(resolve(host), *args, **kwargs))

        return resolved

    def redirecting(connect: "Callable[[Any, Any], int | None]") -> "Callable[[Any, Any], int | None]":
        @functools.wraps(connect)
        def redirected(self: Any, address: Any) -> "int | None":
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


def patch_sock_connect(loop: Any) -> None:
    connect = loop.sock_connect

    async def sock_connect(self: Any, sock: Any, address: Any) -> Any:
        return await connect(self, sock, redirect(sock, address))

    replace(loop, "sock_connect", sock_connect)


def patch_proactor(proactor_events: Any) -> None:
    """asyncio's default loop on Windows connects with ConnectEx, and never calls `socket.connect`."""
    patch_sock_connect(proactor_events.BaseProactorEventLoop)


def patch_uvloop(uvloop: Any) -> None:
    """uvloop, and winloop, its port to Windows, look names up and connect in C."""
    loop = uvloop.Loop
    look_up, create = loop.getaddrinfo, loop.create_connection

    async def getaddrinfo(self: Any, host: Any, *args: Any, **kwargs: Any) -> Any:
        return remember(await look_up(self, resolve(host), *args, **kwargs))

    async def create_connection(self: Any, factory: Any, host: Any = None, port: Any = None, **kwargs: Any) -> Any:
        if resolve(host) == MARKER:
            if kwargs.get("ssl") and kwargs.get("server_hostname") is None:
                kwargs["server_hostname"] = host
            host, port = SERVER
        return await create(self, factory, host, port, **kwargs)

    for method in [getaddrinfo, create_connection]:
        replace(loop, method.__name__, method)
    patch_sock_connect(loop)


def read_text(path: str) -> str:
    """Returns nothing for a file that cannot be read. A file of roots may have comments in any encoding."""
    try:
        with open(path, encoding="ascii", errors="ignore") as file:
            return file.read()
    except OSError:
        return ""


def missing_roots(bundle: str, sources: "Sequence[str]") -> str:
    """Returns the certificates that are in the files `sources` but not in the file `bundle`, as PEM."""
    begin, end = "-----BEGIN CERTIFICATE-----", "-----END CERTIFICATE-----"

    def roots(path: str) -> "dict[str, str]":
        bodies = (block.partition(end)[0] for block in read_text(path).split(begin)[1:])
        return {"".join(body.split()): f"{begin}{body}{end}\n" for body in bodies}

    known = roots(bundle) if sources else {}
    return "".join({key: pem for path in sources for key, pem in roots(path).items() if key not in known}.values())


def patch_ssl(ssl: Any) -> None:
    """The CA variables replace the roots that a library or the interpreter ships. This patch adds those roots again."""
    import functools

    load, load_defaults = ssl.SSLContext.load_verify_locations, ssl.SSLContext.set_default_verify_paths

    def widen(context: Any, bundle: Any, find_sources: "Callable[[], Sequence[str]]") -> None:
        if not isinstance(bundle, (str, bytes, os.PathLike)):
            return
        folder, name = os.path.split(os.path.abspath(os.fsdecode(bundle)))
        # A program that loads ca.pem has asked for the local CA alone.
        if folder != FOLDER or name == "ca.pem":
            return
        missing = missing_roots(os.path.join(folder, name), find_sources())
        if missing:
            try:  # noqa: SIM105
                load(context, cadata=missing)
            except ssl.SSLError:
                # The program has not asked for these files, so a damaged one must not stop it.
                pass

    def library_files() -> "Sequence[str]":
        finders = filter(None, (getattr(sys.modules.get(name), "where", None) for name in MODULES_WITH_ROOTS))
        return [getattr(where, "__wrapped__", where)() for where in finders]

    @functools.wraps(load)
    def load_verify_locations(self: Any, cafile: Any = None, capath: Any = None, cadata: Any = None) -> None:
        load(self, cafile, capath, cadata)
        widen(self, cafile, library_files)

    @functools.wraps(load_defaults)
    def set_default_verify_paths(self: Any) -> None:
        load_defaults(self)
        widen(self, os.environ.get("SSL_CERT_FILE"), lambda: [ssl.get_default_verify_paths().openssl_cafile])

    replace(ssl.SSLContext, "load_verify_locations", load_verify_locations)
    replace(ssl.SSLContext, "set_default_verify_paths", set_default_verify_paths)


def save(path: str, text: str) -> None:
    """Replaces the file in one step, because another process may be reading it."""
    draft = f"{path}.{os.urandom(8).hex()}"
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o644)) as file:
        file.write(text.encode())
    os.replace(draft, path)


def patch_certifi(core: Any) -> None:
    """Makes certifi return a file with the local CA, the system's roots and its own."""
    import functools

    find_own: Callable[[], str] = core.where

    def contents() -> str:
        return read_text(BUNDLE) + missing_roots(BUNDLE, [find_own()])

    @functools.wraps(find_own)
    def where() -> str:
        import binascii

        # Each installation of certifi has a file of its own, because a user may have added roots to one.
        path = os.path.join(FOLDER, f"certifi-{binascii.crc32(os.fsencode(find_own())):08x}.pem")
        text = contents()
        try:
            if read_text(path) != text:
                save(path, text)
        except OSError:
            # Another user cannot write to the folder, and `patch_ssl` then adds certifi's roots. Or `run` has ended.
            return BUNDLE if os.path.exists(BUNDLE) else find_own()
        return path

    # If a .pth file has imported certifi before the hook, the package has copied the former functions.
    for module in [core, sys.modules["certifi"]]:
        vars(module).update(where=where, contents=contents)


def patch_aiohttp(resolver: Any) -> None:
    # With aiodns installed it would look names up in C.
    replace(resolver, "DefaultResolver", resolver.ThreadedResolver)


PATCHES = {
    "socket": patch_socket,
    "gevent.socket": patch_socket,
    "asyncio.proactor_events": patch_proactor,
    "uvloop": patch_uvloop,
    "winloop": patch_uvloop,
    "ssl": patch_ssl,
    "certifi.core": patch_certifi,
    "aiohttp.resolver": patch_aiohttp,
}


class PatchingFinder:
    """Finds a module as the other finders do, and has its loader patch it once it has run."""

    def __init__(self) -> None:
        self.asking: set[str] = set()

    def find_spec(
        self, name: str, path: "Sequence[str] | None", target: "ModuleType | None" = None
    ) -> "ModuleSpec | None":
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

        def execute_and_patch(module: "ModuleType") -> None:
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
