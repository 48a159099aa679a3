"""Checks that bad input gets one clear message, before anything is written."""

import pytest
from cloud import HOSTS, SECRET, Cloud

from kit.bucket import Bucket, parse_bucket
from kit.console import CannotRun

SECRET_NAME = "TENCENTCLOUD_SECRET_KEY"


@pytest.fixture(scope="module")
def shared():
    with Cloud("cos") as cloud:
        yield cloud


@pytest.mark.parametrize(
    ("host", "vendor", "name", "region"),
    [
        ("a-b-1250000000.cos.ap-shanghai-fsi.myqcloud.com", "cos", "a-b-1250000000", "ap-shanghai-fsi"),
        ("a-1250000000.cos-internal.ap-beijing.tencentcos.cn", "cos", "a-1250000000", "ap-beijing"),
        ("media.oss-ap-southeast-1.aliyuncs.com", "oss", "media", "ap-southeast-1"),
        ("media.oss-cn-hangzhou-internal.aliyuncs.com", "oss", "media", "cn-hangzhou"),
    ],
)
def test_url_gives_the_vendor_the_bucket_and_the_region(host, vendor, name, region):
    assert parse_bucket(f"https://{host.upper()}/") == Bucket(vendor, name, region, host, uses_tls=True)


@pytest.mark.parametrize(
    ("url", "message"),
    [
        (f"https://{HOSTS['cos']}/folder", "no path"),
        (f"https://{HOSTS['cos']}/?q-signature=hidden", "no query"),
        (f"https://id:hidden@{HOSTS['cos']}", "must not contain keys"),
        (f"https://{HOSTS['cos']}:8443", "--connect-to"),
        (HOSTS["cos"], "must start with https://"),
        ("https://[", "malformed"),
        ("https://demo.cos.ap-beijing.myqcloud.com", "APPID"),
        ("https://cos.ap-beijing.myqcloud.com", "default domain"),
        ("https://media.oss-accelerate-overseas.aliyuncs.com", "default domain"),
        (f"https://{HOSTS['oss']}.example", "default domain"),
    ],
)
def test_bad_url_is_explained_and_not_repeated(url, message):
    with pytest.raises(CannotRun, match=message) as error:
        parse_bucket(url)
    assert "hidden" not in str(error.value)


@pytest.mark.parametrize(
    ("arguments", "env", "message"),
    [
        ([], {SECRET_NAME: f"{SECRET}\r"}, f"{SECRET_NAME} contains a space or a line break"),
        ([], {SECRET_NAME: f'"{SECRET}"'}, f"{SECRET_NAME} contains a quotation mark"),
        ([], {"TENCENTCLOUD_SESSION_TOKEN": "“a”"}, "TENCENTCLOUD_SESSION_TOKEN contains a character"),
        ([], {SECRET_NAME: ""}, f"but {SECRET_NAME} is not"),
        ([], {SECRET_NAME: "", "TENCENTCLOUD_SECRET_ID": ""}, "no keys were found"),
        ([], {"LOCALCOS_BIN": "no-such-program"}, "no-such-program was not found"),
        (["--localcos", "true"], {}, "is not a localcos"),
        (["--secret-key", SECRET], {}, "unknown argument --secret-key;"),
        (["--connect-to", "127.0.0.1"], {}, "needs HOST:PORT"),
        (["--only", "rnage/*"], {}, "no case matches"),
        (["--clean", "photos/"], {}, "the whole prefix of one run"),
        (["--clean", ""], {}, "the whole prefix of one run"),
    ],
)
def test_bad_input_is_refused_before_anything_is_sent(shared, arguments, env, message):
    shared.exchanges.clear()
    outcome = shared.run(*arguments, env=env)
    assert (outcome.status, outcome.report, shared.exchanges) == (2, "", [])
    [line] = outcome.messages.splitlines()
    assert message in line
    assert SECRET not in line


def assert_stops_at_the_first_request(cloud, message, env=None):
    cloud.exchanges.clear()
    outcome = cloud.run(env=env)
    assert (outcome.status, outcome.report, len(cloud.exchanges)) == (2, "", 1)
    assert message in outcome.messages.splitlines()[-1]


def test_wrong_keys_and_missing_bucket_stop_the_run_at_its_first_request(cloud):
    names = {"cos": ("TENCENTCLOUD_SECRET_ID", SECRET_NAME), "oss": ("OSS_ACCESS_KEY_ID", "OSS_ACCESS_KEY_SECRET")}
    id_name, secret_name = names[cloud.vendor]
    for name in (id_name, secret_name):
        assert_stops_at_the_first_request(cloud, f"check {id_name} and {secret_name}", {name: "wrong"})
    cloud.url = cloud.url.replace("payroll", "payrol")
    assert_stops_at_the_first_request(cloud, "404 NoSuchBucket; check the bucket's name")
