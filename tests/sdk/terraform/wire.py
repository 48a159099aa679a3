"""Sends requests as the four client libraries inside the two Terraform providers do.

Each library has its own way to write a query, a body and a signature. A test names the library for each call.
"""

import base64
import hashlib
import hmac
import http.client
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import format_datetime
from urllib.parse import parse_qsl, quote

import xmltodict
from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from qcloud_cos import CosConfig
from qcloud_cos.cos_auth import CosS3Auth

from support.dialects import OSS_REGION
from support.server import REGION, SECRET_ID, SECRET_KEY, TIMEOUT_SECONDS, Server

OSS_HOST = f"oss-{OSS_REGION}.aliyuncs.com"


@dataclass
class Request:
    method: str
    # The name is empty in a request to the service itself.
    bucket: str
    key: str
    query: dict[str, str]
    headers: dict[str, str]
    body: bytes


@dataclass(frozen=True)
class Response:
    status: int
    headers: http.client.HTTPMessage = field(repr=False)
    text: str

    @property
    def document(self) -> dict:
        return xmltodict.parse(self.text)

    @property
    def code(self) -> str:
        return self.document["Error"]["Code"]


@dataclass(frozen=True)
class Library:
    host: str
    sign: Callable[[Request, str], None]
    # Writes a parameter that has no value as `?acl=`, instead of `?acl`.
    writes_equals: bool
    # The characters of an object's key that are not percent-encoded.
    safe_in_key: str = ""
    namespace: str = ""


def _query(parameters, *, writes_equals=False):
    pairs = sorted((name, quote(value, safe="")) for name, value in parameters.items())
    return "&".join(f"{name}={value}" if value or writes_equals else name for name, value in pairs)


def _add_md5(request):
    if request.method in ("PUT", "POST"):
        request.headers["content-md5"] = base64.b64encode(hashlib.md5(request.body).digest()).decode()


def _sign_aws(request, url):
    _add_md5(request)
    message = AWSRequest(request.method, url, request.headers, request.body)
    S3SigV4Auth(Credentials(SECRET_ID, SECRET_KEY), "s3", REGION).add_auth(message)
    request.headers = dict(message.headers)


def _sign_cos(request, _url):
    _add_md5(request)
    CosS3Auth(CosConfig(Region=REGION, SecretId=SECRET_ID, SecretKey=SECRET_KEY), request.key, request.query)(request)


def _sign_oss(request, _url):
    """Signs with V4. The Go SDK sends no `x-oss-date`, and signs the text of the `Date` header in its place."""
    if "delete" in request.query:
        _add_md5(request)
    now = datetime.now(UTC)
    headers = request.headers
    headers |= {"date": format_datetime(now, usegmt=True), "x-oss-content-sha256": "UNSIGNED-PAYLOAD"}
    signed = sorted(name for name in headers if name.startswith(("x-oss-", "content-type", "content-md5")))
    canonical_request = [
        request.method,
        quote(f"/{request.bucket}/{request.key}") if request.bucket else "/",
        _query(request.query),
        "".join(f"{name}:{headers[name]}\n" for name in signed),
        "",
        "UNSIGNED-PAYLOAD",
    ]
    stamp = headers.get("x-oss-date")
    scope = f"{stamp[:8] if stamp else now.strftime('%Y%m%d')}/{OSS_REGION}/oss/aliyun_v4_request"
    key = f"aliyun_v4{SECRET_KEY}".encode()
    for part in scope.split("/"):
        key = hmac.digest(key, part.encode(), "sha256")
    digest = hashlib.sha256("\n".join(canonical_request).encode()).hexdigest()
    text = f"OSS4-HMAC-SHA256\n{stamp or headers['date']}\n{scope}\n{digest}"
    signature = hmac.digest(key, text.encode(), "sha256").hex()
    headers["authorization"] = f"OSS4-HMAC-SHA256 Credential={SECRET_ID}/{scope},Signature={signature}"


def _sign_gateway(request, url):
    _add_md5(request)
    if request.method in ("PUT", "POST"):
        request.headers["content-type"] = "application/xml"
    request.headers["x-oss-date"] = datetime.now(UTC).strftime("%Y%m%dT%H%M%SZ")
    _sign_oss(request, url)


# The tencentcloud provider mixes aws-sdk-go and cos-go-sdk-v5, even for one setting.
AWS_SDK = Library(f"cos.{REGION}.myqcloud.com", _sign_aws, True, "/", "http://s3.amazonaws.com/doc/2006-03-01/")
COS_SDK = Library(f"cos.{REGION}.myqcloud.com", _sign_cos, False)
# The alicloud provider uses aliyun-oss-go-sdk for buckets and objects, and a generic gateway for its other resources.
OSS_SDK = Library(OSS_HOST, _sign_oss, False)
GATEWAY = Library(OSS_HOST, _sign_gateway, True)


@dataclass(frozen=True)
class Bucket:
    server: Server
    name: str

    def send(self, library: Library, line: str, body: dict | str = "", headers: dict | None = None) -> Response:
        """Sends a request such as `PUT /key?acl`. A dictionary as the body becomes XML, in the dictionary's order."""
        method, _, target = line.partition(" /")
        key, _, query = target.partition("?")
        if isinstance(body, dict):
            attributes = {"@xmlns": library.namespace} if library.namespace else {}
            body = xmltodict.unparse({root: attributes | body[root] for root in body}, full_document=False)
        host = f"{self.name}.{library.host}" if self.name else library.host
        parameters = dict(parse_qsl(query, keep_blank_values=True))
        request = Request(method, self.name, key, parameters, {"host": host, **(headers or {})}, body.encode())
        query = _query(parameters, writes_equals=library.writes_equals)
        target = f"/{quote(key, safe=library.safe_in_key)}{'?' if query else ''}{query}"
        library.sign(request, f"https://{host}{target}")
        with closing(http.client.HTTPConnection(self.server.address, timeout=TIMEOUT_SECONDS)) as connection:
            connection.request(method, target, request.body or None, request.headers)
            response = connection.getresponse()
            return Response(response.status, response.headers, response.read().decode())

    def call(self, library: Library, line: str, body: dict | str = "", headers: dict | None = None) -> Response:
        """Works like `send`, but the request must succeed."""
        response = self.send(library, line, body, headers)
        assert response.status in (200, 204), f"{line}: {response}"
        return response
