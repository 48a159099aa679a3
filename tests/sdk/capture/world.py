"""What the tests of this suite share: a command under `run`, and servers to tell apart."""

import contextlib
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from support.server import PATIENCE, binary
from support.unprivileged import CACHE_DIR

BUILT = CACHE_DIR / "capture"
GLIBC, MUSL = BUILT / "fetch-glibc", BUILT / "fetch-musl"
STORAGE = "demo-1250000000.cos.ap-guangzhou.myqcloud.com"
LISTING = "<Name>demo-1250000000</Name>"
DECOY, SERVICE = "127.0.0.2", "127.0.0.3"
HOOKS = ["--capture", "hooks"]
NO_PROXY = ["env", *(f"--unset={name}" for name in ("HTTP_PROXY", "HTTPS_PROXY", "http_proxy", "https_proxy"))]
RESOLVED = {"*.myqcloud.com": DECOY, "service.test": SERVICE}


def localcos_run(*flags):
    return [binary(), "run", "--bucket", "demo:public-read", *flags, "--"]


def finish(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)


@contextlib.contextmanager
def web_server(address, text, port=80):
    """Answers every GET and PUT with `text`, and yields the list of hosts that it was asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.headers["Host"])
            self.send_response(200)
            self.send_header("Content-Length", str(len(text)))
            self.end_headers()
            self.wfile.write(text.encode())

        def do_PUT(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((address, port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield asked
        finally:
            server.shutdown()
