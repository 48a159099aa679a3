"""Sends each case's requests to both sides, and collects the differences."""

from __future__ import annotations

import time
from dataclasses import dataclass, field

from kit.case import Case, Condition
from kit.cleanup import Cleaner
from kit.client import Client
from kit.compare import Comparer, Difference
from kit.console import CannotRun
from kit.interrupts import Interrupts
from kit.placeholders import MissingValue, fill
from kit.request import Request
from kit.response import Response
from kit.survey import Survey

# The run ends after this many requests in a row have had no response from one side.
_MAX_SILENCES = 3


@dataclass
class Result:
    case: Case
    # Each request that was sent, with the differences between its two responses.
    differences: list[tuple[Request, list[Difference]]] = field(default_factory=list)
    # Why the case, or the rest of it, did not run.
    skipped: str = ""
    # The first refusal on either side. The cases that need this case's objects are then skipped.
    refusal: str = ""

    @property
    def differs(self) -> bool:
        return any(found for _, found in self.differences)


@dataclass
class Side:
    """One of the two servers, with what the run remembers about it."""

    name: str
    client: Client
    cleaner: Cleaner
    saved: dict[str, Response] = field(default_factory=dict)
    silences: int = 0

    def send(self, request: Request) -> Response:
        is_new_setting = request.setting and request.setting not in self.cleaner.settings
        # The setting is recorded before it is written, because a write can take effect although no response arrives.
        if is_new_setting:
            self.cleaner.settings.add(request.setting)
        response = self.client.send(request)
        if is_new_setting and 400 <= response.status < 500:
            self.cleaner.settings.remove(request.setting)
        if request.save_as and response.is_success:
            self.saved[request.save_as] = response
        self.silences = 0 if response.status else self.silences + 1
        if self.silences == _MAX_SILENCES:
            raise CannotRun(f"{self.name} has stopped responding ({response.reason}); run the kit again")
        return response


@dataclass
class Runner:
    real: Side
    local: Side
    survey: Survey
    conditions: set[Condition]
    comparer: Comparer
    interrupts: Interrupts
    settle_seconds: float
    _results: dict[str, Result] = field(default_factory=dict)

    def run(self, case: Case) -> Result:
        result = self._results[case.name] = Result(case, skipped=self._obstacle(case))
        if result.skipped:
            return result
        try:
            for request in case.requests:
                self._exchange(request, result)
        except MissingValue as error:
            result.skipped = f"an earlier response had no value for {error}"
        # If a setting cannot be removed now, the final clean-up tries again and reports the failure.
        for side in (self.real, self.local):
            side.cleaner.remove_settings()
        return result

    def _obstacle(self, case: Case) -> str:
        for condition in case.all_conditions:
            if condition not in self.conditions:
                return f"needs {condition.value}"
        if case.setting and not self.survey.lacks(case.setting):
            return f"needs a bucket that is known to have no ?{case.setting} setting"
        for needed in (self._results[other.name] for other in case.needs):
            if needed.skipped or needed.refusal:
                return needed.skipped or f"needs {needed.case.name}, where {needed.refusal}"
        return ""

    def _exchange(self, request: Request, result: Result) -> None:
        self.interrupts.check()
        sides = (self.real, self.local)
        filled = [fill(request, side.client, side.saved) for side in sides]
        real, local = (side.send(own) for side, own in zip(sides, filled))
        # Ctrl-C also stops localcos, and its missing response must not count as a difference.
        self.interrupts.check()
        result.differences.append((request, self.comparer.compare(request, real, local)))
        for side, response in zip(sides, (real, local)):
            if not response.is_success and not result.refusal:
                result.refusal = f"{side.name} returned {self.comparer.mask(response.summary)}"
        if request.setting and real.is_success:
            self._settle()

    def _settle(self) -> None:
        """Waits, because the cloud does not apply a new setting at once."""
        deadline = time.monotonic() + self.settle_seconds
        while time.monotonic() < deadline:
            self.interrupts.check()
            time.sleep(0.1)
