"""Runs the chosen parts of the benchmark, and prints a Markdown table for each part."""

import argparse
import shutil

from . import builds, capture, footprint, growth, pictures, reads, reset, rules, scale, seeding, soak, throughput

PARTS = {
    # "put" and "seed" must run before any other part removes files. scratch.py explains why.
    "put": throughput.puts,
    "seed": seeding.seeding,
    "get": reads.gets,
    "rules": rules.beside_rules,
    "stream": throughput.one_stream,
    "parts": scale.completing_and_copying,
    "million": scale.a_million_objects,
    "growth": growth.growth,
    "memory": footprint.memory,
    "pictures": pictures.thumbnails,
    "reset": reset.reset,
    "fixture": reset.fixture,
    "run": capture.cost_of_run,
    "soak": soak.mixed_load,
    "builds": builds.compare,
}
DEFAULT_PARTS = [name for name in PARTS if name not in ("soak", "builds")]


def main() -> None:
    peers = "nginx,s3s-fs,moto" + (",minio" if shutil.which("minio") else "")
    parser = argparse.ArgumentParser(prog="benches/run")
    parts_help = f"any of {', '.join(PARTS)}; by default all except soak and builds"
    parser.add_argument("parts", nargs="*", metavar="PART", help=parts_help)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=int, default=3)
    parser.add_argument("--peers", default=peers)
    parser.add_argument("--build", action="append", default=[], help="the absolute path of a binary for `builds`")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part named {', '.join(unknown)}")
    plan = throughput.Plan(arguments.rounds, arguments.seconds, arguments.peers.split(","), arguments.build)
    for name in arguments.parts or DEFAULT_PARTS:
        print(f"\n## {name}\n", flush=True)
        PARTS[name](plan)


main()
