"""Writes the report. It uses only the cases' own text and masked differences, so it can be shared."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence

from kit.bucket import Vendor
from kit.cases.inferred import rows_shown_by
from kit.compare import Difference
from kit.console import count
from kit.runner import Result

# A difference that occurs in this many cases is listed once, so that it does not hide the others.
_COMMON = 5


def report(vendor: Vendor, heading: Sequence[str], results: Sequence[Result], is_verbose: bool) -> str:
    places: dict[Difference, dict[str, None]] = defaultdict(dict)
    for result in results:
        for difference in (difference for _, found in result.differences for difference in found):
            places[difference][result.case.name] = None
    common = {} if is_verbose else {found: list(names) for found, names in places.items() if len(names) >= _COMMON}
    blocks = [list(heading)]
    for difference, names in common.items():
        blocks.append([f"DIFFERENT in {len(names)} cases, such as {', '.join(names[:2])}", *_lines(difference)])
    blocks += [list(_case(vendor, result, set(common))) for result in results]
    if is_verbose:
        blocks.append([f"SAME {result.case.name}" for result in results if not (result.differs or result.skipped)])
    blocks += [list(_skipped(results)), [_totals(results)]]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _case(vendor: Vendor, result: Result, common: set[Difference]) -> Iterator[str]:
    shown = [(request, [each for each in found if each not in common]) for request, found in result.differences]
    if not any(found for _, found in shown):
        return
    yield f"DIFFERENT {result.case.name}"
    yield from (f'  This case checks the inferred row with "{row}".' for row in rows_shown_by(vendor, result.case.name))
    for request, found in shown:
        if found:
            yield f"  {request.describe(vendor)}"
            yield from (line for difference in found for line in _lines(difference))


def _lines(difference: Difference) -> list[str]:
    # Escaping keeps a server's control characters away from the terminal.
    subject, endpoint, localcos = (text.encode("unicode_escape").decode() for text in difference)
    return [f"    {subject}", f"      endpoint: {endpoint}", f"      localcos: {localcos}"]


def _skipped(results: Sequence[Result]) -> Iterator[str]:
    reasons = defaultdict(list)
    for result in results:
        if result.skipped:
            reasons[result.skipped].append(result.case.name)
    for reason, names in reasons.items():
        yield f"SKIPPED: {reason}"
        yield from textwrap.wrap(
            " ".join(names), 110, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
        )


def _totals(results: Sequence[Result]) -> str:
    different = sum(result.differs for result in results)
    skipped = sum(bool(result.skipped) and not result.differs for result in results)
    same = len(results) - different - skipped
    return f"{count(len(results), 'case')}: {same} the same, {different} different, {skipped} skipped."
