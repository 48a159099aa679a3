"""Makes the kit's modules importable, and provides the servers that stand in for the cloud."""

import sys
from contextlib import ExitStack

import pytest

from support.guide import REPO_DIR

sys.path.insert(0, str(REPO_DIR / "conformance"))


@pytest.fixture
def start_cloud():
    from cloud import Cloud

    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(Cloud(*arguments, **options))


@pytest.fixture
def cos(start_cloud):
    return start_cloud("cos")


@pytest.fixture(params=["cos", "oss"])
def cloud(request, start_cloud):
    return start_cloud(request.param)
