"""Provokes each reason and caution that the troubleshooting page quotes in a table, and checks both languages.

Each test lists its cases in the order of the table's rows.
"""

import json
import re
from urllib.parse import quote

import oss2
import pytest
import requests
from qcloud_cos import CosConfig, CosS3Client

from support.guide import REPO_DIR, line_pattern
from support.server import SECRET_ID, SECRET_KEY

PAGES = ["docs/troubleshooting.md", "docs/zh/troubleshooting.md"]
BUCKET = "demo-1250000000"
HOST = f"{BUCKET}.cos.ap-guangzhou.myqcloud.com"
ORIGIN = "http://localhost:3000"


def assert_quoted(table, texts):
    for page in PAGES:
        rows = (REPO_DIR / page).read_text(encoding="utf-8").split(f"<!-- table: {table} -->")[1].split("\n\n")[1]
        for quotation, text in zip(re.findall(r"\| `([^`]+)` \|$", rows, re.MULTILINE), texts, strict=True):
            assert re.search(line_pattern(quotation), text or ""), f"{page} quotes {quotation}\nbut got: {text}"


class Client:
    """Sends requests for the real host names through the server, and reads what the journal says about them."""

    def __init__(self, server):
        self.server = server
        self.proxies = {"http": server.url}

    def cos(self, secret_id=SECRET_ID, secret_key=SECRET_KEY):
        keys = {"SecretId": secret_id, "SecretKey": secret_key}
        return CosS3Client(CosConfig(Region="ap-guangzhou", Scheme="http", Proxies=self.proxies, **keys))

    def presign(self, method="GET", key="a.txt", **options):
        return self.cos().get_presigned_url(BUCKET, key, method, **options)

    def entry(self, method, url, headers=None):
        requests.request(method, url, headers=headers, proxies=self.proxies, timeout=30)
        bearer = {"Authorization": f"Bearer {SECRET_KEY}"}
        return requests.get(f"{self.server.url}/_localcos/requests?limit=1", headers=bearer, timeout=30).json()[0]

    def reason(self, method, url, headers=None):
        return self.entry(method, url, headers)["reason"]

    def set_cors(self, **changes):
        rule = {"AllowedOrigin": [ORIGIN], "AllowedMethod": ["PUT"], "AllowedHeader": ["*"], **changes}
        self.cos().put_bucket_cors(BUCKET, {"CORSRule": [rule]})


@pytest.fixture
def client(start_server):
    return Client(start_server("--bucket", "demo", "--bucket", "oss://media"))


def oss_url(method, secret_key=SECRET_KEY):
    auth = oss2.Auth(SECRET_ID, SECRET_KEY)
    # The SDK strips the key that it is given. This stands for a signer that does not.
    auth.credentials_provider = oss2.credentials.StaticCredentialsProvider(SECRET_ID, secret_key)
    return oss2.Bucket(auth, "http://oss-cn-hangzhou.aliyuncs.com", "media").sign_url(method, "a.txt", 600)


def test_signing_mistakes(client):
    text = {"Content-Type": "text/plain"}
    reasons = [
        client.reason("GET", oss_url("GET", SECRET_KEY + "\n")),
        client.reason("HEAD", client.presign()),
        client.reason("GET", client.presign(key="a b.txt").replace("%20", "%2520")),
        client.reason("PUT", client.presign("PUT", Headers={"Content-Type": "image/png"}), text),
        client.reason("PUT", oss_url("PUT"), text),
        client.reason("GET", oss_url("GET") + "&x-oss-process=image/info"),
        client.reason("GET", client.presign().replace(HOST, f"{client.server.address}/{BUCKET}")),
        client.reason("PUT", client.presign("PUT", Headers={"x-cos-meta-owner": "ann"}), {"x-cos-meta-owner": "bob"}),
        client.reason("GET", oss_url("GET", "wrong")),
    ]
    assert_quoted("mistakes", reasons)


def test_damaged_urls(client):
    url = client.presign()
    urls = [
        url.partition("&")[0],
        url.replace("&", "&amp;"),
        url.replace("&", "\\u0026"),
        url.replace("&", "%26"),
        f"http://{HOST}/{quote(url.partition(f'{HOST}/')[2])}",
    ]
    reasons = [client.reason("GET", damaged) for damaged in urls]
    assert_quoted("urls", reasons)
    assert all(reason.startswith("the presigned URL's signature is mangled") for reason in reasons)


def test_nearest_policy_statements(start_server, tmp_path):
    def reason(**changes):
        statement = {"effect": "allow", "action": ["name/cos:GetObject"], "resource": ["*"], **changes}
        policy = json.dumps({"version": "2.0", "statement": [statement]})
        config = tmp_path / "localcos.toml"
        account = 'secret-id = "AKIDapp"\nsecret-key = "app"\nuin = 100000000002\nparent = "root"'
        config.write_text(f"[accounts.app]\n{account}\npolicy = '{policy}'\n", encoding="utf-8")
        client = Client(start_server("--bucket", "demo", "--config", str(config)))
        return client.reason("GET", client.cos("AKIDapp", "app").get_presigned_url(BUCKET, "a.txt", "GET"))

    reasons = [
        reason(action=["name/cos:PutObject"]),
        reason(resource=[f"qcs::cos:ap-shanghai:uid/1250000000:{BUCKET}/*"]),
        reason(resource=[f"qcs::cos:ap-guangzhou:uid/1250000000:{BUCKET}/uploads/*"]),
        reason(condition={"ip_equal": {"qcs:ip": ["192.0.2.0/24"]}}),
    ]
    assert_quoted("policies", reasons)


def test_nearest_cors_rules(client):
    def reason(**changes):
        client.set_cors(**changes)
        asked = {"Access-Control-Request-Method": "PUT", "Access-Control-Request-Headers": "content-type"}
        return client.reason("OPTIONS", f"http://{HOST}/a.txt", {"Origin": ORIGIN, **asked})

    reasons = [
        reason(AllowedOrigin=["https://example.com"]),
        reason(AllowedOrigin=[f"{ORIGIN}/"]),
        reason(AllowedMethod=["GET"]),
        reason(AllowedHeader=["range"]),
    ]
    assert_quoted("rules", reasons)


def test_cors_cautions(client):
    from_page = {"Origin": ORIGIN, "Sec-Fetch-Mode": "cors", "Sec-Fetch-Dest": "empty"}
    client.cos().put_object(BUCKET, b"hello", "a.txt")
    download = client.entry("GET", client.presign(), from_page)

    client.set_cors()
    upload_id = client.cos().create_multipart_upload(BUCKET, "a.txt")["UploadId"]
    part = client.entry("PUT", client.presign("PUT", Params={"partNumber": "1", "uploadId": upload_id}), from_page)

    assert_quoted("cautions", [download["caution"], part["caution"]])
