"""Calls SDK methods with made-up arguments, and asks the journal what each was taken for."""

import contextlib
import re
from collections.abc import Callable, Iterable

from support.server import Server

KEY = "k"


def landings(server: Server, calls: Iterable[tuple[str, Callable[[], object]]]) -> dict[str, set[str]]:
    """The operations that each call was served as. A call that sent nothing is left out."""
    found = {}
    for name, call in calls:
        server.control("DELETE", "requests")
        # Most are refused, and only the journal matters.
        with contextlib.suppress(Exception):
            call()
        if entries := server.journal():
            found[name] = {entry["operation"] for entry in entries if is_routed(entry)}
    return found


def is_routed(entry: dict) -> bool:
    """The journal gives the method, such as PUT, for a request that is no operation."""
    return not entry["operation"].isupper() and entry["error"] != "NotImplemented"


def plain(name: str) -> str:
    return re.sub("_|configurations?$", "", name.lower())


def check(sdk: str, found: dict[str, set[str]], synonyms: dict[str, str]) -> None:
    """Each call must be refused, or land on the operation of its name or on those that `synonyms` lists for it."""
    print(f"{sdk}: {len(found)} operations sent, {sum(map(bool, found.values()))} routed")
    strays = {
        name: operations
        for name, operations in found.items()
        if not {plain(operation) for operation in operations} <= set(map(plain, synonyms.get(name, name).split()))
    }
    assert not strays, strays
    # Were every call refused, the check above would pass.
    assert any("PutObject" in operations for operations in found.values())
    unused = [name for name in synonyms if not found.get(name)]
    assert not unused, unused
