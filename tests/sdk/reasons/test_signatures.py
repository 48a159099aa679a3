"""Makes each common signing mistake in each dialect, and checks that only the journal names it."""

import base64
import hashlib
import hmac
import json
import time
from datetime import UTC, datetime, timedelta

import oss2
import pytest
from botocore.exceptions import ClientError
from qcloud_cos import CosServiceError

from reasons.clients import S3, S3V2, Cos, Oss, OssV1, assert_explained, assert_refused
from support.server import SECRET_ID, SECRET_KEY

wrong_secrets = pytest.mark.parametrize(
    ("secret", "cause"),
    [
        ("another-secret", "the secret key is probably wrong"),
        (f"{SECRET_KEY}\n", "secret key ends with a newline"),
        (f"{SECRET_KEY} ", "secret key ends with a space"),
    ],
    ids=["wrong", "newline", "space"],
)


@pytest.fixture(scope="module", params=[Cos, Oss, OssV1, S3, S3V2])
def client(request, server):
    client = request.param(server).create()
    client.put("k")
    return client


@wrong_secrets
def test_wrong_secret_in_a_header(client, secret, cause):
    with pytest.raises((CosServiceError, oss2.exceptions.ServerError, ClientError)) as caught:
        client.with_secret(secret).put("k")
    assert "SignatureDoesNotMatch" in str(caught.value)
    assert_explained(client.last_request(), str(vars(caught.value)), cause)


@wrong_secrets
def test_wrong_secret_in_a_url(client, secret, cause):
    assert_refused(client, client.open(client.with_secret(secret).presign("GET", "k")), cause)


def form_policy(*conditions):
    expiration = (datetime.now(UTC) + timedelta(hours=1)).strftime("%Y-%m-%dT%H:%M:%S.000Z")
    return json.dumps({"expiration": expiration, "conditions": [{"key": "k"}, *conditions]}).encode()


def cos_form(client, secret):
    """Signs a form as COS's "POST Object" page describes, because the Python SDK cannot."""

    def sign(key, text):
        return hmac.new(key.encode(), text.encode(), "sha1").hexdigest()

    period = f"{int(time.time()) - 60};{int(time.time()) + 600}"
    policy = form_policy({"q-sign-algorithm": "sha1"}, {"q-ak": SECRET_ID}, {"q-sign-time": period})
    return {
        "policy": base64.b64encode(policy).decode(),
        "q-sign-algorithm": "sha1",
        "q-ak": SECRET_ID,
        "q-key-time": period,
        "q-signature": sign(sign(secret, period), hashlib.sha1(policy).hexdigest()),
    }


def oss_form(client, secret):
    """Signs a form as OSS's "PostObject" page describes, because oss2 cannot."""
    policy = base64.b64encode(form_policy())
    signature = base64.b64encode(hmac.digest(secret.encode(), policy, "sha1"))
    return {"OSSAccessKeyId": SECRET_ID, "policy": policy.decode(), "Signature": signature.decode()}


def s3_form(client, secret):
    return client.with_secret(secret).sdk.generate_presigned_post(client.name, "k")["fields"]


@wrong_secrets
@pytest.mark.parametrize(("kind", "sign"), [(Cos, cos_form), (Oss, oss_form), (S3, s3_form), (S3V2, s3_form)])
def test_wrong_secret_in_a_form(server, kind, sign, secret, cause):
    client = kind(server).create()
    url = client.presign("GET", "k").partition("k?")[0]

    def post(secret):
        return client.open(url, "POST", data={"key": "k", **sign(client, secret)}, files={"file": b"hello"})

    assert post(SECRET_KEY).status_code == 204
    assert_refused(client, post(secret), cause)


@pytest.mark.parametrize("method", ["HEAD", "PUT"])
def test_other_method_on_a_url_for_get(client, method):
    assert_refused(client, client.open(client.presign("GET", "k"), method), f"signed for GET but sent as {method}")


@pytest.mark.parametrize("key", ["a b.txt", "文档.txt"])
def test_key_that_was_encoded_twice(client, key):
    path, _, query = client.presign("GET", key).partition("?")
    assert_refused(client, client.open(f"{path.replace('%', '%25')}?{query}"), "key was percent-encoded twice")


def test_common_content_type_that_was_sent_with_another_value(client):
    url = client.presign("PUT", "k", "image/png")
    response = client.open(url, "PUT", data=b"x", headers={"Content-Type": "image/gif"})
    assert_refused(client, response, 'signed with content-type: "image/png" but sent with "image/gif"')


def test_rare_content_type_that_was_sent_with_another_value(client):
    url = client.presign("PUT", "k", "application/x-rare")
    response = client.open(url, "PUT", data=b"x", headers={"Content-Type": "image/gif"})
    assert_refused(client, response, "sent with another value", 'content-type: "image/gif"')


@pytest.mark.parametrize("kind", [Oss, OssV1])
def test_image_processing_that_was_appended_after_signing(server, kind):
    client = kind(server).create()
    response = client.open(client.presign("GET", "k") + "&x-oss-process=image/resize,w_100")
    assert_refused(client, response, '"x-oss-process" was added after signing')


def test_url_that_was_escaped_for_html(client):
    response = client.open(client.presign("GET", "k").replace("&", "&amp;"))
    assert_refused(client, response, "signature is mangled", "in place of &")


def test_url_that_a_shell_cut_at_its_first_ampersand(client):
    response = client.open(client.presign("GET", "k").partition("&")[0])
    assert_refused(client, response, "signature is mangled", "put quotes around the URL")


def test_unsigned_read_of_a_private_object(client):
    response = client.open(client.presign("GET", "k").partition("?")[0])
    assert_refused(client, response, "localcos presign", "public-read")
