"""Runs the benchmarks and prints their table."""

import argparse
import os
import platform
import tempfile
from importlib import import_module
from pathlib import Path

USUAL = ("ingest", "stream", "inspection", "pdf_normalization", "office", "audit", "console", "profile")
LARGE = (
    "large_file_storage",
    "many_files",
    "large_file",
    "siard",
    "databases",
    "scale_out",
    "query_plans",
    "hierarchy",
    "search",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {' '.join(USUAL + LARGE)}")
    parser.add_argument("--quick", action="store_true", help=f"leave out {' '.join(LARGE)}")
    parser.add_argument("--a3m", metavar="COMMAND", help="also time this installed a3m")
    asked = parser.parse_args()
    if unknown := set(asked.names) - {*USUAL, *LARGE}:
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    if asked.a3m:
        os.environ["A3M_COMMAND"] = asked.a3m
    print(f"{len(os.sched_getaffinity(0))} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Workload | Measured | Target |\n| --- | --- | --- |")
    for name in asked.names or (USUAL if asked.quick else USUAL + LARGE):
        with tempfile.TemporaryDirectory(prefix="daitss-bench-") as scratch:
            for row in import_module(f"benchmarks.{name}").run(Path(scratch)):
                print(f"| {' | '.join(row)} |", flush=True)


main()
