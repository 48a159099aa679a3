"""Checks that the kit finds the differences that exist, and no others."""

import re

import pytest
from cloud import APPID, HOSTS, KEY_ID, SECRET, VARIABLES, VERSIONING, finish, start_kit
from sts.sts import Sts

ABSENT = "(absent)"
# These refusals are rows of the table under "Strict mode and cautions" in docs/configuration.md.
REFUSED_UNDER_STRICT = {
    "cos": {
        "download/apk": "400 DownloadForbidden",
        "download/ipa": "400 DownloadForbidden",
        "read/underscore-in-metadata": "403 SignatureDoesNotMatch",
        "copy/match-and-modified": "400 InvalidArgument",
        "s3/trailer": "400 InvalidArgument",
    },
    "oss": {
        "download/apk": "400 ApkDownloadForbidden",
        "read/underscore-in-metadata": "403 SignatureDoesNotMatch",
        "override/content-type": "400 InvalidRequest",
        "upload/public": "403 AccessDenied",
        "token/foreign": "403 InvalidSecurityToken",
        "version/append-to-marker": "409 ObjectNotAppendable",
        "presigned/other-network": "403 SignatureDoesNotMatch",
        "s3/trailer": "400 NotImplemented",
    },
}
# Strict mode changes no error response, and no plain upload.
UNRELATED = {
    "upload/empty",
    "upload/multipart",
    "read/missing",
    "if-match/other",
    "traffic-limit/fast",
    "symlink/missing-target",
    "version/current-is-marker",
    "signature/wrong-secret",
    "presigned/expired",
    "anonymous/private",
}


def test_strict_mode_shows_its_documented_differences_and_leaves_other_cases_alone(cloud):
    cloud.configure("versioning", VERSIONING.format("Enabled"))
    outcome = cloud.run("--verbose")
    assert outcome.status == 1
    different = outcome.different
    for name, refusal in REFUSED_UNDER_STRICT[cloud.vendor].items():
        assert ("status", "200 OK", refusal) in different[name]
    forced = {
        ("header content-disposition", ABSENT, "attachment"),
        (f"header x-{cloud.vendor}-force-download", ABSENT, "true"),
    }
    for name in ("read/plain", "range/middle", "gzip/text", "key/chinese", "symlink/read", "version/old", "sse/aes256"):
        assert different[name] == forced, name
    # An attachment keeps its file name.
    for name in ("download/named", "download/stored-name"):
        assert different[name] == {(f"header x-{cloud.vendor}-force-download", ABSENT, "true")}, name
    if cloud.vendor == "cos":
        for name in ("write/if-none-match", "s3/write-if-none-match"):
            assert ("status", "412 PreconditionFailed", "200 OK") in different[name]
    assert outcome.same >= UNRELATED
    for private in (KEY_ID, SECRET, APPID, "payroll", "localcos-conformance-", "127.0.0.1"):
        assert private not in outcome.report


def test_two_strict_servers_do_not_differ(start_cloud):
    outcome = start_cloud("cos", "--strict").run("--only", "download/*", "--only", "read/*")
    assert (outcome.status, outcome.different) == (0, {}), outcome.report


def test_strict_endpoint_differs_from_the_default_mode(start_cloud):
    outcome = start_cloud("cos", "--strict").run("--no-strict", "--only", "download/apk")
    assert ("status", "400 DownloadForbidden", "200 OK") in outcome.different["download/apk"]


def test_difference_in_many_cases_is_listed_once(cos):
    report = cos.run("--only", "range/*").report
    assert report.count("header x-cos-force-download") == 1
    assert re.search(r"^DIFFERENT in \d+ cases", report, re.MULTILINE)


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda it: it.set_body(b"9876543210"), ("body", "10 bytes", "10 bytes, which differ")),
        (lambda it: it.set_header("Accept-Ranges", None), ("header accept-ranges", ABSENT, "bytes")),
        (lambda it: it.set_header("Accept-Ranges", "none"), ("header accept-ranges", "none", "bytes")),
        (
            lambda it: it.set_header("ACCEPT-RANGES", "bytes"),
            ("spelling of accept-ranges", "ACCEPT-RANGES", "Accept-Ranges"),
        ),
        (lambda it: it.set_header("Date", "today"), ("header date", "today", "<HTTP date>")),
        (
            lambda it: it.set_header("x-cos-request-id", "5C06A3B67B8B5A3DA422299D"),
            ("header x-cos-request-id", "<24 upper-case hex digits>", "<base64 of 4 hex fields>"),
        ),
        (
            lambda it: it.set_header("ETag", '"781E5E245D69B566979B86E28D23F2C7"'),
            ("header etag", '"781E5E245D69B566979B86E28D23F2C7"', '"781e5e245d69b566979b86e28d23f2c7"'),
        ),
    ],
    ids=["body", "missing-header", "value", "spelling", "date-format", "id-format", "etag-case"],
)
def test_one_changed_part_of_a_response_is_the_only_difference(cos, edit, expected):
    cos.edit = lambda exchange: exchange.target.endswith("?unknown=1") and edit(exchange)
    outcome = cos.run("--no-strict", "--only", "read/unknown-parameter")
    assert (outcome.status, outcome.different) == (1, {"read/unknown-parameter": {expected}})


def test_error_code_ec_and_message_are_compared_with_private_text_masked(start_cloud):
    oss = start_cloud("oss")
    private = ["203.0.113.7", "2001:db8::7", "1234567890123456", "5C06A3B67B8B5A3DA422299D", "2026-03-04T05:06:07Z"]
    private += [KEY_ID, SECRET, HOSTS["oss"], "payroll", "acs:ram::1:user/alice", "https://intranet.example/a"]

    def edit(exchange):
        if exchange.method == "GET" and exchange.target.endswith("/missing"):
            private.append(exchange.target.split("/")[1])
            private.append(exchange.request_headers["Authorization"].rpartition("=")[2])
            text = " ".join(private)
            elements = f"<Code>Gone</Code><Message>Not {text}</Message><EC>0000-00000001</EC><Who>alice</Who>"
            exchange.set_body(f"<Error>{elements}</Error>".encode())
            exchange.set_header("x-oss-new-header", text)

    oss.edit = edit
    outcome = oss.run("--only", "read/missing")
    found = {subject: endpoint for subject, endpoint, _ in outcome.different["read/missing"]}
    assert (found["error Code"], found["error EC"]) == ("Gone", "0000-00000001")
    assert found["XML elements"] == "Error Code Message EC Who"
    assert re.fullmatch(r"Not( <[a-z ]+>){13}", found["error Message"])
    assert found["header x-oss-new-header"] == found["error Message"].removeprefix("Not ")
    assert "alice" not in outcome.report


def test_settings_of_the_real_bucket_do_not_show_as_differences(cloud):
    if cloud.vendor == "oss":
        off = "<BlockPublicAccess>false</BlockPublicAccess>"
        cloud.configure("publicAccessBlock", f"<PublicAccessBlockConfiguration>{off}</PublicAccessBlockConfiguration>")
    cloud.send("PUT", None, headers={"x-*-acl": "public-read"}, acl="")
    cloud.configure("versioning", VERSIONING.format("Suspended"))
    rule = "<CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod></CORSRule>"
    cloud.configure("cors", f"<CORSConfiguration>{rule}</CORSConfiguration>")
    root = "ServerSideEncryptionConfiguration><Rule" if cloud.vendor == "cos" else "ServerSideEncryptionRule"
    default = (
        "<ApplyServerSideEncryptionByDefault><SSEAlgorithm>AES256</SSEAlgorithm></ApplyServerSideEncryptionByDefault>"
    )
    closing = "></".join(reversed(root.split("><")))
    cloud.configure("encryption", f"<{root}>{default}</{closing}>")
    before = cloud.contents()
    outcome = cloud.run("--no-strict", "--only", "read/*", "--only", "anonymous/*", "--only", "version/*")
    assert outcome.status == 0, outcome.report
    assert re.search(r"were copied to localcos: .*versioning, cors, encryption, acl", outcome.report)
    assert cloud.contents() == before


def test_multi_az_bucket_is_compared_with_a_multi_az_bucket(start_cloud):
    document = b"<CreateBucketConfiguration><BucketAZConfig>MAZ</BucketAZConfig></CreateBucketConfiguration>"
    outcome = start_cloud("cos", create=document).run(
        "--no-strict", "--verbose", "--only", "write/*", "--only", "*/plain"
    )
    assert outcome.status == 0, outcome.report
    assert {"write/append-in-multi-az", "read/plain"} <= outcome.same


def test_session_token_is_sent_and_not_printed(cos):
    statement = {"effect": "allow", "action": ["name/cos:*"], "resource": ["*"]}
    options = {"secret_id": KEY_ID, "secret_key": SECRET, "region": "ap-shanghai", "duration_seconds": 1800}
    options |= {"url": f"{cos.server.url}/", "domain": cos.server.address}
    issued = Sts({**options, "policy": {"version": "2.0", "statement": [statement]}}).get_credential()["credentials"]
    names = ("TENCENTCLOUD_SECRET_ID", "TENCENTCLOUD_SECRET_KEY", "TENCENTCLOUD_SESSION_TOKEN")
    env = dict(zip(names, (issued["tmpSecretId"], issued["tmpSecretKey"], issued["sessionToken"]), strict=True))
    patterns = ("presigned/*", "signature/*", "token/*", "s3/read", "s3/presigned")
    outcome = cos.run("--no-strict", *(f"--only={pattern}" for pattern in patterns), env=env)
    assert outcome.status == 0, outcome.report + outcome.messages
    assert "SKIPPED: needs a permanent key" in outcome.report
    assert [name for name, value in env.items() if value in outcome.report + outcome.messages] == []


def test_https_checks_the_certificate_against_the_buckets_host(cos, tmp_path):
    (tmp_path / "ca.pem").write_bytes(cos.control("GET", "ca.pem"))
    arguments = (f"https://{HOSTS['cos']}", "--connect-to", cos.server.address, "--yes", "--no-strict", "--only=read/*")
    untrusted = finish(start_kit(*arguments, env=VARIABLES["cos"]))
    assert untrusted.status == 2
    assert "certificate verify failed" in untrusted.messages
    trusted = finish(start_kit(*arguments, env=VARIABLES["cos"] | {"SSL_CERT_FILE": str(tmp_path / "ca.pem")}))
    assert trusted.status == 0, trusted.report + trusted.messages
