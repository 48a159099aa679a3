"""Covers bucket settings. A case that names a `setting` runs only with `--change-settings`.

Each setting here can be deleted again, grants no right to write, and deletes no object.
"""

from __future__ import annotations

import json
from collections.abc import Iterator

from kit.bucket import Vendor
from kit.case import Case, get, put, put_setting
from kit.cases.objects import CONTENT, DIGITS, public
from kit.request import ANONYMOUS

_ORIGIN = "https://conformance.example"
_CORS = f"""<CORSConfiguration><CORSRule>
<AllowedOrigin>{_ORIGIN}</AllowedOrigin><AllowedMethod>GET</AllowedMethod><ExposeHeader>ETag</ExposeHeader>
</CORSRule></CORSConfiguration>"""
_RESPONSE_CONTROL = """<ResponseControlConfiguration>
<ControlParamList><Param>response-content-language</Param></ControlParamList>
</ResponseControlConfiguration>"""
_WEBSITE = """<WebsiteConfiguration>
<IndexDocument><Suffix>conformance-index.html</Suffix><SupportSubDir>true</SupportSubDir></IndexDocument>
<ErrorDocument><Key>${prefix}site/error.html</Key></ErrorDocument>
<RoutingRules><RoutingRule><RuleNumber>1</RuleNumber>
<Condition><KeyPrefixEquals>${prefix}site/moved</KeyPrefixEquals></Condition>
<Redirect><RedirectType>External</RedirectType><Protocol>https</Protocol><HostName>conformance.example</HostName>
<HttpRedirectCode>302</HttpRedirectCode></Redirect>
</RoutingRule></RoutingRules>
</WebsiteConfiguration>"""


def cases(vendor: Vendor) -> Iterator[Case]:
    reads = [get(key, {"Origin": _ORIGIN}) for key in ("digits", "missing")]
    yield Case("setting/cors", [put_setting("cors", _CORS.encode()), *reads], [DIGITS], setting="cors")
    yield from _cos_cases() if vendor == "cos" else [_website()]


def _cos_cases() -> Iterator[Case]:
    for query in ({"strict-signature": ""}, {"response-control": ""}, {"intelligent-tiering": "", "id": "conformance"}):
        yield Case(f"unset/{next(iter(query))}", [get(None, query=query)])

    read = get("public", query={"response-content-language": "fr"}, auth=ANONYMOUS)
    requests = [put_setting("response-control", _RESPONSE_CONTROL.encode()), read]
    yield Case("setting/response-control", requests, [public("cos")], setting="response-control")

    conditions = {"key": {"string_equal": {"cos:unknown": "a"}}, "operator": {"unknown": {"cos:prefix": "a"}}}
    for name, condition in conditions.items():
        # If the cloud accepts this policy, it only denies the reading of one key that does not exist.
        statement = {
            "effect": "deny",
            "principal": {"qcs": ["qcs::cam::anyone:anyone"]},
            "action": ["name/cos:GetObject"],
            "resource": ["qcs::cos:${region}:uid/${appid}:${bucket}/${prefix}denied"],
            "condition": condition,
        }
        policy = json.dumps({"version": "2.0", "statement": [statement]}).encode()
        yield Case(f"setting/policy-unknown-{name}", [put_setting("policy", policy)], setting="policy")

    tags = b"<Tagging><TagSet><Tag><Key>conformance</Key><Value>1</Value></Tag></TagSet>%b</Tagging>" % (b" " * 2**21)
    yield Case("setting/large-document", [put_setting("tagging", tags)], setting="tagging")


def _website() -> Case:
    pages = [put(f"site/{name}", CONTENT + name.encode()) for name in ("conformance-index.html", "error.html")]
    reads = [get(f"site/{key}") for key in ("", "missing", "moved")]
    return Case("setting/website", [*pages, put_setting("website", _WEBSITE.encode()), *reads], setting="website")
