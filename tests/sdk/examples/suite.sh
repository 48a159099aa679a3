# shellcheck shell=bash
# What users copy: examples/ and the sample config file.
EXAMPLE=$SDK_DIR/../../examples/pytest

suite_install() { install_python; }
suite_lint() {
  lint_python
  lint_python_source "$EXAMPLE"
}
suite_test() {
  run_pytest
  PYTHONPYCACHEPREFIX=$CACHE_DIR/pycache "$LOCALCOS_BIN" run --bucket demo -- \
    "$VENV/bin/pytest" -q -p no:cacheprovider "$EXAMPLE"
}
