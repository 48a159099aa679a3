import pytest

from support.cos import Bucket


@pytest.fixture
def bucket(server):
    return Bucket.create(server)
