# shellcheck shell=bash
# Runs the conformance kit against local servers, which stand in for the cloud. The kit runs on a bare Python 3.9,
# because that is all that it asks of its users.
OLD_PYTHON=$CACHE_DIR/conformance/python3.9

suite_install() {
  install_python
  when_changed "$OLD_PYTHON/.stamp" "$OLD_PYTHON" install_conda "$OLD_PYTHON" python=3.9
}
suite_lint() {
  lint_python
  lint_python_source "$SDK_DIR/../../conformance"
}
suite_test() { run_pytest; }
