"""Checks that the kit asks first, stays under its prefix, and leaves the bucket as it found it."""

import os
import re
import signal
import socket

import pytest
from cloud import APPID, KEY_ID, SECRET, VERSIONING

from support.server import binary

REFUSE_DELETES = {"operation": "DeleteObject", "fault": {"kind": "error", "code": "AccessDenied"}}
CORS = "<CORSRule><AllowedOrigin>https://owner.example</AllowedOrigin><AllowedMethod>PUT</AllowedMethod></CORSRule>"


def fill_bucket(cloud, is_versioned):
    """Gives the bucket things of its owner's, and returns its contents."""
    cloud.send("PUT", "digits", b"the owner's")
    cloud.send("PUT", "localcos-conformance-0123456789abcdef/digits", b"of another run")
    cloud.send("POST", "unfinished", uploads="")
    if is_versioned:
        cloud.configure("versioning", VERSIONING.format("Enabled"))
        cloud.send("PUT", "digits", b"the owner's second version")
        cloud.send("DELETE", "digits")
    return cloud.contents()


def prefix_of(outcome):
    return re.search(r"^Prefix: +(\S+)$", outcome.messages, re.MULTILINE)[1]


@pytest.mark.parametrize("is_versioned", [False, True], ids=["unversioned", "versioned"])
def test_whole_run_against_an_equal_server_finds_nothing_and_leaves_nothing(cloud, is_versioned):
    before = fill_bucket(cloud, is_versioned)
    outcome = cloud.run("--no-strict", "--verbose", "--images", "--change-settings")
    assert outcome.status == 0, outcome.report + outcome.messages
    assert {"setting/cors", "image/resize", "class/restoring", "anonymous/public"} <= outcome.same
    assert ("version/old" in outcome.same) == is_versioned
    reasons = set(re.findall(r"^SKIPPED: needs (.*)", outcome.report, re.MULTILINE))
    assert reasons <= {"a multi-AZ bucket", "a bucket that has versioning enabled"}
    assert cloud.contents() == before

    prefix = prefix_of(outcome)
    assert [each.target for each in cloud.exchanges if not re.match(rf"/($|\?|{prefix})", each.target)] == []
    settings = {each.target.removeprefix("/?") for each in cloud.writes if each.target.startswith("/?")}
    assert settings == set(re.findall(r"\?([\w-]+)", re.search(r"^Settings:.*", outcome.messages, re.MULTILINE)[0]))
    assert all("Authorization" in each.request_headers or "sign=" in each.target for each in cloud.writes)
    assert not any("public-read-write" in each.request_headers.values() for each in cloud.writes)
    promised = re.search(r"up to (\d+) in \d+ cases, and up to about (\d+) more", outcome.messages).groups()
    assert len(cloud.exchanges) <= sum(map(int, promised))


def test_no_setting_is_written_without_the_flag(cloud):
    outcome = cloud.run("--only", "setting/*")
    assert "no bucket setting will be changed" in outcome.messages
    assert "SKIPPED: needs the flag --change-settings" in outcome.report
    assert [each.target for each in cloud.writes if each.target.startswith("/?")] == []


def test_existing_setting_is_not_replaced(cos):
    cos.configure("cors", f"<CORSConfiguration>{CORS}</CORSConfiguration>")
    outcome = cos.run("--change-settings", "--only", "setting/cors")
    assert "no ?cors setting" in outcome.report
    assert [each.target for each in cos.writes if each.target.startswith("/?")] == []


@pytest.mark.parametrize("answer", ["", "\n", "n\n", "maybe\n"])
def test_nothing_is_sent_without_consent(cos, answer):
    outcome = cos.run(answer=answer)
    assert (outcome.status, outcome.report, cos.exchanges) == (2, "", [])
    for text in (cos.url, "Requests:", "bytes of uploads", "class/archive: ", "nothing was sent"):
        assert text in outcome.messages


def test_answering_y_starts_the_run(cos):
    assert cos.run("--only", "read/missing", answer="y\n").status == 0


def test_dry_run_lists_what_a_run_sends_and_sends_nothing(cos):
    flags = ("--only", "read/plain", "--no-strict")
    listing = cos.run("--dry-run", *flags, env={"TENCENTCLOUD_SECRET_KEY": "", "LOCALCOS_BIN": "missing"})
    assert (listing.status, cos.exchanges) == (0, [])
    prefix = prefix_of(cos.run(*flags))
    for each in cos.exchanges:
        target = each.target.replace(prefix, "${prefix}").replace(prefix.replace("/", "%2F"), "${prefix}")
        assert each.method == "DELETE" or f"  {each.method} {target}" in listing.report


@pytest.mark.parametrize(
    ("vendor", "number", "send", "moment"),
    [
        # A terminal sends Ctrl-C to the whole process group, which includes the kit's localcos.
        ("cos", signal.SIGINT, os.killpg, "partNumber=2"),
        ("oss", signal.SIGTERM, os.kill, "partNumber=2"),
        ("cos", signal.SIGHUP, os.kill, "/?cors"),
    ],
    ids=["ctrl-c", "sigterm", "sighup-while-a-setting-is-changed"],
)
def test_interrupted_run_cleans_up(start_cloud, vendor, number, send, moment):
    cloud = start_cloud(vendor)
    before = fill_bucket(cloud, is_versioned=True)
    cloud.edit = lambda each: each.method == "PUT" and moment in each.target and send(cloud.process.pid, number)
    patterns = ("version/names-marker", "multipart/read", "setting/cors")
    outcome = cloud.run("--no-strict", "--change-settings", *(f"--only={pattern}" for pattern in patterns))
    assert outcome.status == 2
    assert "interrupted" in outcome.messages
    assert outcome.different == {}
    assert cloud.contents() == before
    with pytest.raises(ProcessLookupError):
        os.killpg(cloud.process.pid, 0)


def test_writes_whose_responses_were_lost_are_cleaned_up(cos):
    before = fill_bucket(cos, is_versioned=True)

    def drop(exchange):
        if exchange.method != "DELETE" and re.search(r"/(multipart|keys/)", exchange.target):
            exchange.status = 0

    cos.edit = drop
    outcome = cos.run("--only", "key/*", "--only", "multipart/read")
    assert outcome.status == 2
    assert "the endpoint has stopped responding" in outcome.messages
    assert cos.contents() == before


def test_objects_that_a_listing_does_not_show_yet_are_cleaned_up(cos):
    before = fill_bucket(cos, is_versioned=True)
    cos.edit = lambda each: each.target.startswith("/?versions") and each.set_body(b"<ListVersionsResult/>")
    cos.run("--only", "version/names-marker")
    assert cos.contents() == before


def test_leftovers_are_reported_and_clean_removes_them(cos):
    before = fill_bucket(cos, is_versioned=False)
    cos.control("POST", "faults", {**REFUSE_DELETES, "key": "*/digits"})
    outcome = cos.run("--only", "read/plain")
    prefix = prefix_of(outcome)
    assert outcome.status == 2
    assert f"{prefix}digits: its DELETE got 403 AccessDenied" in outcome.messages
    assert f"--clean {prefix}" in outcome.messages
    cos.control("DELETE", "faults")
    assert cos.run("--clean", prefix, answer="n\n").status == 2
    assert cos.contents() != before
    assert cos.run("--clean", prefix).status == 0
    assert cos.contents() == before


def test_keys_that_cannot_delete_store_only_one_object(cos):
    cos.control("POST", "faults", REFUSE_DELETES)
    outcome = cos.run()
    assert outcome.status == 2
    assert [each.target for each in cos.writes if each.method != "DELETE"] == [f"/{prefix_of(outcome)}probe"]


def test_bucket_with_object_lock_is_refused(cloud):
    if cloud.vendor == "cos":
        rule = "<ObjectLockEnabled>Enabled</ObjectLockEnabled>"
        rule += "<Rule><DefaultRetention><Days>1</Days></DefaultRetention></Rule>"
        cloud.configure("object-lock", f"<ObjectLockConfiguration>{rule}</ObjectLockConfiguration>")
    else:
        days = b"<RetentionPeriodInDays>1</RetentionPeriodInDays>"
        cloud.send("POST", None, b"<InitiateWormConfiguration>%b</InitiateWormConfiguration>" % days, worm="")
    outcome = cloud.run()
    assert (outcome.status, cloud.writes) == (2, [])
    assert "object lock" in outcome.messages


def test_bucket_that_replicates_is_refused(cos):
    def replicate(exchange):
        if exchange.target == "/?replication":
            exchange.status = 200
            exchange.set_body(
                b"<ReplicationConfiguration><Rule><Status>Enabled</Status></Rule></ReplicationConfiguration>"
            )

    cos.edit = replicate
    outcome = cos.run()
    assert (outcome.status, cos.writes) == (2, [])
    assert "replicates" in outcome.messages


def test_bucket_that_archives_every_object_is_refused(start_cloud):
    document = b"<CreateBucketConfiguration><StorageClass>Archive</StorageClass></CreateBucketConfiguration>"
    oss = start_cloud("oss", create=document)
    outcome = oss.run()
    assert (outcome.status, oss.writes) == (2, [])
    assert "minimum charge" in outcome.messages


def test_neither_a_redirect_nor_a_proxy_leads_to_another_address(cos):
    with socket.create_server(("127.0.0.1", 0)) as other:
        url = f"http://127.0.0.1:{other.getsockname()[1]}/"

        def redirect(exchange):
            if exchange.target.endswith("/missing"):
                exchange.status = 307
                exchange.set_header("Location", url)

        cos.edit = redirect
        outcome = cos.run("--only", "read/missing", env={"http_proxy": url, "HTTP_PROXY": url})
        assert any(endpoint.startswith("307 ") for _, endpoint, _ in outcome.different["read/missing"])
        other.setblocking(False)
        with pytest.raises(BlockingIOError):
            other.accept()


def test_localcos_gets_neither_the_real_keys_nor_the_users_settings(cos, tmp_path):
    wrapper, seen = tmp_path / "localcos", tmp_path / "seen"
    wrapper.write_text(f'#!/bin/sh\n{{ echo "$@"; env; }} >>{seen}\nexec {binary()} "$@"\n')
    wrapper.chmod(0o755)
    env = {"LOCALCOS_DATA": str(tmp_path / "data"), "LOCALCOS_SECRET_KEY": SECRET}
    assert cos.run("--localcos", wrapper, "--only", "read/missing", env=env).status == 0
    text = seen.read_text()
    assert f"--strict --appid {APPID} --bucket payroll-{APPID}" in text
    assert [private for private in (KEY_ID, SECRET, "LOCALCOS_DATA") if private in text] == []
