"""Programs that know a bucket only by its custom domain, over HTTPS."""

import pytest

from clients.programs import captures, go, java, node, python

CONFIG = """
[buckets.demo]
domains = ["static.shop.example"]

[buckets."oss://media"]
domains = ["media.shop.example"]
"""
PROGRAMS = {
    "java-oss": java("OssDomainApp", "oss"),
    "go-cos": go("cosdomain"),
    "node-ali-oss": node("ali-oss-domain", "oss"),
    "python-cos": python("cos_domain"),
    "python-oss2": python("oss2_domain", "oss"),
}


@pytest.mark.parametrize(("name", "mode"), captures(PROGRAMS))
def test_program_puts_and_gets_through_a_declared_domain(user, name, mode):
    ran = user.run(mode, PROGRAMS[name].command, config=CONFIG)

    assert ran.stdout == "hello\n"
    assert ran.requests() == PROGRAMS[name].requests()
