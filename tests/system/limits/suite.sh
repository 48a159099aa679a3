# shellcheck shell=bash
# The limits that take minutes or thousands of connections to reach. The others are in tests/it/limits.
suite_install() { install_python; }
suite_lint() { lint_python; }
suite_test() { run_pytest; }
