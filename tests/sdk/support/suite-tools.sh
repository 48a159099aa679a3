# shellcheck shell=bash
# Functions for the suite.sh files. Sourced from tests/sdk.

SDK_DIR=$PWD
CACHE_DIR=$(cd ../.. && pwd)/target/sdk
VENV=$CACHE_DIR/venv

# when_changed STAMP INPUTS COMMAND...: runs COMMAND unless it last succeeded with the same INPUTS text.
# Keep STAMP inside what COMMAND installs, so that removing one removes the other.
when_changed() {
  local stamp=$1 digest
  digest=$(sha256sum <<<"$2")
  if [[ -f $stamp && $(<"$stamp") == "$digest" ]]; then
    echo "up to date"
    return
  fi
  "${@:3}"
  echo "$digest" >"$stamp"
}

make_venv() {
  python3 -m venv --clear "$VENV"
  "$VENV/bin/python" -m pip install --quiet --disable-pip-version-check -r "$SDK_DIR/requirements.txt"
}

# All Python suites share one environment. It holds absolute paths, so its place is an input.
install_python() {
  when_changed "$VENV/.stamp" "$VENV $(python3 -VV) $(<"$SDK_DIR/requirements.txt")" make_venv
}

# install_npm DIR
install_npm() {
  when_changed "$1/node_modules/.stamp" "$(node --version) $(cat "$1"/package{,-lock}.json)" npm ci --prefix "$1"
}

# install_conda FOLDER PACKAGE...: makes a new environment, from conda-forge alone.
install_conda() {
  micromamba create --quiet --yes --prefix "$1" --override-channels --channel conda-forge "${@:2}"
}

# Lints the current suite and the Python that all suites share.
lint_python() {
  local paths=(. "$SDK_DIR/../conftest.py" "$SDK_DIR/support")
  "$VENV/bin/ruff" check --no-cache "${paths[@]}"
  "$VENV/bin/ruff" format --no-cache --check "${paths[@]}"
}

run_pytest() {
  PYTHONPYCACHEPREFIX=$CACHE_DIR/pycache "$VENV/bin/python" -m pytest . "$@"
}

# lint_python_source FOLDER...: for code that is not a test, and so is type-checked too.
lint_python_source() {
  "$VENV/bin/ruff" check --no-cache "$@"
  "$VENV/bin/ruff" format --no-cache --check "$@"
  "$VENV/bin/mypy" --strict --cache-dir "$CACHE_DIR/mypy/${PWD##*/}" "$@"
}

# lint_javascript [ESLINT_OPTION...]: uses the Node suite's eslint and rules.
lint_javascript() {
  "$SDK_DIR/node/node_modules/.bin/eslint" --config "$SDK_DIR/node/eslint.config.js" --max-warnings 0 "$@" .
}
