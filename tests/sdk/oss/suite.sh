# shellcheck shell=bash
# oss2, alibabacloud-oss-v2 and ali-oss. The Node packages are pinned in ../node.
suite_install() {
  install_python
  install_npm ../node
}
suite_lint() {
  lint_python
  ../node/node_modules/.bin/eslint --config ../node/eslint.config.js --max-warnings 0 .
}
suite_test() {
  run_pytest
  node --test --test-reporter=spec --test-timeout=120000 ./*.test.mjs
}
