# shellcheck shell=bash
# The benchmark's source. CI takes no measurements, so the test is only that it starts.
BENCHES=$SDK_DIR/../../benches

suite_install() { install_python; }
suite_lint() { lint_python_source "$BENCHES/compare"; }
suite_test() { PYTHONPATH=$BENCHES "$VENV/bin/python" -B -m compare --help; }
