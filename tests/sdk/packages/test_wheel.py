"""Tests the wheel and its pytest plugin in a project that has installed them."""

import re
import textwrap

import pytest


def write_test(project, name, source):
    (project.folder / name).mkdir()
    (project.folder / name / "test_it.py").write_text(textwrap.dedent(source))
    return name


def test_wheel_installs_the_localcos_command(python_project):
    assert python_project.run("venv/bin/localcos", "--version").startswith("localcos 0.")


def test_forty_tests_share_a_bucket_name_on_three_workers(python_project):
    output = python_project.pytest("-n", "3", "-rP", "tests/test_parallel.py")
    assert "40 passed" in output
    assert len(set(re.findall(r"<localcos at \S+>", output))) == 3


def test_users_tests_pass_and_leave_no_folder(python_project, tmp_path):
    output = python_project.pytest("tests", "--ignore=tests/test_parallel.py", TMPDIR=str(tmp_path))
    assert " passed" in output
    assert list(tmp_path.glob("localcos*")) == []


def test_example_passes_alone_and_under_run(python_project):
    assert "2 passed" in python_project.pytest("example")
    output = python_project.run("venv/bin/localcos", "run", "venv/bin/pytest", "example")
    assert "2 passed" in output
    assert output.endswith("the tests' fixtures had servers of their own\n")


def test_developers_own_data_folder_and_port_are_not_used(python_project, tmp_path):
    python_project.pytest("-n", "2", "example", LOCALCOS_DATA=str(tmp_path), LOCALCOS_LISTEN="127.0.0.1:9400")
    assert list(tmp_path.iterdir()) == []


def test_failure_shows_refusals_and_cautions(python_project):
    source = """
        import requests
        from qcloud_cos import CosConfig, CosS3Client

        def test_fails(localcos):
            cos = CosS3Client(CosConfig(Region="ap-guangzhou", SecretId="AKIDlocal", SecretKey="local-secret"))
            cos.create_bucket(Bucket="b-1250000000")
            cos.put_object(Bucket="b-1250000000", Key="k", Body=b"")
            cos.get_object(Bucket="b-1250000000", Key="k")
            requests.get(cos.get_presigned_download_url(Bucket="b-1250000000", Key="k"))
            for _ in range(2):
                response = requests.get("https://b-1250000000.cos.ap-guangzhou.myqcloud.com/k")
            assert response.ok

        def test_fails_without_the_fixture():
            assert False
    """
    output = python_project.pytest(write_test(python_project, "failing", source), status=1)
    assert output.count("localcos: refusals, faults and cautions") == 1
    assert re.search(r"GetObject b-1250000000/k by anonymous: 403 AccessDenied: .*private.* \(2 times\)", output)
    assert "GetObject b-1250000000/k by root: 200: caution: " in output


def test_invalid_setting_fails_only_the_tests_that_use_the_fixture(python_project):
    folder = write_test(python_project, "wrong", "def test_asks(localcos): pass\ndef test_other(): pass")
    output = python_project.pytest(folder, "-o", "localcos_seed=missing-folder", status=1)
    assert "1 passed, 1 error" in output
    assert re.search("localcos did not start:\n.*missing-folder", output)


def test_users_type_checker_sees_the_package_types(python_project):
    (python_project.folder / "typed.py").write_text("import localcos\nlocalcos.Localcos('', '', '').fault('eror')\n")
    output = python_project.run("venv/bin/python", "-m", "mypy", "typed.py", status=1)
    assert "Literal['eror']" in output
    assert "Found 1 error" in output


def test_under_run_native_code_and_the_sdk_share_the_fixtures_server(python_project):
    source = """
        import os
        import subprocess

        import pytest
        from pyarrow.fs import S3FileSystem
        from qcloud_cos import CosConfig, CosS3Client

        from localcos import Localcos

        OUTER = Localcos(os.environ["LOCALCOS_URL"], "AKIDlocal", "local-secret")

        def write_natively(key):
            endpoint = "https://cos.ap-guangzhou.myqcloud.com"
            s3 = S3FileSystem(region="ap-guangzhou", endpoint_override=endpoint, force_virtual_addressing=True)
            with s3.open_output_stream(f"demo-1250000000/{key}") as file:
                file.write(b"native")

        def keys():
            cos = CosS3Client(CosConfig(Region="ap-guangzhou", SecretId="AKIDlocal", SecretKey="local-secret"))
            return [entry["Key"] for entry in cos.list_objects(Bucket="demo-1250000000").get("Contents", [])]

        def test_before():
            write_natively("before")

        @pytest.mark.parametrize("key", ["first", "second"])
        def test_with_the_fixture(localcos, key):
            write_natively(key)
            assert keys() == [key]
            assert any(flag.endswith(localcos.url.removeprefix("http://")) for flag in localcos.browser_args)

        @pytest.fixture(scope="session")
        def app():
            script = "read key; exec curl --noproxy '*' -s https://demo-1250000000.cos.ap-guangzhou.myqcloud.com/$key"
            with subprocess.Popen(["sh", "-c", script], stdin=subprocess.PIPE) as process:
                yield process

        def test_process_that_was_started_earlier_still_uses_the_outer_server(app, localcos):
            app.communicate(b"earlier\\n")
            assert localcos.requests() == []

        def test_after():
            write_natively("after")
            assert keys() == ["after", "before"]
            assert {request["key"] for request in OUTER.requests()} == {"before", "earlier", "after", None}
    """
    folder = write_test(python_project, "native", source)
    run = ["venv/bin/localcos", "run", "--capture", "kernel", "--bucket", "demo", "--"]
    assert "5 passed" in python_project.run(*run, "venv/bin/pytest", folder, "-o", "localcos_buckets=demo")


SESSION = ["-o", "localcos_capture=session", "-o", "localcos_buckets=demo"]


def test_session_capture_covers_imports_session_fixtures_and_their_workers(python_project):
    source = """
        import subprocess
        import sys

        import pytest
        from conftest import cos

        PUT = "from conftest import cos; cos.put_object(Bucket='demo-1250000000', Key=input(), Body=b'')"

        @pytest.fixture(scope="session")
        def worker(pytestconfig):
            folder = pytestconfig.rootpath / "whole"
            with subprocess.Popen([sys.executable, "-c", PUT], stdin=subprocess.PIPE, cwd=folder) as process:
                yield process

        def test_without_the_fixture():
            cos.head_object(Bucket="demo-1250000000", Key="at-import")

        def test_with_the_fixture(worker, localcos):
            worker.communicate(b"from-worker")
            assert [(request["key"], request["status"]) for request in localcos.requests()] == [("from-worker", 200)]
    """
    folder = write_test(python_project, "whole", source)
    conftest = """
        import os
        from qcloud_cos import CosConfig, CosS3Client

        keys = {"SecretId": os.environ["COS_SECRET_ID"], "SecretKey": os.environ["COS_SECRET_KEY"]}
        cos = CosS3Client(CosConfig(Region="ap-guangzhou", **keys))
        if "PYTEST_CURRENT_TEST" not in os.environ:
            cos.put_object(Bucket="demo-1250000000", Key="at-import", Body=b"")
    """
    (python_project.folder / folder / "conftest.py").write_text(textwrap.dedent(conftest))
    for workers in ["0", "2"]:
        assert "2 passed" in python_project.pytest(folder, *SESSION, "-n", workers, PYTEST_CURRENT_TEST=None)
    assert "COS_SECRET_ID" in python_project.pytest(folder, status=4)


def test_invalid_session_settings_are_explained(python_project):
    assert "function or session" in python_project.pytest("example", "-o", "localcos_capture=module", status=4)
    assert "missing-folder" in python_project.pytest(
        "example", *SESSION, "-o", "localcos_seed=missing-folder", status=4
    )
    assert "cannot be overridden" in python_project.pytest("tests/test_methods.py", *SESSION[:2], "-x", status=1)


def test_unset_flag_stops_the_fixture_from_changing_a_variable(python_project):
    source = """
        import os

        def test_it(localcos):
            assert [os.environ.get(name) for name in ["PYTHONPATH", "LOCALCOS_URL"]] == [None, None]
            assert os.environ["AWS_SESSION_TOKEN"] == "kept"
            assert localcos.requests() == []
    """
    setting = "localcos_args=--unset PYTHONPATH,LOCALCOS_URL,AWS_SESSION_TOKEN"
    folder = write_test(python_project, "unset", source)
    assert "1 passed" in python_project.pytest(folder, "-o", setting, AWS_SESSION_TOKEN="kept", PYTHONPATH=None)


POOLS = """
    import multiprocessing
    import os
    from concurrent.futures import ProcessPoolExecutor

    import pytest
    import requests

    CONTEXT = multiprocessing.get_context("{method}")

    def upload():
        session = requests.Session()
        session.trust_env = False
        try:
            return session.put("https://demo-1250000000.cos.ap-guangzhou.myqcloud.com/k").status_code
        except requests.ConnectionError as error:
            assert "resolution" in str(error) and "LOCALCOS_URL" not in os.environ
            return "looked up the real cloud"

    def upload_from_a_pool():
        with ProcessPoolExecutor(1, CONTEXT) as pool:
            return pool.submit(upload).result()

    @pytest.mark.parametrize("is_captured", {order})
    def test_it(request, is_captured):
        if is_captured:
            localcos = request.getfixturevalue("localcos")
            assert upload_from_a_pool() == 200
            assert len(localcos.requests()) == 1
        else:
            assert upload_from_a_pool() == "looked up the real cloud"
"""
PUBLIC_BUCKET = ["-o", "localcos_buckets=demo:public-read-write"]


@pytest.mark.parametrize("method", ["forkserver", "spawn", "fork"])
@pytest.mark.parametrize("first", [False, True], ids=["fixture second", "fixture first"])
def test_new_pool_is_captured_only_in_a_test_with_the_fixture(python_project, method, first):
    source = POOLS.format(method=method, order=[first, not first] * 2)
    folder = write_test(python_project, f"pools_{method}_{first}", source)
    assert "4 passed" in python_project.pytest(folder, *PUBLIC_BUCKET, "-W", "error::RuntimeWarning")


def test_pool_that_outlives_its_test_keeps_working_and_an_earlier_pool_causes_a_warning(python_project):
    source = """
        import multiprocessing

        POOLS = []

        def start_pool():
            POOLS.append(multiprocessing.get_context("forkserver").Pool(1))

        def test_without_the_fixture():
            start_pool()

        def test_with_the_fixture(localcos):
            start_pool()

        def test_later(localcos):
            assert [pool.apply(abs, [-1]) for pool in POOLS] == [1, 1]
    """
    output = python_project.pytest(write_test(python_project, "lasting_pools", source))
    assert "3 passed, 1 warning" in output
    assert "may reach the real cloud: ForkServerPoolWorker-1; start them inside the test" in output


def test_fixture_keeps_certifis_root_certificates_when_the_system_has_none(python_project, tmp_path):
    source = """
        import certifi
        import httpx

        def test_it(localcos):
            roots = httpx.create_ssl_context().cert_store_stats()["x509"]
            assert roots == certifi.contents().count("BEGIN CERTIFICATE") + 1
    """
    folder = write_test(python_project, "roots", source)
    assert "1 passed" in python_project.pytest(folder, SSL_CERT_DIR=str(tmp_path), SSL_CERT_FILE=None)
