"""Checks the reasons for refusals that are not about signatures."""

import json
import socket

import pytest
import requests
from botocore.exceptions import ClientError
from sts.sts import Sts

from reasons.clients import APP_ID, APP_SECRET, Oss, S3OnOss, assert_explained, write_account
from support.cos import Bucket, refused
from support.server import APPID, SECRET_ID, SECRET_KEY, TIMEOUT_SECONDS


def statement(action="GetObject", region="ap-guangzhou", appid=APPID, key="mine/*", **more):
    resource = f"qcs::cos:{region}:uid/{appid}:demo-{appid}/{key}"
    return {"effect": "allow", "action": [f"name/cos:{action}"], "resource": [resource], **more}


@pytest.mark.parametrize(
    ("statements", "causes"),
    [
        ([statement(region="ap-shanghai")], ['the region "ap-shanghai", not ap-guangzhou']),
        ([statement(action="PutObject")], ["actions do not include", "GetObject"]),
        ([statement(key="theirs/*")], ["theirs/*", "does not cover the key"]),
        ([statement(condition={"ip_equal": {"qcs:ip": ["192.0.2.0/24"]}})], ["condition", "qcs:ip", "127.0.0.1"]),
        ([statement(region="ap-shanghai"), statement(key="theirs/*")], ["the region", "does not cover the key"]),
    ],
    ids=["region", "action", "key", "condition", "two statements"],
)
def test_temporary_key_whose_policy_nearly_matches(start_server, statements, causes):
    server = start_server("--bucket", "demo", "--region", "ap-guangzhou")
    settings = {
        "url": f"{server.url}/",
        "domain": server.address,
        "secret_id": SECRET_ID,
        "secret_key": SECRET_KEY,
        "duration_seconds": 600,
        "region": "ap-guangzhou",
        "policy": {"version": "2.0", "statement": statements},
    }
    key = Sts(settings).get_credential()["credentials"]
    keys = {"SecretId": key["tmpSecretId"], "SecretKey": key["tmpSecretKey"], "Token": key["sessionToken"]}
    with refused(403, "AccessDenied") as caught:
        Bucket(server, f"demo-{APPID}", Region="ap-guangzhou", **keys).get("mine/k")
    assert_explained(server.journal()[-1], caught.value.get_origin_msg(), *causes)


def test_sub_account_whose_policy_names_another_appid(start_server, tmp_path):
    """A temporary key cannot make this mistake, because STS refuses to issue a key for another APPID."""
    config = write_account(tmp_path, json.dumps({"version": "2.0", "statement": [statement(appid="1260000000")]}))
    server = start_server("--bucket", "demo", "--region", "ap-guangzhou", "--config", config)
    with refused(403, "AccessDenied") as caught:
        Bucket(server, f"demo-{APPID}", Region="ap-guangzhou", SecretId=APP_ID, SecretKey=APP_SECRET).get("mine/k")
    assert_explained(server.journal()[-1], caught.value.get_origin_msg(), f'the APPID "1260000000", not {APPID}')


@pytest.mark.parametrize("flags", [[], ["--strict"]], ids=["default", "strict"])
def test_conditional_write_of_delta_rs_on_an_oss_host(start_server, flags):
    server = start_server(*flags)
    client = S3OnOss(server, Oss(server).create().name)
    try:
        response = client.sdk.put_object(Bucket=client.name, Key="_delta_log/0.json", IfNoneMatch="*")
    except ClientError as error:
        response = error.response
    entry = client.last_request()
    explanation = entry["reason"] or entry["caution"]
    assert "OSS" in explanation
    assert "If-None-Match" in explanation
    assert "COS" not in explanation
    assert "localcos" not in explanation
    assert explanation not in json.dumps(response, default=str)
    if flags:
        assert (entry["status"], entry["error"]) == (400, "NotImplemented")


def test_proxied_request_to_a_host_that_is_down(start_server):
    # A socket that is bound but does not listen refuses every connection.
    with socket.socket() as closed:
        closed.bind(("127.0.0.2", 0))
        address = f"127.0.0.2:{closed.getsockname()[1]}"
        server = start_server("--allow-outbound", address)
        response = requests.get(f"http://{address}/", proxies={"http": server.url}, timeout=TIMEOUT_SECONDS)
    assert response.status_code == 502
    assert "127.0.0.2" in server.journal(status="502")[0]["reason"]
