# shellcheck shell=bash
# The snippets of the repository's README, run as printed.
suite_install() {
  install_python
  install_npm ../node
}
suite_lint() { lint_python; }
suite_test() { run_pytest; }
