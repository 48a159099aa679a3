"""Lists the cases. Each module has a function `cases`, which yields its cases for one vendor.

A case says only what to send. It has no expected result, because the other side's response is the expectation.
"""

from __future__ import annotations

from kit.bucket import Vendor
from kit.case import Case
from kit.cases import (
    access,
    conditions,
    encryption,
    headers,
    images,
    keys,
    kinds,
    ranges,
    s3,
    settings,
    versions,
    writes,
)

_MODULES = (headers, ranges, conditions, keys, kinds, encryption, versions, access, writes, s3, images, settings)


def all_cases(vendor: Vendor) -> list[Case]:
    cases = [case for module in _MODULES for case in module.cases(vendor)]
    return list({each.name: each for case in cases for each in (*case.needs, case)}.values())
