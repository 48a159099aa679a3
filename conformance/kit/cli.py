"""Reads the command line, asks for consent, and turns the outcome into an exit status."""

from __future__ import annotations

import argparse
import re
import traceback
from contextlib import closing

from kit.bucket import parse_bucket
from kit.case import Condition
from kit.client import Client
from kit.console import CannotRun, confirm, say
from kit.keys import read_keys
from kit.local import find_localcos
from kit.plan import Plan, new_prefix, parse_prefix, select_cases
from kit.report import report
from kit.run import Findings, clean_only, run

SAME, DIFFERENT, COULD_NOT_RUN = 0, 1, 2


def main() -> int:
    try:
        return _main()
    except CannotRun as error:
        # If the clean-up fails after another error, the user needs both messages.
        if isinstance(error.__context__, CannotRun):
            say(f"conformance: {error.__context__}")
        say(f"conformance: {error}")
    except KeyboardInterrupt:
        say("conformance: the run was interrupted")
    except BrokenPipeError:
        pass
    except Exception:
        # Python's own exit status for an exception is 1, which would mean that there are differences.
        say(f"{traceback.format_exc()}conformance: this is a bug in the kit; please report it")
    return COULD_NOT_RUN


def _main() -> int:
    options = _parse_options()
    bucket = parse_bucket(options.url)
    address = None if options.connect_to is None else _parse_address(options.connect_to)
    if not bucket.uses_tls and not address:
        raise CannotRun("the URL must start with https://, because the requests carry signatures and tokens")
    if options.clean is not None:
        prefix = parse_prefix(options.clean)
        say(f"The kit will read the settings of {bucket.url}, and delete everything under {prefix}")
        if not options.dry_run:
            keys = read_keys(bucket.vendor)
            if not options.yes:
                confirm()
            with closing(Client(bucket, keys, prefix, address)) as real:
                clean_only(real)
        return SAME
    flags = {Condition.CHANGE_SETTINGS: options.change_settings, Condition.IMAGES: options.images}
    cases = select_cases(bucket.vendor, options.only, options.skip)
    plan = Plan(bucket, new_prefix(), address, cases, {flag for flag, is_given in flags.items() if is_given})
    if options.dry_run:
        print(plan.summary(), "", *plan.listing(), sep="\n")
        return SAME
    return _compare(plan, options)


def _compare(plan: Plan, options: argparse.Namespace) -> int:
    keys = read_keys(plan.bucket.vendor)
    localcos = find_localcos(options.localcos, is_strict=not options.no_strict)
    say(f"{plan.summary()}\nKeys:      from {keys.source}\n")
    if not options.yes:
        confirm()
    findings = Findings()
    try:
        with closing(Client(plan.bucket, keys, plan.prefix, plan.address)) as real:
            run(plan, real, localcos, options.settle, findings)
    finally:
        if len(findings.results) < len(plan.cases):
            findings.heading.append(f"The run ended early, after {len(findings.results)} of {len(plan.cases)} cases.")
        if findings.results:
            print(report(plan.bucket.vendor, findings.heading, findings.results, options.verbose), flush=True)
    if not any(result.differences for result in findings.results):
        raise CannotRun("every case was skipped, so nothing was compared; the report gives the reasons")
    return DIFFERENT if any(result.differs for result in findings.results) else SAME


def _parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python3 conformance",
        description="Send the same requests to a real bucket and to a temporary localcos, and print the differences.",
        epilog="The keys come from TENCENTCLOUD_SECRET_ID and TENCENTCLOUD_SECRET_KEY, or from OSS_ACCESS_KEY_ID and"
        " OSS_ACCESS_KEY_SECRET. The exit status is 0 for no differences, 1 for differences, and 2 if the kit could"
        " not run. See docs/conformance.md.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("url", metavar="URL", help="https://NAME-APPID.cos.REGION.myqcloud.com or https://NAME.oss-REGION.aliyuncs.com")
    add("--dry-run", action="store_true", help="list every request, and send nothing")
    add("--yes", action="store_true", help="do not ask for confirmation")
    add("--only", metavar="PATTERN", action="append", default=[], help="run only these cases, as in 'range/*'")
    add("--skip", metavar="PATTERN", action="append", default=[], help="leave out these cases")
    add("--images", action="store_true", help="also run the cases that use image processing")
    add("--change-settings", action="store_true", help="also run the cases that add a bucket setting and remove it")
    add(
        "--settle", metavar="SECONDS", type=float, default=10, help="wait this long after adding a setting (default 10)"
    )
    add("--verbose", action="store_true", help="list every case, and do not merge repeated differences")
    add("--localcos", metavar="FILE", help="the binary to start (default: LOCALCOS_BIN, or localcos on the PATH)")
    add("--no-strict", action="store_true", help="start localcos in its default mode, and not with --strict")
    add("--connect-to", metavar="HOST:PORT", help="connect to this address instead of the URL's host")
    add("--clean", metavar="PREFIX", help="only delete what an earlier run has left under this prefix")
    options, unknown = parser.parse_known_args()
    if unknown:
        # The values are not repeated, because one of them may be a key.
        flags = "".join(f" {word.partition('=')[0]}" for word in unknown if word.startswith("--"))
        raise CannotRun(f"unknown argument{flags}; see --help, and put the keys in environment variables")
    return options


def _parse_address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:]+)\]|((?:[\w-]{1,63}\.)*[\w-]{1,63})):(\d{1,5})", text, re.ASCII)
    if not match or not 0 < int(match[3]) < 65536:
        raise CannotRun("--connect-to needs HOST:PORT, such as 127.0.0.1:9400")
    return match[1] or match[2], int(match[3])
