"""The arguments that several commands share."""

import os
from argparse import ArgumentParser
from pathlib import Path

from batchline.cli import values


def add_case(parser: ArgumentParser, *, with_policy: bool = True) -> None:
    parser.add_argument(
        "case",
        metavar="CASE",
        help="a folder of CSV tables, an .xlsx workbook, a request as JSON, or an example's name",
    )
    if with_policy:
        parser.add_argument("--policy", metavar="NAME", help="apply one of the case's policies")


def add_plant(parser: ArgumentParser) -> None:
    parser.add_argument("plant", metavar="PLANT", help="the plant's id")


def add_output(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write response.json, report.html and tables here"
    )
    add_time_zone(parser)


def add_request_file(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write the request here (default: print it)"
    )


def add_time_zone(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--time-zone",
        type=values.time_zone,
        metavar="ZONE",
        help="show dates in this zone (default: the case's time_zone setting, or UTC)",
    )


def add_solve_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("solving").add_argument
    add(
        "--time-limit",
        type=values.number,
        metavar="SECONDS",
        help="then return the best so far (default: schedule 30, plan and evaluate 60, track 10)",
    )
    add(
        "--work-limit",
        type=values.number,
        metavar="UNITS",
        help="in place of time, so that a seed repeats exactly; a unit is about a second of one "
        "core (not for plans)",
    )
    add("--formulation", metavar="NAME", help="the method (default: auto)")
    add("--target-gap", type=values.number, metavar="RATIO", help="stop at this gap; 0.01 is 1%%")
    add("--seed", type=values.whole_number, metavar="N", help="seeds the search")
    add("--grid-hours", type=values.number, metavar="HOURS", help="the time step of discrete")
    add(
        "--event-points",
        type=values.whole_number,
        metavar="N",
        help="the event points of continuous and aggregate",
    )


def add_tracking_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("rescheduling").add_argument
    add(
        "--frozen-hours",
        type=values.number,
        metavar="HOURS",
        help="work that starts within this time from now stays put",
    )
    add(
        "--stability-weight",
        type=values.number,
        metavar="WEIGHT",
        help="objective to give up to spare the runs one hour of movement",
    )
    add(
        "--progress-reported",
        action="store_true",
        help="no run counts as started until a progress event says so",
    )
    add("--rolling-horizon", action="store_true", help="the horizon counts from now")


def add_server(parser: ArgumentParser, *, required: bool) -> None:
    add = parser.add_argument_group("server").add_argument
    add(
        "--server",
        type=values.address,
        required=required,
        metavar="HOST:PORT",
        help="the service's gRPC address" + ("" if required else " (default: work locally)"),
    )
    add(
        "--tls",
        action="store_true",
        default=os.environ.get("BATCHLINE_TLS", "").lower() in ("1", "true", "yes"),
        help="use TLS, trusting the public authorities (BATCHLINE_TLS=1)",
    )
    for flag, text in (
        ("server-ca", "use TLS, trusting these certificates"),
        ("client-cert", "this client's certificate, for mutual TLS"),
        ("client-key", "that certificate's key"),
    ):
        variable = f"BATCHLINE_{flag.upper().replace('-', '_')}"
        default = os.environ.get(variable) or None
        add(f"--{flag}", type=Path, default=default, metavar="FILE", help=f"{text} ({variable})")
    add("--token-file", type=Path, metavar="FILE", help="holds the token (BATCHLINE_TOKEN_FILE)")
    add("--token", metavar="SECRET", help="the bearer token itself (safer as BATCHLINE_TOKEN)")
