"""Stands in for a real bucket, and runs the kit against it.

The kit connects to a relay in front of a localcos. The relay records each request, and lets a test change a response.
"""

import http.client
import json
import os
import re
import subprocess
import threading
import urllib.request
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from kit.bucket import parse_bucket
from kit.case import put_setting
from kit.client import Client
from kit.keys import Keys
from kit.request import Request
from support.guide import REPO_DIR
from support.server import TIMEOUT_SECONDS, Server, binary

PYTHON = REPO_DIR / "target/sdk/conformance/python3.9/bin/python"
KEY_ID, SECRET, APPID = "AKIDofTheOwner", "secret/of+theOwner", "1309876543"
HOSTS = {"cos": f"payroll-{APPID}.cos.ap-shanghai.myqcloud.com", "oss": "payroll.oss-cn-beijing.aliyuncs.com"}
VARIABLES = {
    "cos": {"TENCENTCLOUD_SECRET_ID": KEY_ID, "TENCENTCLOUD_SECRET_KEY": SECRET},
    "oss": {"OSS_ACCESS_KEY_ID": KEY_ID, "OSS_ACCESS_KEY_SECRET": SECRET},
}
VERSIONING = "<VersioningConfiguration><Status>{}</Status></VersioningConfiguration>"


@dataclass
class Exchange:
    method: str
    target: str
    request_headers: dict[str, str]
    status: int
    reason: str
    headers: list[tuple[str, str]]
    body: bytes

    def set_header(self, name, value):
        """Replaces the header, or removes it if the value is None."""
        self.headers = [header for header in self.headers if header[0].lower() != name.lower()]
        self.headers += [] if value is None else [(name, value)]

    def set_body(self, body):
        self.body = body
        self.set_header("Content-Length", str(len(body)))


@dataclass
class Outcome:
    status: int
    report: str
    messages: str

    @property
    def same(self):
        return set(re.findall(r"^SAME (\S+)$", self.report, re.MULTILINE))

    @property
    def different(self):
        """Maps each case of a `--verbose` report to its differences, each as (subject, endpoint, localcos)."""
        blocks = re.findall(r"^DIFFERENT (\S+)\n((?:  .*\n)+)", self.report, re.MULTILINE)
        return {name: set(re.findall(r"    (.+)\n +endpoint: (.*)\n +localcos: (.*)", text)) for name, text in blocks}


def start_kit(*arguments, env, **options):
    return subprocess.Popen(
        [PYTHON, "conformance", *arguments],
        cwd=REPO_DIR,
        env={name: os.environ[name] for name in ("PATH", "LOCALCOS_BIN")} | {"PYTHONDONTWRITEBYTECODE": "1"} | env,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def finish(process, answer=""):
    try:
        report, messages = process.communicate(answer, 4 * TIMEOUT_SECONDS)
    finally:
        process.kill()
    assert "Traceback" not in messages, messages
    return Outcome(process.returncode, report, messages)


class Cloud:
    def __init__(self, vendor, *flags, create=b""):
        self.vendor = vendor
        self.url = f"http://{HOSTS[vendor]}"
        account = ["--secret-id", KEY_ID, "--secret-key", SECRET, "--appid", APPID]
        self.server = Server([binary(), "--listen", "127.0.0.1:0", "--restore-delay", "1h", *account, *flags])
        self.owner = Client(parse_bucket(self.url), Keys(KEY_ID, SECRET), "", ("127.0.0.1", self.server.port))
        self.exchanges = []
        # The relay calls this function with each exchange, before it passes the response on.
        self.edit = lambda exchange: None
        self.process = None
        self._relay = ThreadingHTTPServer(("127.0.0.1", 0), _Relay)
        self._relay.cloud = self
        self.address = f"127.0.0.1:{self._relay.server_port}"
        threading.Thread(target=self._relay.serve_forever, args=[0.01], daemon=True).start()
        self.send("PUT", None, create)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._relay.shutdown()
        self._relay.server_close()
        self.owner.close()
        self.server.stop()

    def run(self, *arguments, env=None, answer=None):
        """Runs the kit. It gets `--yes` unless there is an answer for its question."""
        flags = ["--connect-to", self.address, "--settle", "0", *(["--yes"] if answer is None else []), *arguments]
        self.process = start_kit(self.url, *flags, env=VARIABLES[self.vendor] | (env or {}), process_group=0)
        return finish(self.process, answer or "")

    def send(self, method, key, body=b"", headers=None, **query):
        response = self.owner.send(Request(method, key, headers or {}, query, body))
        assert response.is_success, response
        return response

    def configure(self, name, document):
        response = self.owner.send(put_setting(name, document.encode()))
        assert response.is_success, response

    def control(self, method, route, body=None):
        data = None if body is None else json.dumps(body).encode()
        url, headers = f"{self.server.url}/_localcos/{route}", {"Authorization": f"Bearer {SECRET}"}
        with urllib.request.urlopen(urllib.request.Request(url, data, headers, method=method)) as response:
            return response.read()

    def contents(self):
        """Returns every version, upload and setting of the bucket, in a form that can be compared."""
        names = "versions uploads versioning acl cors lifecycle policy response-control tagging website"
        responses = {name: self.owner.send(Request("GET", None, query={name: ""})) for name in names.split()}
        return {name: response.body if response.is_success else response.status for name, response in responses.items()}

    @property
    def writes(self):
        return [exchange for exchange in self.exchanges if exchange.method not in ("GET", "HEAD")]


class _Relay(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self):
        cloud = self.server.cloud
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        upstream = http.client.HTTPConnection(cloud.server.address, timeout=TIMEOUT_SECONDS)
        upstream.putrequest(self.command, self.path, skip_host=True, skip_accept_encoding=True)
        for name, value in self.headers.items():
            upstream.putheader(name, value)
        upstream.endheaders(body)
        reply = upstream.getresponse()
        response = (reply.status, reply.reason, reply.getheaders(), reply.read())
        upstream.close()
        exchange = Exchange(self.command, self.path, dict(self.headers), *response)
        cloud.exchanges.append(exchange)
        cloud.edit(exchange)
        # A test sets the status to 0 to drop the connection.
        if not exchange.status:
            self.close_connection = True
            return
        self.send_response_only(exchange.status, exchange.reason)
        for name, value in exchange.headers:
            self.send_header(name, value)
        self.end_headers()
        if reply.chunked and self.command != "HEAD":
            self.wfile.write(b"%x\r\n%b\r\n0\r\n\r\n" % (len(exchange.body), exchange.body))
        else:
            self.wfile.write(exchange.body)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay
