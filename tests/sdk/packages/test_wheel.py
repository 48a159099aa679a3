"""The wheel and its pytest plugin."""

import re
import textwrap


def write_test(project, name, source):
    (project.folder / name).mkdir()
    (project.folder / name / "test_it.py").write_text(textwrap.dedent(source))
    return name


def test_binary_is_a_command(python_project):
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
    assert "2 passed" in python_project.run("venv/bin/localcos", "run", "venv/bin/pytest", "example")


def test_developers_own_data_folder_and_port_are_left_alone(python_project, tmp_path):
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
            for _ in range(2):
                answer = requests.get("https://b-1250000000.cos.ap-guangzhou.myqcloud.com/k")
            assert answer.ok

        def test_fails_without_it():
            assert False
    """
    output = python_project.pytest(write_test(python_project, "failing", source), status=1)
    assert output.count("localcos: refusals, faults and cautions") == 1
    assert re.search(r"GetObject b-1250000000/k by anonymous: 403 AccessDenied: .*private.* \(2 times\)", output)
    assert "GetObject b-1250000000/k by root: 200: caution: " in output


def test_wrong_setting_fails_only_the_tests_that_ask(python_project):
    folder = write_test(python_project, "wrong", "def test_asks(localcos): pass\ndef test_other(): pass")
    output = python_project.pytest(folder, "-o", "localcos_seed=missing-folder", status=1)
    assert "1 passed, 1 error" in output
    assert re.search("localcos did not start:\n.*missing-folder", output)


def test_types_reach_the_users_checker(python_project):
    (python_project.folder / "typed.py").write_text("import localcos\nlocalcos.Localcos('', '', '').fault('eror')\n")
    output = python_project.run("venv/bin/python", "-m", "mypy", "typed.py", status=1)
    assert "Literal['eror']" in output
    assert "Found 1 error" in output
