"""Puts the binary in the wheel. Cargo builds it, unless LOCALCOS_WHEEL_BINARY names one.

LOCALCOS_WHEEL_PLATFORM is the wheel's tag, such as win_amd64, for a binary that is not of this machine's kind.
"""

from __future__ import annotations

import json
import os
import re
import subprocess
import sysconfig
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# It goes along if it lies beside the binary.
NOTICES = "THIRD-PARTY-NOTICES.txt"


class BinaryHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        binary = os.environ.get("LOCALCOS_WHEEL_BINARY") or self._build()
        platform = os.environ.get("LOCALCOS_WHEEL_PLATFORM") or re.sub("[-.]", "_", sysconfig.get_platform())
        build_data["shared_scripts"] = {binary: "localcos.exe" if binary.endswith(".exe") else "localcos"}
        notices = os.path.join(os.path.dirname(binary), NOTICES)
        if os.path.exists(notices):
            build_data["extra_metadata"] = {notices: NOTICES}
        build_data.update(tag=f"py3-none-{platform}", pure_python=False)

    def _build(self) -> str:
        command = ["cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics"]
        messages = subprocess.run(command, cwd=self.root, stdout=subprocess.PIPE, check=True).stdout.splitlines()
        return str(next(filter(None, (json.loads(message).get("executable") for message in messages))))
