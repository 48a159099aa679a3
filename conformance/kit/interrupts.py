"""Delays Ctrl-C and similar signals until the current request has ended.

A write that was cut off could reach the bucket after the clean-up, and would then stay there.
"""

from __future__ import annotations

import contextlib
import os
import signal

from kit.console import CannotRun


class Interrupts:
    def __init__(self) -> None:
        self.count = 0
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            # A signal that is ignored, as SIGHUP is under nohup, stays ignored.
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
                signal.signal(getattr(signal, name), self._handle)

    def check(self) -> None:
        if self.count:
            raise CannotRun("the run was interrupted")

    def _handle(self, *_: object) -> None:
        self.count += 1
        if self.count >= 3:
            raise KeyboardInterrupt
        text = "Stopping after the clean-up. A third Ctrl-C stops waiting, and may leave objects in the bucket.\n"
        # `print` is not safe in a signal handler, because the signal may have arrived during another `print`.
        with contextlib.suppress(OSError):
            os.write(2, text.encode())
