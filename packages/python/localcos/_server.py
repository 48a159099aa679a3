"""The server's process."""

from __future__ import annotations

import json
import shutil
import subprocess
import tempfile
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Literal

from ._control import Localcos, LocalcosError


def _binary() -> str:
    """The wheel's own, even if its environment is not activated."""
    listed = [str(file.locate()) for file in metadata.files("localcos") or [] if file.stem == "localcos"]
    # `pip install --target` puts it elsewhere than its list says.
    beside = str(Path(__file__).parents[1] / "bin" / "localcos")
    found = next(filter(None, map(shutil.which, [*listed, beside, "localcos"])), None)
    if found is None:
        raise LocalcosError("the localcos binary is missing; install the wheel again")
    return found


class Server:
    """It ends with this process at the latest, since its standard input then closes."""

    def __init__(self, arguments: list[str], folder: Path) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        # In a session of its own, so that fixtures can still use it while they tidy up after Ctrl-C.
        self._process = subprocess.Popen(
            [_binary(), "fixture", *arguments],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        line = self._process.stdout.readline() if self._process.stdout else b""
        if not line.startswith(b"{"):
            raise LocalcosError(f"localcos did not start:\n{self.stop()}")
        ready = json.loads(line)
        self.hooks = Path(ready["hooks"])
        self.variables: dict[str, str | None] = ready["variables"]
        self.control = Localcos(ready["url"], ready["secret_id"], ready["secret_key"], ready["browser_args"])
        self._is_under_run: bool = ready["is_under_run"]

    def redirect(self, order: Literal["capture", "release"]) -> None:
        """Takes over the kernel redirect of an enclosing `localcos run`, or hands it back."""
        if self._is_under_run and self._process.stdin and self._process.stdout:
            # If the server has ended, `run` has its redirect back already.
            with suppress(OSError):
                self._process.stdin.write(f"{order}\n".encode())
                self._process.stdin.flush()
                self._process.stdout.readline()

    def stop(self) -> str:
        """Gives its log."""
        # A byte, since a forked process may be holding the pipe open.
        with suppress(subprocess.TimeoutExpired):
            self._process.communicate(b"\n", timeout=30)
        self._process.kill()
        self._process.wait()
        with self._log:
            self._log.seek(0)
            return self._log.read().decode(errors="replace")
