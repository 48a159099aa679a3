# shellcheck shell=bash
# The snippets of both READMEs, run as printed, and the manual's lists and links.
suite_install() {
  install_python
  install_npm ../node
}
suite_lint() { lint_python; }
suite_test() { run_pytest; }
