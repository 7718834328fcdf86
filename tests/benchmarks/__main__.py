"""Run the benchmarks and print their tables. Exits with 1 if a target is missed."""

import argparse
import importlib
import re
import sys
import traceback
from pathlib import Path

from tests.benchmarks.harness import Effort, compile_search

SUITES = (
    "public",
    "plants",
    "floor",
    "line",
    "parallel",
    "live",
    "weeks",
    "networks",
    "planning",
    "lot_sizing",
    "policies",
    "service",
    "desk",
)
PAGE = Path(__file__).parents[2] / "docs" / "benchmarks.md"
HEADER = ("| case | measured | target | |", "|---|---|---|---|")
VERDICTS = {True: "met", False: "**missed**", None: ""}


def line_of(row):
    return f"| {row.case} | {row.result} | {row.target} | {VERDICTS[row.met]} |"


def run_suite(name, effort):
    print(f"\n{name}", *HEADER, sep="\n", flush=True)
    rows = []
    for row in importlib.import_module(f"tests.benchmarks.{name}").rows(effort):
        rows.append(row)
        print(line_of(row), flush=True)
    return rows


def write_table(name, rows):
    table = "\n".join([*HEADER, *map(line_of, rows), ""])
    marked = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    PAGE.write_text(marked.sub(lambda _: table, PAGE.read_text(), count=1))


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    parser.add_argument("--write", action="store_true", help=f"put the tables in {PAGE.name}")
    parser.add_argument(
        "--seeds",
        type=int,
        default=Effort().seeds,
        metavar="N",
        help="seeds for each case of public, plants and floor (default: %(default)s)",
    )
    parser.add_argument("--no-pyjobshop", action="store_true", help="leave out the comparison")
    arguments = parser.parse_args()
    arguments.effort = Effort(arguments.seeds, pyjobshop=not arguments.no_pyjobshop)
    if unknown := [name for name in arguments.suites if name not in SUITES]:
        parser.error(f"{unknown[0]!r} is not a suite; choose from {', '.join(SUITES)}")
    if arguments.seeds < 1:
        parser.error("--seeds must be 1 or more")
    if arguments.write and arguments.effort != Effort():
        parser.error("--write is for full runs: leave out --seeds and --no-pyjobshop")
    return arguments


def main():
    arguments, failures = parse_arguments(), []
    compile_search()
    for name in arguments.suites or SUITES:
        try:
            rows = run_suite(name, arguments.effort)
        except Exception as error:  # The other suites are still worth their figures.
            traceback.print_exc()
            failures.append(f"{name} did not finish: {error!r}")
            continue
        failures += [f"{name} missed: {row.case}" for row in rows if row.is_missed]
        if arguments.write:
            write_table(name, rows)
    if failures:
        print("", *failures, sep="\n", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
