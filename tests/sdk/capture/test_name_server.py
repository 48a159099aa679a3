"""`--dns`, as dig and the C library see it from this machine and from another."""

import contextlib

from capture.world import GLIBC, LISTING, MUSL, SERVICE, STORAGE, finish
from support.names import resolving
from support.network import SUBNET, ip
from support.server import Server, binary

HERE = f"{SUBNET}.1"


@contextlib.contextmanager
def serving(machine, dns, listen="0.0.0.0:80"):
    server = Server([*machine, binary(), "--listen", listen, "--dns", dns, "--bucket", "demo:public-read"])
    try:
        yield server
    finally:
        server.stop()


def dig(*arguments, prefix=()):
    return finish(*prefix, "dig", "+tries=1", "+noall", "+comments", "+answer", *arguments).stdout


def test_each_client_gets_the_address_that_it_can_reach(etc, name_server, far):
    with serving(resolving(etc), "0.0.0.0:5353"):
        for transport in ["+notcp", "+tcp"]:
            assert dig("-p5353", f"@{HERE}", transport, STORAGE, prefix=far.enter).split()[-1] == HERE
            assert dig("-p5353", "@127.0.0.1", transport, STORAGE).split()[-1] == "127.0.0.1"
    assert name_server.asked == []


def test_other_names_are_forwarded(etc, name_server, far, tmp_path):
    name_server.addresses["db.rds.aliyuncs.com"] = SERVICE
    (own := tmp_path / "own").mkdir()
    with serving(resolving(etc), HERE):
        assert dig(f"@{HERE}", "db.rds.aliyuncs.com", prefix=far.enter).split()[-1] == SERVICE
        assert "NXDOMAIN" in dig(f"@{HERE}", "missing.test", prefix=far.enter)
        assert "NOERROR" in dig(f"@{HERE}", "db.rds.aliyuncs.com", "SSHFP", prefix=far.enter)
        for fetch in [GLIBC, MUSL]:
            assert LISTING in finish(*far.enter, *resolving(own, nameserver=HERE), fetch, STORAGE, "80").stdout


def test_client_with_a_public_address_is_refused(etc, name_server, far):
    ip("address add 203.0.113.1/24 dev compose")
    ip("address add 203.0.113.2/24 dev eth0", far.enter)
    with serving(resolving(etc), "0.0.0.0:5353") as server:
        for transport in ["+notcp", "+tcp"]:
            assert "REFUSED" in dig("-p5353", "@203.0.113.1", transport, "service.test", prefix=far.enter)
        server.expect_log("203.0.113.2")
    assert name_server.asked == []


def test_server_that_is_its_own_upstream_fails_at_once(etc):
    with serving(resolving(etc, nameserver="127.0.0.9"), "0.0.0.0:53") as server:
        assert "SERVFAIL" in dig("@127.0.0.1", "+time=2", "service.test")
        server.expect_log("cannot forward")
