"""Carries out a plan that the user has agreed to, and makes sure that the clean-up follows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from kit.case import Condition
from kit.cleanup import Cleaner
from kit.client import Client
from kit.compare import Comparer
from kit.console import CannotRun, say
from kit.interrupts import Interrupts
from kit.local import Localcos, local_client
from kit.masking import Masker
from kit.mirror import mirror
from kit.plan import PROBE, Plan
from kit.runner import Result, Runner, Side
from kit.survey import Survey, check_is_safe, survey


@dataclass
class Findings:
    """What a run has found so far. The caller keeps this object, so that it can report a run that ends early."""

    heading: list[str] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)


def run(plan: Plan, real: Client, localcos: Localcos, settle_seconds: float, findings: Findings) -> None:
    found = survey(real)
    check_is_safe(found)
    interrupts = Interrupts()
    has_versions = bool(found.versioning)
    conditions = found.conditions() | plan.flags | (set() if real.keys.token else {Condition.PERMANENT_KEY})
    with local_client(localcos, plan.bucket, plan.prefix, found.is_multi_az) as local:
        findings.heading = [*_heading(plan, found, localcos), *mirror(found, local)]
        masker = Masker(plan.bucket, plan.prefix, [real.keys, local.keys])
        comparer = Comparer(masker, (request.body for request in plan.requests))
        interrupts.check()
        with _cleaning(real, has_versions):
            if not (response := real.send(PROBE)).is_success:
                raise CannotRun(f"storing an object got {response.summary}; allow the keys to write objects")
        with _cleaning(real, has_versions) as cleaner:
            sides = Side("the endpoint", real, cleaner), Side("localcos", local, Cleaner(local, has_versions))
            runner = Runner(*sides, found, conditions, comparer, interrupts, settle_seconds)
            for number, case in enumerate(plan.cases, 1):
                findings.results.append(runner.run(case))
                if number % 50 == 0:
                    say(f"{number} of {len(plan.cases)} cases are done.")
        say("The clean-up is complete.")


def clean_only(real: Client) -> None:
    """Removes what an earlier run has left under the client's prefix."""
    with _cleaning(real, bool(survey(real).versioning)):
        pass
    say("The clean-up is complete.")


@contextmanager
def _cleaning(real: Client, has_versions: bool) -> Iterator[Cleaner]:
    cleaner = Cleaner(real, has_versions)
    try:
        yield cleaner
    finally:
        try:
            left = cleaner.clean()
        except KeyboardInterrupt:
            left = ["anything under the prefix", *(f"the bucket's setting ?{name}" for name in cleaner.settings)]
        if left:
            lines = "".join(f"\n  {line}" for line in left)
            advice = f"Remove any setting yourself. To remove the objects, run the kit with --clean {real.prefix}"
            raise CannotRun(f"the clean-up could not remove:{lines}\n{advice}")


def _heading(plan: Plan, found: Survey, localcos: Localcos) -> list[str]:
    mode = "with --strict" if localcos.is_strict else "in its default mode"
    kind = "multi-AZ bucket" if found.is_multi_az else "bucket"
    return [
        f"This report compares {localcos.version} {mode} and one {plan.bucket.vendor.upper()} {kind}"
        f" in {plan.bucket.region}.",
        *(["The endpoint was reached through --connect-to."] if plan.address else []),
        f"Versioning is {found.versioning.lower() or 'off'}.",
    ]
