"""Run the benchmarks and print their tables: `python -m tests.benchmarks [--write] [SUITE...]`."""

import argparse
import importlib
import re
from pathlib import Path

SUITES = ("line", "parallel", "live", "networks", "planning", "policies", "service")
PAGE = Path(__file__).parents[2] / "docs" / "benchmarks.md"
VERDICTS = {True: "met", False: "**missed**", None: ""}


def run_suite(name):
    lines = ["| case | measured | target | |", "|---|---|---|---|"]
    print(f"\n{name}", *lines, sep="\n", flush=True)
    for row in importlib.import_module(f"tests.benchmarks.{name}").rows():
        lines.append(f"| {row.case} | {row.result} | {row.target} | {VERDICTS[row.met]} |")
        print(lines[-1], flush=True)
    return "\n".join(lines)


def write_table(name, table):
    marked = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    PAGE.write_text(marked.sub(lambda _: table + "\n", PAGE.read_text(), count=1))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    parser.add_argument("--write", action="store_true", help=f"put the tables in {PAGE.name}")
    arguments = parser.parse_args()
    for name in arguments.suites or SUITES:
        table = run_suite(name)
        if arguments.write:
            write_table(name, table)


if __name__ == "__main__":
    main()
