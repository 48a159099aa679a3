"""Chooses the cases of a run, and tells the user what the run will send."""

from __future__ import annotations

import re
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from kit.bucket import Bucket, Vendor
from kit.case import Case, Condition, put
from kit.cases import all_cases
from kit.console import CannotRun, count
from kit.request import Request
from kit.survey import survey_requests

# The kit stores and deletes this object first, to learn whether it can clean up.
PROBE = put("probe", b"probe")

# Most responses are tiny, but a server that ignores `partNumber` or `Range` sends the multipart object five times.
_DOWNLOAD_MIB = 6
_FLAGS = {Condition.CHANGE_SETTINGS, Condition.IMAGES}


def new_prefix() -> str:
    return f"localcos-conformance-{secrets.token_hex(8)}/"


def parse_prefix(text: str) -> str:
    """Accepts only a prefix that the kit could have chosen, so that `--clean` cannot delete a user's objects."""
    if not re.fullmatch(r"localcos-conformance-[0-9a-f]{16}/?", text):
        raise CannotRun("--clean needs the whole prefix of one run, such as localcos-conformance-0123456789abcdef/")
    return text.rstrip("/") + "/"


def select_cases(vendor: Vendor, only: Sequence[str], skip: Sequence[str]) -> list[Case]:
    """Returns the chosen cases, each after the cases that it needs."""
    cases = all_cases(vendor)
    for pattern in (*only, *skip):
        if not any(fnmatchcase(case.name, pattern) for case in cases):
            raise CannotRun(f"no case matches {pattern!r}; --dry-run lists the cases")

    def is_skipped(case: Case) -> bool:
        return any(fnmatchcase(case.name, pattern) for pattern in skip) or any(map(is_skipped, case.needs))

    def with_needs(case: Case) -> list[Case]:
        return [*(each for needed in case.needs for each in with_needs(needed)), case]

    wanted = [case for case in cases if any(fnmatchcase(case.name, pattern) for pattern in only or ["*"])]
    chosen = {each.name: each for case in wanted if not is_skipped(case) for each in with_needs(case)}
    if not chosen:
        raise CannotRun("--skip leaves no case to run")
    return list(chosen.values())


@dataclass(frozen=True)
class Plan:
    bucket: Bucket
    prefix: str
    address: tuple[str, int] | None
    cases: Sequence[Case]
    # The conditions that the user's flags have made true.
    flags: set[Condition]

    @property
    def possible_cases(self) -> list[Case]:
        """The cases that the flags allow. The bucket's settings may rule out more, but they have not been read yet."""
        return [case for case in self.cases if _FLAGS.intersection(case.all_conditions) <= self.flags]

    @property
    def requests(self) -> list[Request]:
        of_cases = [request for case in self.possible_cases for request in case.requests]
        return [*survey_requests(self.bucket.vendor), PROBE, *of_cases]

    def summary(self) -> str:
        requests, cases = self.requests, self.possible_cases
        writes = sum(request.is_write for request in requests)
        settings = ", ".join(sorted({f"?{case.setting}" for case in cases if case.setting}))
        is_public = any("public-read" in request.headers.values() for request in requests)
        through = f", through {self.address[0]}:{self.address[1]}" if self.address else ""
        lines = [
            f"Endpoint:  {self.bucket.url}{through}",
            f"Prefix:    {self.prefix}",
            f"Requests:  up to {len(requests):,} in {count(len(cases), 'case')},"
            f" and up to about {writes + 8} more to clean up",
            f"Traffic:   up to {sum(len(request.body) for request in requests):,} bytes of uploads,"
            f" and up to about {_DOWNLOAD_MIB} MiB of downloads",
            "Cost:      the vendor bills the requests and the traffic",
            *(f"           {case.name}: {case.cost}" for case in cases if case.cost),
            f"Settings:  {settings} will be set and then removed, each only if the bucket does not have it"
            if settings
            else "Settings:  no bucket setting will be changed",
            *(["Access:    a few of the kit's own objects will be publicly readable"] if is_public else []),
            "Clean-up:  everything under the prefix will be deleted, also after Ctrl-C or an error",
        ]
        return "\n".join(lines)

    def listing(self) -> Iterator[str]:
        vendor = self.bucket.vendor
        yield "Before the cases"
        yield from (f"  {request.describe(vendor)}" for request in (*survey_requests(vendor), PROBE))
        yield "  The clean-up, as below"
        for case in self.possible_cases:
            needs = " and ".join(condition.value for condition in case.all_conditions if condition not in _FLAGS)
            yield f"{case.name} (needs {needs})" if needs else case.name
            yield from (f"  {request.describe(vendor)}" for request in case.requests)
            yield from [f"  DELETE /?{case.setting}"] if case.setting else []
        yield "The clean-up"
        yield "  GET /?uploads&prefix=${prefix}"
        yield "  GET /?max-keys=1000&prefix=${prefix}, or GET /?versions&prefix=${prefix} if the bucket has versions"
        yield "  DELETE for each upload, object, version and delete marker under the prefix"
        yield "  Both listings again"
