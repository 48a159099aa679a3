# shellcheck shell=bash
# boto3 and rclone, and objects that cross between the three dialects.
suite_install() { install_python; }
suite_lint() { lint_python; }
suite_test() { run_pytest; }
