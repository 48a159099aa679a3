"""Checks that a caution is raised only when the cloud's behaviour matters to the client."""

import pytest

from reasons.clients import S3, Cos, Oss
from support.cos import Bucket


@pytest.mark.parametrize("kind", [Cos, Oss, S3])
def test_sdk_reads_and_writes_have_no_caution(server, kind):
    client = kind(server).create()
    client.put("page.html")
    client.head("page.html")
    client.get("page.html")
    assert client.open(client.presign("HEAD", "page.html"), "HEAD").ok
    assert server.journal(bucket=client.name, caution="*") == []


@pytest.mark.parametrize("kind", [Cos, Oss])
def test_presigned_get_has_the_forced_download_caution(server, kind):
    client = kind(server).create()
    client.put("page.html")
    assert client.open(client.presign("GET", "page.html")).content == b"hello"
    assert "Content-Disposition: attachment" in client.last_request()["caution"]


def test_lifecycle_rule_that_skips_a_small_object(start_server):
    bucket = Bucket.create(start_server())
    transition = {"Days": 30, "StorageClass": "STANDARD_IA"}
    rule = {"ID": "cool", "Status": "Enabled", "Filter": {"Prefix": ""}, "Transition": [transition]}
    bucket.put_bucket_lifecycle(LifecycleConfiguration={"Rule": [rule]})
    bucket.put("small")
    bucket.put("large", bytes(100_000))
    bucket.head_object(Key="small")
    bucket.server.advance("32d")
    assert bucket.head_object(Key="large")["x-cos-storage-class"] == "STANDARD_IA"
    assert bucket.server.journal(caution="*") == []
    assert "64 KB" not in str(bucket.head_object(Key="small"))
    assert "under 64 KB" in bucket.server.journal()[-1]["caution"]
