# shellcheck shell=bash
# Programs that know nothing of localcos, under `localcos run`.
suite_install() {
  install_python
  install_npm ../node
}
suite_lint() {
  lint_python
  lint_javascript
}
suite_test() { run_pytest; }
