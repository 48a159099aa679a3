# shellcheck shell=bash
# compose.yaml and its app. Network namespaces stand in for the containers, so no engine is needed.
EXAMPLE=$SDK_DIR/../../examples/compose
CHECKER=$CACHE_DIR/compose-venv

make_checker() {
  python3 -m venv --clear "$CHECKER"
  "$CHECKER/bin/python" -m pip install --quiet --disable-pip-version-check -r requirements.txt
}

suite_install() {
  install_python
  when_changed "$CHECKER/.stamp" "$CHECKER $(python3 -VV) $(<requirements.txt)" make_checker
}
suite_lint() {
  lint_python
  lint_python_source "$EXAMPLE"
}
suite_test() {
  "$CHECKER/bin/check-jsonschema" --builtin-schema vendor.compose-spec "$SDK_DIR/../../compose.yaml"
  run_pytest
}
