# shellcheck shell=bash
# The workflow, and the packing of a release.
ACTIONLINT=github.com/rhysd/actionlint/cmd/actionlint@v1.7.7

suite_install() {
  install_python
  GOBIN=$CACHE_DIR/release when_changed "$CACHE_DIR/release/.stamp" "$ACTIONLINT" go install "$ACTIONLINT"
  # The notices need every system's crates.
  cargo fetch --locked --quiet
}
suite_lint() {
  lint_python
  "$CACHE_DIR/release/actionlint" "$SDK_DIR"/../../.github/workflows/*.yml
}
suite_test() { CARGO_NET_OFFLINE=true PATH=$VENV/bin:$PATH run_pytest; }
