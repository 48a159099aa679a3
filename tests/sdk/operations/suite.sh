# shellcheck shell=bash
# Every operation of the Python SDKs, found by reflection: none may be taken for another.
suite_install() { install_python; }
suite_lint() { lint_python; }
suite_test() { run_pytest; }
