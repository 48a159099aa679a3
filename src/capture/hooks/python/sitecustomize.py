"""Installs the hook, then runs the sitecustomize that this one stands before.

A Python of any age may load this, so it keeps to the syntax of 2.7.
"""

import os
import sys

HERE = os.path.dirname(os.path.abspath(__file__))
FOLDERS = [os.path.abspath(folder) for folder in sys.path]
LATER = [folder for folder in FOLDERS[FOLDERS.index(HERE) if HERE in FOLDERS else 0 :] if folder != HERE]

if sys.version_info >= (3, 7):  # noqa: UP036
    import localcos_hook

    localcos_hook.install()

if sys.version_info >= (3, 5):  # noqa: UP036
    from importlib.machinery import PathFinder

    spec = PathFinder.find_spec("sitecustomize", LATER)
    if spec is not None and spec.loader is not None:
        from importlib.util import module_from_spec

        sys.modules["sitecustomize"] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules["sitecustomize"])
else:
    import imp

    try:
        found = imp.find_module("sitecustomize", LATER)
    except ImportError:
        pass
    else:
        imp.load_module("sitecustomize", *found)
