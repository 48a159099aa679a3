# shellcheck shell=bash
# cos-python-sdk-v5, under pytest. PYTEST_ADDOPTS='-k range' picks tests.
suite_install() { install_python; }
suite_lint() { lint_python; }
suite_test() { run_pytest; }
