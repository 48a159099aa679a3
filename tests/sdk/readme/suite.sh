# shellcheck shell=bash
# The snippets of both READMEs, run as printed, and the manual's lists and links.
suite_install() {
  install_python
  install_npm ../node
  bash "$SDK_DIR/support/phase.sh" install sdk/java
}
suite_lint() { lint_python; }
suite_test() { run_pytest; }
