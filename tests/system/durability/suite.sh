# shellcheck shell=bash
# What needs strace or a mount: the order of syncs, and a full disk.
suite_install() { install_python; }
suite_lint() { lint_python; }
suite_test() { run_pytest; }
