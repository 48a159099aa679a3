# shellcheck shell=bash
# Programs that know nothing of localcos, under `localcos run`.
suite_install() {
  install_python
  install_npm ../node
}
suite_lint() {
  lint_python
  ../node/node_modules/.bin/eslint --config ../node/eslint.config.js --max-warnings 0 .
}
suite_test() { run_pytest; }
