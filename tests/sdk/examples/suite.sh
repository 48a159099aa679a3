# shellcheck shell=bash
# What users copy: examples/ and the sample config file.
EXAMPLE=$SDK_DIR/../../examples/pytest

suite_install() { install_python; }
suite_lint() {
  lint_python
  "$VENV/bin/ruff" check --no-cache --config "$SDK_DIR/pyproject.toml" "$EXAMPLE"
  "$VENV/bin/ruff" format --no-cache --config "$SDK_DIR/pyproject.toml" --check "$EXAMPLE"
  "$VENV/bin/mypy" --strict --cache-dir "$CACHE_DIR/mypy" "$EXAMPLE"
}
suite_test() {
  run_pytest
  PYTHONPYCACHEPREFIX=$CACHE_DIR/pycache "$LOCALCOS_BIN" run --bucket demo -- \
    "$VENV/bin/pytest" -q -p no:cacheprovider "$EXAMPLE"
}
