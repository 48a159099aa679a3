"""Tests the methods of the `localcos` fixture as a user would call them."""

import os
from datetime import UTC, datetime, timedelta

import oss2
import pytest
from localcos import LocalcosError
from qcloud_cos import CosServiceError

DEMO = {"Bucket": "demo-1250000000"}


def test_moved_clock_sets_last_modified(cos, localcos):
    localcos.set_time(datetime(2030, 1, 1, tzinfo=UTC))
    localcos.advance(timedelta(days=31))
    cos.put_object(**DEMO, Key="k", Body=b"")
    assert "01 Feb 2030" in cos.head_object(**DEMO, Key="k")["Last-Modified"]


def test_objects_are_shared_with_an_sdk_and_leave_the_journal_alone(cos, localcos):
    key = "文档/a b+c&d=%41?.json"
    localcos.fault("reset", operation="DeleteObject")
    localcos.put("demo", key, "héllo", metadata={"Owner": "a b"})
    localcos.put("oss://photos", "raw", bytearray(range(256)) * 4096, content_type="image/x-raw")
    assert localcos.get("photos", "raw") == bytes(range(256)) * 4096
    assert localcos.head("photos", "raw")["content_type"] == "image/x-raw"
    assert localcos.keys("demo") == ["seeded.txt", key]
    assert localcos.requests() == []

    response = cos.get_object(**DEMO, Key=key)
    assert response["Body"].get_raw_stream().read() == "héllo".encode()
    assert (response["Content-Type"], response["x-cos-meta-owner"]) == ("application/json", "a b")
    info = localcos.head("demo-1250000000", key)
    assert (info["etag"], info["size"], info["metadata"]) == (response["ETag"], 6, {"owner": "a b"})

    assert [localcos.delete("cos://demo", key) for _ in range(2)] == [True, False]
    assert localcos.head("demo", key) is None
    with pytest.raises(LocalcosError, match="there is no object"):
        localcos.get("demo", key)
    with pytest.raises(LocalcosError, match="there is no bucket"):
        localcos.head("missing", key)


def test_keys_returns_every_page(localcos):
    keys = [f"many/{number:04}/x" for number in range(1001)]
    for key in keys:
        localcos.put("demo", key, b"")
    assert localcos.keys("demo", "many/") == keys


def test_faults_can_be_added_and_cleared(cos, localcos):
    localcos.fault("error", code="AccessDenied", key="seeded.*")
    with pytest.raises(CosServiceError, match="AccessDenied"):
        cos.get_object(**DEMO, Key="seeded.txt")
    localcos.clear_faults()
    localcos.fault("stale-listing", ms=60_000, key="fresh")
    cos.put_object(**DEMO, Key="fresh", Body=b"")
    assert [entry["Key"] for entry in cos.list_objects(**DEMO)["Contents"]] == ["seeded.txt"]
    assert [request["error"] for request in localcos.requests(status="4*")] == ["AccessDenied"]
    localcos.reset()
    assert not cos.object_exists(**DEMO, Key="fresh")


def test_one_fault_can_be_removed(cos, localcos):
    rule = localcos.fault("status", status=403, operation="GetObject", skip=1)
    localcos.fault("slow", bytes_per_second=1000, part_number=3)
    cos.get_object(**DEMO, Key="seeded.txt")
    with pytest.raises(CosServiceError):
        cos.get_object(**DEMO, Key="seeded.txt")
    localcos.remove_fault(rule)
    cos.get_object(**DEMO, Key="seeded.txt")
    assert [request["status"] for request in localcos.requests()] == [200, 403, 200]
    with pytest.raises(LocalcosError, match="no fault rule"):
        localcos.remove_fault(rule)


def test_requests_have_their_headers_only_with_detail(cos, localcos):
    etag = cos.put_object(**DEMO, Key="k", Body=b"hello", ContentType="text/plain")["ETag"]
    [request] = localcos.requests(detail=True)
    assert (request["method"], request["request_bytes"]) == ("PUT", 5)
    assert request["url"].endswith(".myqcloud.com/k")
    assert request["client"].startswith("cos-python-sdk")
    assert request["request_headers"]["content-type"] == "text/plain"
    assert request["response_headers"]["etag"] == etag
    assert "request_headers" not in localcos.requests()[0]
    assert "request_headers" not in localcos.requests(detail=False)[0]


def test_policy_allows_the_requests_that_pass_the_filters(cos, localcos):
    with pytest.raises(LocalcosError, match="no matching request"):
        localcos.policy()
    cos.put_object(**DEMO, Key="reports/may.csv", Body=b"")
    cos.head_object(**DEMO, Key="seeded.txt")
    actions = {action for statement in localcos.policy()["statement"] for action in statement["action"]}
    assert actions == {"name/cos:PutObject", "name/cos:HeadObject"}
    assert localcos.policy("s3", key="reports/*")["Statement"] == [
        {"Effect": "Allow", "Action": ["s3:PutObject"], "Resource": ["arn:aws:s3:::demo-1250000000/reports/*"]}
    ]


def test_invalid_call_raises_an_error_with_the_reason(localcos):
    with pytest.raises(LocalcosError, match="fault.ms"):
        localcos.fault("delay")


def test_webhook_receives_both_vendors_events(cos, localcos, receiver):
    receiver.bodies.clear()
    cos.put_object(**DEMO, Key="a.jpg", Body=b"1")
    auth = oss2.Auth(localcos.secret_id, localcos.secret_key)
    oss2.Bucket(auth, "https://oss-cn-hangzhou.aliyuncs.com", "photos").put_object("b.jpg", b"22")

    assert [delivery["state"] for delivery in localcos.events(event="created")] == ["delivered"] * 2
    tencent, alibaba = receiver.bodies[-2:]
    assert tencent["Records"][0]["cos"]["cosObject"]["key"] == "/1250000000/demo/a.jpg"
    assert alibaba["events"][0]["oss"]["object"]["size"] == 2


@pytest.fixture(scope="class")
def class_scoped_settings():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OSS_SESSION_TOKEN", "real")
        patch.setenv("PYTHONPATH", "/own")
        patch.setattr("http.client.HTTPConnection", None)
        yield


class TestWithAClassScopedFixture:
    def test_token_is_unset_pythonpath_is_kept_and_mocked_http_is_harmless(self, class_scoped_settings, localcos):
        assert "OSS_SESSION_TOKEN" not in os.environ
        assert os.environ["PYTHONPATH"].endswith("/python:/own")
        assert localcos.requests() == []
