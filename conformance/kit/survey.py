"""Checks that the real bucket is safe to use, and reads the settings that affect its responses. It writes nothing."""

from __future__ import annotations

from dataclasses import dataclass

from kit.bucket import Vendor
from kit.case import Condition, get, head
from kit.client import Client
from kit.console import CannotRun
from kit.placeholders import fill
from kit.request import Request
from kit.response import Response

_SETTINGS: dict[Vendor, str] = {
    "cos": "versioning acl cors encryption intelligenttiering lifecycle object-lock origin policy referer replication"
    " response-control strict-signature tagging",
    "oss": "versioning acl bucketInfo cors encryption lifecycle policy publicAccessBlock referer replication website"
    " worm",
}
_LISTING = get(None, query={"prefix": "${prefix}", "max-keys": "1"})


@dataclass(frozen=True)
class Survey:
    # The response to a GET of each setting, by its sub-resource.
    settings: dict[str, Response]
    is_multi_az: bool

    @property
    def versioning(self) -> str:
        """Is `Enabled`, `Suspended` or empty."""
        return self.text("versioning", "Status")

    def text(self, setting: str, element: str) -> str:
        return self.settings[setting].text(element) if self.has(setting) else ""

    def has(self, setting: str) -> bool:
        return setting in self.settings and self.settings[setting].is_success

    def lacks(self, setting: str) -> bool:
        """A setting that the keys may not read is neither known to exist nor known to be missing."""
        return self.settings[setting].status == 404

    def conditions(self) -> set[Condition]:
        holds = {
            Condition.VERSIONING: self.versioning == "Enabled",
            Condition.NO_VERSIONING: not self.versioning,
            Condition.MULTI_AZ: self.is_multi_az,
            Condition.SINGLE_AZ: not self.is_multi_az,
            Condition.NO_TIERING: self.text("intelligenttiering", "Status") != "Enabled",
        }
        return {condition for condition, is_true in holds.items() if is_true}


def survey_requests(vendor: Vendor) -> list[Request]:
    return [_LISTING, head(None), *(get(None, query={name: ""}) for name in _SETTINGS[vendor].split())]


def survey(client: Client) -> Survey:
    listing, bucket, *reads = survey_requests(client.bucket.vendor)
    _check_access(client, client.send(fill(listing, client, {})))
    is_multi_az = client.send(bucket).header("x-cos-bucket-az-type") == "MAZ"
    found = Survey({next(iter(read.query)): client.send(read) for read in reads}, is_multi_az)
    if not found.has("versioning"):
        raise CannotRun(
            f"reading the bucket's versioning status got {found.settings['versioning'].summary}, and the clean-up"
            " depends on that status; allow these keys to call GetBucketVersioning"
        )
    return found


def check_is_safe(found: Survey) -> None:
    if found.text("object-lock", "ObjectLockEnabled") == "Enabled" or found.text("worm", "State"):
        problem = "has object lock (WORM), so the kit could not delete its objects"
    elif found.has("replication") and found.settings["replication"].elements("Rule"):
        problem = "replicates to another bucket, where the kit could not delete the copies"
    elif found.text("bucketInfo", "StorageClass") not in ("", "Standard"):
        problem = "has a default storage class other than Standard, so every object would have a minimum charge"
    else:
        return
    raise CannotRun(f"the bucket {problem}; nothing was written; use another bucket")


def _check_access(client: Client, response: Response) -> None:
    if response.is_success and response.elements("ListBucketResult"):
        return
    code, keys = response.text("Code"), client.keys.source
    if not response.status:
        advice = "check the URL and the network; the kit does not use a proxy"
    elif code == "NoSuchBucket":
        advice = "check the bucket's name and region in the URL"
    elif response.text("Endpoint") or 300 <= response.status < 400:
        advice = "the bucket may be in another region, and the kit follows no redirect; check the region in the URL"
    elif code == "RequestTimeTooSkewed" or "Request has expired" in response.text("Message"):
        advice = "check this computer's clock"
    elif code in ("InvalidAccessKeyId", "SignatureDoesNotMatch") or "Token" in code:
        advice = f"the keys are wrong or have expired; check {keys}"
    elif response.status == 403:
        advice = f"allow the keys in {keys} to list, read, write and delete objects"
    else:
        advice = "check that the URL leads to a bucket"
    raise CannotRun(f"listing {client.bucket.url} got {response.summary}; {advice}")
