# shellcheck shell=bash
# The benchmark's source. CI takes no measurements, so the test is only that it starts.
BENCHES=$SDK_DIR/../../benches

suite_install() { install_python; }
suite_lint() {
  "$VENV/bin/ruff" check --no-cache --config "$SDK_DIR/pyproject.toml" "$BENCHES/compare"
  "$VENV/bin/ruff" format --no-cache --config "$SDK_DIR/pyproject.toml" --check "$BENCHES/compare"
  "$VENV/bin/mypy" --strict --cache-dir "$CACHE_DIR/mypy" "$BENCHES/compare"
}
suite_test() { PYTHONPATH=$BENCHES "$VENV/bin/python" -B -m compare --help; }
