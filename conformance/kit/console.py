"""Talks to the person who runs the kit. These messages name the bucket, so they are kept apart from the report."""

import contextlib
import sys


class CannotRun(Exception):
    """Ends the run with the exit status 2. The message says what happened and what to do next."""


def say(text: str) -> None:
    # A closed terminal or pipe must not stop the clean-up.
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def confirm() -> None:
    print("Send these requests? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise CannotRun("nothing was sent; answer y, or add --yes")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
