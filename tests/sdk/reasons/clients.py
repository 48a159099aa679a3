"""Gives the SDKs of all three dialects the same few methods, so that one test can make a mistake with each."""

import json
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import alibabacloud_oss_v2 as oss_v2
import boto3
import oss2
import requests
from botocore.config import Config

from support.cos import connect
from support.dialects import OSS_REGION, new_name
from support.server import APPID, REGION, SECRET_ID, SECRET_KEY, TIMEOUT_SECONDS, Server

APP_ID, APP_SECRET = "AKIDapp", "app-secret"


class Client:
    """An SDK that is bound to one bucket. It uses the cloud's host names, with the server as its proxy."""

    def __init__(self, server: Server, name: str = "", secret_id: str = SECRET_ID, secret: str = SECRET_KEY) -> None:
        self.server = server
        self.name = name or self.new_name()
        self.proxies = {"http": server.url}
        self.sdk = self.connect(secret_id, secret)

    def new_name(self) -> str:
        return f"{new_name()}-{APPID}"

    def with_secret(self, secret: str) -> "Client":
        return type(self)(self.server, self.name, secret=secret)

    def create(self) -> "Client":
        self.sdk.create_bucket(Bucket=self.name)
        return self

    def put(self, key: str) -> None:
        self.sdk.put_object(Bucket=self.name, Key=key, Body=b"hello")

    def get(self, key: str) -> None:
        self.sdk.get_object(Bucket=self.name, Key=key)

    def head(self, key: str) -> None:
        self.sdk.head_object(Bucket=self.name, Key=key)

    def open(self, url: str, method: str = "GET", **options: Any) -> requests.Response:
        return requests.request(method, url, proxies=self.proxies, timeout=TIMEOUT_SECONDS, **options)

    def last_request(self) -> dict[str, Any]:
        return self.server.journal(bucket=self.name)[-1]


class Cos(Client):
    def connect(self, secret_id: str, secret: str) -> Any:
        # CosConfig refuses a SecretKey with a space at either end, but it does not check a CredentialInstance.
        keys = SimpleNamespace(secret_id=secret_id, secret_key=secret, token=None)
        return connect(self.server, Endpoint=None, SecretId=None, SecretKey=None, CredentialInstance=keys)

    def presign(self, method: str, key: str, content_type: str = "") -> str:
        headers = {"Content-Type": content_type} if content_type else {}
        return self.sdk.get_presigned_url(Bucket=self.name, Key=key, Method=method, Headers=headers)


class Oss(Client):
    auth = oss2.ProviderAuthV4

    def new_name(self) -> str:
        return new_name()

    def connect(self, secret_id: str, secret: str) -> Any:
        # oss2.Auth strips the key, but a credential provider passes it on unchanged.
        auth = self.auth(oss2.credentials.StaticCredentialsProvider(secret_id, secret))
        endpoint = f"http://oss-{OSS_REGION}.aliyuncs.com"
        return oss2.Bucket(auth, endpoint, self.name, region=OSS_REGION, proxies=self.proxies)

    def create(self) -> Client:
        self.sdk.create_bucket()
        return self

    def put(self, key: str) -> None:
        self.sdk.put_object(key, b"hello")

    def get(self, key: str) -> None:
        self.sdk.get_object(key).read()

    def head(self, key: str) -> None:
        self.sdk.head_object(key)

    def presign(self, method: str, key: str, content_type: str = "") -> str:
        headers = {"Content-Type": content_type} if content_type else {}
        return self.sdk.sign_url(method, key, 600, headers=headers, slash_safe=True)


class OssV1(Oss):
    auth = oss2.ProviderAuth


class OssWithV2Sdk(Oss):
    """Has a client of alibabacloud-oss-v2 in `v2`, with the same keys as the oss2 client."""

    def connect(self, secret_id: str, secret: str) -> Any:
        keys = oss_v2.credentials.StaticCredentialsProvider(secret_id, secret)
        config = oss_v2.Config(
            region=OSS_REGION,
            credentials_provider=keys,
            disable_ssl=True,
            proxy_host=self.proxies,
            retry_max_attempts=1,
        )
        self.v2 = oss_v2.Client(config)
        return super().connect(secret_id, secret)


class S3(Client):
    endpoint = f"http://cos.{REGION}.myqcloud.com"
    region = REGION
    signature = "s3v4"

    def connect(self, secret_id: str, secret: str) -> Any:
        config = Config(
            retries={"total_max_attempts": 1},
            proxies=self.proxies,
            signature_version=self.signature,
            s3={"addressing_style": "virtual"},
        )
        keys = {"aws_access_key_id": secret_id, "aws_secret_access_key": secret}
        return boto3.client("s3", endpoint_url=self.endpoint, region_name=self.region, config=config, **keys)

    def create(self) -> Client:
        Cos(self.server, self.name).create()
        return self

    def presign(self, method: str, key: str, content_type: str = "") -> str:
        parameters = {"Bucket": self.name, "Key": key} | ({"ContentType": content_type} if content_type else {})
        return self.sdk.generate_presigned_url(f"{method.lower()}_object", parameters)


class S3V2(S3):
    signature = "s3"


class S3OnOss(S3):
    endpoint = f"http://oss-{OSS_REGION}.aliyuncs.com"
    region = OSS_REGION


def write_account(folder: Path, policy: str) -> str:
    """Writes a config file with a sub-account that has the key APP_ID and `policy`. Returns the file's path."""
    account = {"secret-id": APP_ID, "secret-key": APP_SECRET, "uin": 100000000011, "parent": "root", "policy": policy}
    config = folder / "localcos.toml"
    config.write_text("[accounts.app]\n" + "".join(f"{name} = {json.dumps(text)}\n" for name, text in account.items()))
    return str(config)


def assert_explained(entry: dict[str, Any], response: str, *phrases: str) -> None:
    """Asserts that each phrase is in the journal's reason, and that the client received none of them."""
    for phrase in phrases:
        assert phrase in (entry["reason"] or ""), entry
        assert phrase not in response


def assert_refused(client: Client, response: requests.Response, *phrases: str) -> None:
    assert response.status_code in (400, 403)
    assert_explained(client.last_request(), f"{response.headers}{response.text}", *phrases)
