"""Checks the reasons and cautions for mistakes that only a browser makes."""

import html
import json
import re
import subprocess
import tempfile
from pathlib import Path

import oss2
import pytest

from reasons.clients import Cos, Oss, OssV1, assert_explained
from support.origin import Origin


def open_page(server, url):
    """Opens a page in Chromium, which sends the clouds' host names to the server. Returns the page's final HTML."""
    hosts = ", ".join(f"MAP *.{domain} {server.address}" for domain in ["myqcloud.com", "aliyuncs.com"])
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--no-proxy-server", f"--user-data-dir={profile}"]
        command = ["chromium", *flags, f"--host-resolver-rules={hosts}", "--dump-dom", url]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


def cos_bucket(server, origin=None, **changes):
    client = Cos(server).create()
    client.put("k")
    if origin:
        rule = {"AllowedOrigin": [origin], "AllowedMethod": ["GET", "PUT"], "AllowedHeader": ["*"], **changes}
        client.sdk.put_bucket_cors(Bucket=client.name, CORSConfiguration={"CORSRule": [rule]})
    return client


def oss_bucket(kind, server, origin):
    client = kind(server).create()
    client.sdk.put_bucket_cors(oss2.models.BucketCors([oss2.models.CorsRule([origin], ["PUT"], ["*"])]))
    return client


def signed(client, method="PUT", **headers):
    return client, {"method": method, "url": client.presign(method, "k"), "headers": headers}


def part_upload(client):
    upload = client.sdk.create_multipart_upload(Bucket=client.name, Key="k")["UploadId"]
    parameters = {"partNumber": "1", "uploadId": upload}
    url = client.sdk.get_presigned_url(Bucket=client.name, Key="k", Method="PUT", Params=parameters)
    return client, {"method": "PUT", "url": url}


@pytest.fixture(scope="module")
def outcomes(server):
    """Sends all requests from one page, because Chromium is slow to start. Each request has its own bucket.

    Returns, for each name, what the page saw and the journal's entry. The page sees `None` if CORS failed.
    """
    with Origin() as site:
        origin = f"http://{site.address}"
        cases = {
            "no rules": signed(cos_bucket(server)),
            "origin": signed(cos_bucket(server, "https://app.example")),
            "slash": signed(cos_bucket(server, f"{origin}/")),
            "method": signed(cos_bucket(server, origin, AllowedMethod=["GET"])),
            "header": signed(cos_bucket(server, origin, AllowedHeader=["content-type"]), trace="1"),
            "oss origin": signed(oss_bucket(Oss, server, "https://app.example")),
            "read without rules": signed(cos_bucket(server), "GET"),
            "read from another origin": signed(cos_bucket(server, "https://app.example"), "GET"),
            "allowed read": signed(cos_bucket(server, origin), "GET"),
            "hidden etag": part_upload(cos_bucket(server, origin)),
            "exposed etag": part_upload(cos_bucket(server, origin, ExposeHeader=["ETag"])),
            "type v1": signed(oss_bucket(OssV1, server, origin)),
            "type v4": signed(oss_bucket(Oss, server, origin)),
        }
        site.serve("", Path(__file__).with_name("page.html").read_bytes(), headers={"Content-Type": "text/html"})
        site.serve("requests.json", json.dumps({name: request for name, (_, request) in cases.items()}).encode())
        page = open_page(server, origin)
    seen = json.loads(html.unescape(re.search('<pre id="results">(.*?)</pre>', page, re.DOTALL)[1]))
    return {name: (seen[name], client.last_request()) for name, (client, _) in cases.items()}


@pytest.mark.parametrize(
    ("name", "causes"),
    [
        ("no rules", ["the bucket has no CORS rules", "--cors http://127.0.0.1:"]),
        ("origin", ["rule 1", "does not allow the origin http://127.0.0.1:"]),
        ("slash", ["rule 1", "ends with a /"]),
        ("method", ["rule 1", "does not allow the method PUT"]),
        ("header", ["rule 1", "does not allow the header trace"]),
        ("oss origin", ["rule 1", "does not allow the origin http://127.0.0.1:"]),
    ],
)
def test_refused_preflight(server, outcomes, name, causes):
    seen, entry = outcomes[name]
    assert seen is None
    assert (entry["method"], entry["status"]) == ("OPTIONS", 403)
    # A page cannot read a preflight's response, so the same preflight is sent again from here.
    headers = server.journal(request_id=entry["request_id"], detail="true")[0]["request_headers"]
    response = Cos(server).open(entry["url"].partition("?")[0], "OPTIONS", headers=headers)
    assert response.status_code == 403
    assert_explained(entry, response.text, *causes, "add this rule", "<AllowedMethod>PUT</AllowedMethod>")


@pytest.mark.parametrize("name", ["read without rules", "read from another origin"])
def test_response_that_the_browser_hides(outcomes, name):
    seen, entry = outcomes[name]
    assert (seen, entry["status"]) == (None, 200)
    assert "the browser will hide this response" in entry["caution"]
    assert "<AllowedOrigin>http://127.0.0.1:" in entry["caution"]


def test_read_that_a_rule_allows_has_no_caution(outcomes):
    seen, entry = outcomes["allowed read"]
    assert (seen["body"], entry["caution"]) == ("hello", None)


def test_part_whose_etag_is_not_exposed(outcomes):
    seen, entry = outcomes["hidden etag"]
    assert (seen["status"], seen["body"]) == (200, "")
    assert "etag" not in seen["headers"]
    assert "<ExposeHeader>ETag</ExposeHeader>" in entry["caution"]


def test_part_whose_etag_is_exposed_has_no_caution(outcomes):
    seen, entry = outcomes["exposed etag"]
    assert "etag" in seen["headers"]
    assert entry["caution"] is None


@pytest.mark.parametrize("name", ["type v1", "type v4"])
def test_content_type_that_the_browser_adds(outcomes, name):
    seen, entry = outcomes[name]
    assert seen["status"] == 403
    assert_explained(entry, seen["body"], 'content-type: "text/plain;charset=UTF-8" was sent but not signed')


def test_browser_that_opens_the_root_is_told_where_the_console_is(server):
    hint = f"the console is at {server.url}/_localcos/"
    assert hint in open_page(server, server.url)
    assert any(hint in (entry["reason"] or "") for entry in server.journal())
