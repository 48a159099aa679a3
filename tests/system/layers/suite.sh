# shellcheck shell=bash
# The order of the folders in src/, as docs/architecture.md gives it.
suite_install() { install_python; }
suite_lint() { lint_python; }
suite_test() { run_pytest; }
