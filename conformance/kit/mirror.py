"""Gives the local bucket the real bucket's settings, so that those settings do not show as differences."""

from __future__ import annotations

from kit.case import get, put_setting
from kit.client import Client
from kit.request import Request
from kit.response import Response
from kit.survey import Survey

# Block Public Access comes first, because a public ACL depends on it.
_COPIED = (
    "publicAccessBlock",
    "versioning",
    "cors",
    "encryption",
    "intelligenttiering",
    "lifecycle",
    "referer",
    "response-control",
    "strict-signature",
)
# These settings name other accounts or other hosts, which localcos does not have.
_NOT_COPIED = ("origin", "policy", "website")


def mirror(real: Survey, local: Client) -> list[str]:
    """Returns notes for the report, about each setting that was copied or that may cause differences."""
    writes = {}
    for name in filter(real.has, _COPIED):
        # Writing a default is not harmless. For example, localcos enforces Block Public Access once it has been set.
        if _values(real.settings[name]) not in ([], _values(local.send(get(None, query={name: ""})))):
            writes[name] = put_setting(name, real.settings[name].body)
    if real.text("intelligenttiering", "Status") != "Enabled":
        writes.pop("intelligenttiering", None)
    if _is_public(real):
        writes["acl"] = Request("PUT", None, {"x-*-acl": "public-read"}, {"acl": ""})
    copied = [name for name, request in writes.items() if local.send(request).is_success]
    not_copied = [*(name for name in writes if name not in copied), *filter(real.has, _NOT_COPIED)]
    unread = [name for name, response in real.settings.items() if response.status in (0, 403)]
    notes = {
        "These settings were copied to localcos": copied,
        "These settings were not copied to localcos, and may cause differences": not_copied,
        "These settings could not be read, and may cause differences": unread,
    }
    return [f"{text}: {', '.join(names)}." for text, names in notes.items() if names]


def _values(response: Response) -> list[tuple[str, str]]:
    elements = [] if response.document is None else response.document.iter()
    return [(element.tag, element.text.strip()) for element in elements if element.text and element.text.strip()]


def _is_public(real: Survey) -> bool:
    """COS lists a grant to the group of all users, and OSS names a canned ACL."""
    for grant in real.settings["acl"].elements("Grant"):
        text = "".join(grant.itertext())
        is_for_everyone = "AllUsers" in text or "anyone" in text
        if "public-read" in text or (is_for_everyone and grant.findtext("Permission") in ("READ", "FULL_CONTROL")):
            return True
    return False
