"""Checks the kit's signatures against the vendors' SDKs, because localcos accepts more signatures than the cloud."""

import datetime
from types import SimpleNamespace
from urllib.parse import parse_qsl, quote, urlsplit

import alibabacloud_oss_v2 as oss
import pytest
from botocore.auth import S3SigV4Auth, S3SigV4QueryAuth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from cloud import HOSTS, KEY_ID, SECRET
from qcloud_cos import CosConfig
from qcloud_cos.cos_auth import CosS3Auth

from kit.bucket import parse_bucket
from kit.keys import Keys
from kit.request import Auth
from kit.signing import Message, query_string, sign

NOW = 1_800_000_000
MOMENT = datetime.datetime.fromtimestamp(NOW, datetime.UTC)
KEY = "a b+文件/~!*.txt"
QUERY = {"versionId": "a/b+c=", "response-expires": "Thu, 01 Jan 2099", "acl": ""}
TOKEN = "a/token+="
each_place = pytest.mark.parametrize("place", ["header", "url"])


@pytest.fixture(autouse=True)
def _stop_the_clock(monkeypatch):
    monkeypatch.setattr("time.time", lambda: NOW)
    monkeypatch.setattr("botocore.auth.get_current_datetime", lambda: MOMENT.replace(tzinfo=None))


def signed(vendor, auth, headers):
    message = Message("GET", f"/{KEY}", dict(QUERY), {"Host": HOSTS[vendor], **headers}, b"")
    sign(message, auth, parse_bucket(f"https://{HOSTS[vendor]}"), Keys(KEY_ID, SECRET, TOKEN))
    return message


def url(vendor):
    return f"https://{HOSTS[vendor]}/{quote(KEY)}?{query_string(QUERY)}"


def query_of(url):
    return dict(parse_qsl(urlsplit(url).query, keep_blank_values=True))


def test_cos_signature_is_that_of_the_sdk():
    headers = {"Range": "bytes=0-1", "Accept-Encoding": "gzip", "x-cos-meta-A": "b c"}
    request = SimpleNamespace(method="GET", url=url("cos"), headers={**headers, "x-cos-security-token": TOKEN})
    config = CosConfig(Region="ap-shanghai", SecretId=KEY_ID, SecretKey=SECRET)
    CosS3Auth(config, KEY, QUERY, expire=600)(request)
    assert signed("cos", Auth(), headers).headers["Authorization"] == request.headers["Authorization"]


@each_place
def test_oss_signature_is_that_of_the_sdk(place):
    headers = {"Range": "bytes=0-1", "Content-Type": "text/plain", "x-oss-meta-A": "b c"}
    request = oss.HttpRequest("GET", url("oss"), headers=dict(headers))
    context = oss.SigningContext(
        "oss", "cn-beijing", "payroll", KEY, request, oss.Credentials(KEY_ID, SECRET, TOKEN), MOMENT
    )
    context.auth_method_query, context.expiration_time = place == "url", MOMENT + datetime.timedelta(seconds=600)
    oss.signer.SignerV4().sign(context)
    message = signed("oss", Auth(place=place, period=(0, 600)), headers)
    assert message.query == query_of(request.url)
    assert message.headers == {"Host": HOSTS["oss"], **request.headers}


@each_place
def test_s3_signature_is_that_of_botocore(place):
    request = AWSRequest("GET", url("cos"), {"x-amz-meta-A": "b c"})
    request.context["client_config"] = SimpleNamespace(s3={"payload_signing_enabled": True})
    arguments = (Credentials(KEY_ID, SECRET, TOKEN), "s3", "ap-shanghai")
    (S3SigV4QueryAuth(*arguments, expires=600) if place == "url" else S3SigV4Auth(*arguments)).add_auth(request)
    message = signed("cos", Auth(place=place, is_s3=True, period=(0, 600)), {"x-amz-meta-A": "b c"})
    assert message.query == query_of(request.url)
    assert message.headers.get("Authorization") == request.headers.get("Authorization")
