"""Tests how the SDK reacts to injected faults and to changes of the server's clock.

The expiry of a restored copy, which also uses the clock, is tested in test_archives.py.
"""

import random

import pytest
from qcloud_cos import CosClientError
from urllib3.exceptions import ProtocolError

from support.cos import SAMPLE, Bucket, refused

# download_file checks the CRC64 only if it downloads the object in several parts.
LARGE = random.Random(2).randbytes(2 * 1024 * 1024 + 1)


@pytest.fixture
def bucket(start_server):
    return Bucket.create(start_server())


def test_two_injected_503s_are_retried_and_journalled(bucket):
    bucket.put("k")
    bucket.server.inject({"kind": "error", "code": "SlowDown"}, operation="GetObject", times=2)

    assert bucket.using(retry=3).get("k") == SAMPLE

    entries = bucket.server.journal(operation="GetObject")
    assert [(entry["status"], entry["error"]) for entry in entries] == [(503, "SlowDown")] * 2 + [(200, None)]


def test_injected_error_reaches_a_client_that_does_not_retry(bucket):
    bucket.server.inject({"kind": "error", "code": "SlowDown"})
    with refused(503, "SlowDown") as caught:
        bucket.get("k")
    assert [entry["request_id"] for entry in bucket.server.journal(status="503")] == [caught.value.get_request_id()]


def test_sdk_detects_a_truncated_download(bucket):
    bucket.put("k", LARGE)
    bucket.server.inject({"kind": "truncate", "after": 1000}, operation="GetObject", times=1)
    with pytest.raises(ProtocolError, match=r"IncompleteRead\(1000 bytes read"):
        bucket.get("k")
    assert bucket.get("k") == LARGE


def test_resumable_upload_survives_a_failed_third_part(bucket, tmp_path):
    (path := tmp_path / "source").write_bytes(LARGE * 2)
    bucket.server.inject({"kind": "status", "status": 502}, operation="UploadPart", part_number=3, times=1)
    with pytest.raises(CosClientError, match="upload_part fail"):
        bucket.upload_file(Key="k", LocalFilePath=str(path), PartSize=1)
    bucket.server.control("DELETE", "requests")

    bucket.upload_file(Key="k", LocalFilePath=str(path), PartSize=1)

    [resent] = bucket.server.journal(operation="UploadPart")
    assert "partNumber=3" in resent["url"]
    assert bucket.get("k") == LARGE * 2


def test_resumable_download_survives_a_cut(bucket, tmp_path):
    def download():
        bucket.download_file(
            Key="k", DestFilePath=str(tmp_path / "out"), PartSize=1, MAXThread=1, DumpRecordDir=str(tmp_path)
        )

    bucket.put("k", LARGE)
    bucket.server.inject({"kind": "truncate", "after": 1000}, operation="GetObject", skip=1, times=1)
    with pytest.raises(CosClientError, match="download_part fail"):
        download()
    bucket.server.control("DELETE", "requests")

    download()

    [resumed] = bucket.server.journal(operation="GetObject", detail="true")
    assert resumed["request_headers"]["range"] == "bytes=1048576-2097151"
    assert (tmp_path / "out").read_bytes() == LARGE


def test_corrupted_download_fails_the_crc_check(bucket, tmp_path):
    def download(name):
        path = tmp_path / name
        bucket.download_file(Key="k", DestFilePath=str(path), PartSize=1, EnableCRC=True, DumpRecordDir=str(tmp_path))
        return path.read_bytes()

    bucket.put("k", LARGE)
    bucket.server.inject({"kind": "corrupt"}, operation="GetObject", times=1)
    with pytest.raises(CosClientError, match="(?i)crc"):
        download("first")
    assert download("second") == LARGE


def test_presigned_url_expires_only_when_the_signature_clock_advances(bucket):
    bucket.put("k")
    url = bucket.get_presigned_download_url(Key="k", Expired=600)
    bucket.server.advance("1h")
    assert bucket.open(url).content == SAMPLE

    bucket.server.control("POST", "clock", {"advance": "1h", "signatures": True})
    expired = bucket.open(url)
    assert expired.status_code == 403
    assert "<Message>Request has expired</Message>" in expired.text
    assert "expired" in bucket.server.journal(status="403")[0]["reason"]

    bucket.server.control("DELETE", "clock")
    assert bucket.open(url).content == SAMPLE
