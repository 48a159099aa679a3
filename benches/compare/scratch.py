"""Folders that stay until the whole run ends.

Without a journal, ext4 passes over recently freed inodes one by one. So a peer that makes many files would pay for
the removal of an earlier round's.
"""

import tempfile
from pathlib import Path

_ROOT = tempfile.TemporaryDirectory(prefix="localcos-bench-")


def lasting_folder() -> Path:
    return Path(tempfile.mkdtemp(dir=_ROOT.name))
