"""Follows the parts of the Terraform guide that need no provider."""

from support.guide import run_guide


def test_terraform_guide(tmp_path):
    run_guide("docs/guides/terraform.md", tmp_path, {"HOME": str(tmp_path)})
