"""Compares localcos with a real bucket. docs/conformance.md is the manual, and kit/__init__.py describes the code."""

import sys

from kit.cli import main

sys.exit(main())
