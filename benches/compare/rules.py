"""Measures how much 1,000 fault rules or lifecycle rules slow a GET that none of them matches."""

import base64
import hashlib
import json
from collections.abc import Callable
from contextlib import closing

from .load import Load, drive
from .report import ratio, row, table
from .servers import Server, running
from .signing import SECRET
from .throughput import KIB, Plan

RULES = 1000
KEY = "photos/2030/cat.jpg"
# The object has nine of the ten tags that each rule asks for.
TAGS = [(f"tag-{number}", "shared") for number in range(9)]

# Each function returns the conditions of the rule that has the given number.
FAULT_RULES: dict[str, Callable[[int], dict[str, str]]] = {
    "fault rules for other keys": lambda number: {"key": f"photos/{number}/*"},
    "fault rules that search the key": lambda number: {"key": f"*/other-{number}/*"},
    "fault rules for another operation": lambda number: {"operation": "PutObject", "bucket": f"bench*{number}"},
}
LIFECYCLE_FILTERS: dict[str, Callable[[int], str]] = {
    "lifecycle rules for other prefixes": lambda number: f"<Prefix>photos/{number}/</Prefix>",
    "lifecycle rules with ten tags": lambda number: _all_tags([*TAGS, ("last", str(number))]),
    "lifecycle rules for larger objects": lambda number: (
        f"<ObjectSizeGreaterThan>{4 * KIB + number}</ObjectSizeGreaterThan>"
    ),
}


def _all_tags(tags: list[tuple[str, str]]) -> str:
    return f"<And>{''.join(f'<Tag><Key>{key}</Key><Value>{value}</Value></Tag>' for key, value in tags)}</And>"


def _add_fault_rules(server: Server, conditions: Callable[[int], dict[str, str]]) -> None:
    headers = {"Authorization": f"Bearer {SECRET}", "Content-Type": "application/json"}
    with closing(server.connect()) as connection:
        for number in range(RULES):
            rule = {**conditions(number), "fault": {"kind": "reset"}}
            connection.request("POST", "/_localcos/faults", json.dumps(rule), headers)
            response = connection.getresponse()
            body = response.read()
            if response.status // 100 != 2:
                raise RuntimeError(f"a fault rule was refused: {body!r}")


def _set_lifecycle(server: Server, conditions: Callable[[int], str]) -> None:
    action = "<Status>Enabled</Status><Expiration><Days>30</Days></Expiration>"
    rules = "".join(f"<Rule><Filter>{conditions(number)}</Filter>{action}</Rule>" for number in range(RULES))
    document = f"<LifecycleConfiguration>{rules}</LifecycleConfiguration>".encode()
    digest = base64.b64encode(hashlib.md5(document).digest()).decode()
    server.call("PUT", "?lifecycle", document, {"Content-MD5": digest})


def _prepare(server: Server) -> Load:
    server.call("PUT", KEY, bytes(4 * KIB), {"x-cos-tagging": "&".join(f"{key}={value}" for key, value in TAGS)})
    return Load([server.request_headers("GET", KEY)], 64, response_size=4 * KIB)


def beside_rules(plan: Plan) -> None:
    table("A GET of one key beside 1,000", "Ratio of its processor time to a plain GET's")
    with running("localcos") as plain:
        plain_load = _prepare(plain)
        for name in [*FAULT_RULES, *LIFECYCLE_FILTERS]:
            with running("localcos") as server:
                load = _prepare(server)
                if name in FAULT_RULES:
                    _add_fault_rules(server, FAULT_RULES[name])
                else:
                    _set_lifecycle(server, LIFECYCLE_FILTERS[name])
                with_rules, without = [], []
                for _ in range(plan.rounds):
                    with_rules.append(drive(server, load, 1).processor_time)
                    without.append(drive(plain, plain_load, 1).processor_time)
                row(name, ratio(with_rules, without))
