# shellcheck shell=bash
# Makes common mistakes with real SDKs and the Chromium that is on PATH, and checks how the journal explains them.
# Also runs an app under the policy that `localcos policy` prints for it.
suite_install() { install_python; }
suite_lint() { lint_python; }
suite_test() { run_pytest; }
