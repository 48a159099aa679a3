"""With the localcos wheel installed, run these with `pytest`, or `pytest -n 3`."""

import pytest
from localcos import Localcos
from qcloud_cos import CosConfig, CosS3Client, CosServiceError  # type: ignore[import-untyped]

REPORT = {"Bucket": "demo-1250000000", "Key": "report.txt"}


@pytest.fixture
def cos(localcos: Localcos) -> CosS3Client:
    """Set up as in production: no endpoint and no proxy."""
    return CosS3Client(CosConfig(Region="ap-guangzhou", SecretId=localcos.secret_id, SecretKey=localcos.secret_key))


def test_upload_survives_a_busy_server(cos: CosS3Client, localcos: Localcos) -> None:
    localcos.fault("error", code="SlowDown", operation="PutObject", times=1)

    cos.put_object(**REPORT, Body=b"hello")

    assert [request["status"] for request in localcos.requests(operation="PutObject")] == [503, 200]


def test_restored_archive_freezes_again(cos: CosS3Client, localcos: Localcos) -> None:
    cos.put_object(**REPORT, Body=b"hello", StorageClass="ARCHIVE")
    cos.restore_object(**REPORT, RestoreRequest={"Days": 1, "CASJobParameters": {"Tier": "Standard"}})

    localcos.advance("1h")
    assert cos.get_object(**REPORT)["Body"].get_raw_stream().read() == b"hello"

    localcos.advance("3d")
    with pytest.raises(CosServiceError, match="InvalidObjectState"):
        cos.get_object(**REPORT)
