import os

import pytest
from conftest import Localcos
from qcloud_cos import CosConfig, CosS3Client, CosServiceError  # type: ignore[import-untyped]

BUCKET = "demo-1250000000"


@pytest.fixture
def cos() -> CosS3Client:
    """Set up as in production: no endpoint and no proxy."""
    secret_id, secret_key = os.environ["TENCENTCLOUD_SECRET_ID"], os.environ["TENCENTCLOUD_SECRET_KEY"]
    return CosS3Client(CosConfig(Region="ap-guangzhou", SecretId=secret_id, SecretKey=secret_key))


def test_upload_survives_a_busy_server(cos: CosS3Client, localcos: Localcos) -> None:
    localcos.post("faults", operation="PutObject", times=1, fault={"kind": "error", "code": "SlowDown"})

    cos.put_object(Bucket=BUCKET, Key="report.txt", Body=b"hello")

    assert [entry["status"] for entry in localcos.get("requests?operation=PutObject")] == [503, 200]


def test_restored_archive_freezes_again(cos: CosS3Client, localcos: Localcos) -> None:
    report = {"Bucket": BUCKET, "Key": "report.txt"}
    cos.put_object(**report, Body=b"hello", StorageClass="ARCHIVE")
    cos.restore_object(**report, RestoreRequest={"Days": 1, "CASJobParameters": {"Tier": "Standard"}})

    localcos.post("clock", advance="1h")
    assert cos.get_object(**report)["Body"].get_raw_stream().read() == b"hello"

    localcos.post("clock", advance="3d")
    with pytest.raises(CosServiceError, match="InvalidObjectState"):
        cos.get_object(**report)
