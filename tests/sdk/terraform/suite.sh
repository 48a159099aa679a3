# shellcheck shell=bash
# Replays the calls of the Terraform providers tencentcloud 1.83 and alicloud 1.289, and follows the Terraform guide.
# The providers themselves are not installed, because they come from Terraform's registry.
suite_install() { install_python; }
suite_lint() { lint_python; }
suite_test() { run_pytest; }
