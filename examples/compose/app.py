"""Lists a bucket as links that open in the host's browser. compose.yaml, at the root, runs it."""

import html
import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from qcloud_cos import CosConfig, CosS3Client  # type: ignore[import-untyped]

BUCKET = os.environ["COS_BUCKET"]
BROWSER_URL = os.environ.get("COS_BROWSER_URL")

# As in production: HTTPS and the real host names.
client = CosS3Client(
    CosConfig(Region="ap-guangzhou", SecretId=os.environ["COS_SECRET_ID"], SecretKey=os.environ["COS_SECRET_KEY"])
)


def browser_url(key: str) -> str:
    """Outside the containers the real host leads to the cloud. --host-alias lets us swap it and keep the signature."""
    signed: str = client.get_presigned_url(Bucket=BUCKET, Key=key, Method="GET", Expired=3600)
    if BROWSER_URL is None:
        return signed
    return BROWSER_URL + urlsplit(signed)._replace(scheme="", netloc="").geturl()


def page() -> str:
    keys = [entry["Key"] for entry in client.list_objects(Bucket=BUCKET).get("Contents", [])]
    items = "".join(f'<li><a href="{html.escape(browser_url(key))}">{html.escape(key)}</a></li>' for key in keys)
    return f"<!doctype html><title>{BUCKET}</title><h1>{BUCKET}</h1><ul>{items}</ul>"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        if self.path != "/":
            self.send_error(404)
            return
        body = page().encode()
        self.send_response(200)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


if __name__ == "__main__":
    with ThreadingHTTPServer(("0.0.0.0", 8000), Handler) as server:
        print("listening on http://localhost:8000", flush=True)
        server.serve_forever()
