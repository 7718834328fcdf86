"""The commands and their arguments."""

from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path

from batchline import __version__
from batchline.cli import flags, values
from batchline.examples import example_names
from batchline.server.settings import add_serve_arguments


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="batchline",
        description="Schedules and plans batch and semi-continuous plants.",
        epilog=f"Try `batchline schedule food-week1`. Examples: {', '.join(example_names())}.",
    )
    parser.add_argument("--version", action="version", version=f"batchline {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (purpose, add_arguments) in _COMMANDS.items():
        description = f"{purpose[0].upper()}{purpose[1:]}."
        add_arguments(commands.add_parser(name, help=purpose, description=description))
    return parser


def _solve(parser: ArgumentParser, *, with_policy: bool = True) -> None:
    flags.add_case(parser, with_policy=with_policy)
    flags.add_output(parser)
    flags.add_solve_options(parser)
    flags.add_server(parser, required=False)


def _evaluate(parser: ArgumentParser) -> None:
    _solve(parser, with_policy=False)
    parser.add_argument(
        "--sweep",
        type=values.sweep,
        action="append",
        default=[],
        metavar="SETTING=A,B,...",
        help="add a policy for each value, such as clean_every_h=36,40,44,48; may be repeated",
    )


def _period(parser: ArgumentParser) -> None:
    flags.add_case(parser)
    add = parser.add_argument
    add("period", metavar="PERIOD", help="the period's name")
    add("--plan", type=Path, required=True, metavar="DIR", help="what `plan --out` wrote")
    add("--start-time", type=values.moment, metavar="TIME", help="such as 2035-01-08T06:00Z")
    flags.add_request_file(parser)


def _init(parser: ArgumentParser) -> None:
    parser.add_argument(
        "target", type=Path, metavar="TARGET", help="a new folder, or a new .xlsx workbook"
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--kind", choices=("schedule", "plan"), default="schedule", help="which tables to write")
    add("--example", choices=example_names(), metavar="NAME", help="start from this example")


def _check(parser: ArgumentParser) -> None:
    flags.add_case(parser, with_policy=False)
    flags.add_solve_options(parser)
    flags.add_server(parser, required=False)


def _verify(parser: ArgumentParser) -> None:
    flags.add_case(parser)
    add = parser.add_argument
    add("schedule", type=Path, metavar="SCHEDULE", help="a table like schedule.csv, or a workbook")
    add("--flows", type=Path, metavar="FILE", help="hold it to these flows, as in flows.csv")
    add("--compare", action="store_true", help="also solve, and say how much better that is")
    flags.add_output(parser)
    flags.add_solve_options(parser)
    flags.add_server(parser, required=False)


def _desk(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("case", nargs="?", metavar="CASE", help="open this case or example")
    add("--http-port", type=values.port, default=0, metavar="N", help="(default: a free one)")
    add("--no-browser", action="store_true", help="only print the address")
    flags.add_server(parser, required=False)


def _track(parser: ArgumentParser) -> None:
    flags.add_plant(parser)
    flags.add_case(parser)
    flags.add_output(parser)
    flags.add_solve_options(parser)
    flags.add_tracking_options(parser)
    flags.add_server(parser, required=True)


def _show(parser: ArgumentParser) -> None:
    flags.add_plant(parser)
    parser.add_argument(
        "--revision", type=values.whole_number, default=0, metavar="N", help="an earlier one"
    )
    flags.add_output(parser)
    flags.add_server(parser, required=True)


def _update(parser: ArgumentParser) -> None:
    flags.add_plant(parser)
    flags.add_case(parser)
    flags.add_output(parser)
    flags.add_server(parser, required=True)


def _unpin(parser: ArgumentParser) -> None:
    flags.add_plant(parser)
    parser.add_argument("activity", metavar="ID", help="the work's id, as `show` lists it")
    flags.add_output(parser)
    flags.add_server(parser, required=True)


def _pin(parser: ArgumentParser) -> None:
    _unpin(parser)
    add = parser.add_argument
    add("--start-time", type=values.moment, metavar="TIME", help="such as 2035-01-08T06:00Z")
    add("--unit", default="", metavar="UNIT", help="move a run to this unit")


def _promise(parser: ArgumentParser) -> None:
    flags.add_plant(parser)
    add = parser.add_argument
    add("material", metavar="MATERIAL", help="what is wanted")
    add("quantity", type=values.number, metavar="QUANTITY", help="how much")
    add("--due", type=values.moment, metavar="TIME", help="when, such as 2035-01-08T06:00Z")
    add("--time-limit", type=values.number, metavar="SECONDS", help="to search (default: 0.6)")
    flags.add_time_zone(parser)
    flags.add_server(parser, required=True)


def _export(parser: ArgumentParser) -> None:
    flags.add_plant(parser)
    flags.add_request_file(parser)
    flags.add_server(parser, required=True)


def _backup(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="where to write the backup")
    flags.add_server(parser, required=True)


def _restore(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="what `backup` wrote")
    add("plants", nargs="*", metavar="PLANT", help="only these plants (default: all)")
    add("--replace", action="store_true", help="replace plants that are tracked")
    flags.add_server(parser, required=True)


def _plants(parser: ArgumentParser) -> None:
    flags.add_time_zone(parser)
    flags.add_server(parser, required=True)


def _untrack(parser: ArgumentParser) -> None:
    flags.add_plant(parser)
    flags.add_server(parser, required=True)


def _demo(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/demo"),
        metavar="DIR",
        help="where to write the reports (default: %(default)s)",
    )


_COMMANDS: dict[str, tuple[str, Callable[[ArgumentParser], None]]] = {
    "schedule": ("decide what runs where and when", _solve),
    "plan": ("decide what to make, buy, store and sell in each period", _solve),
    "evaluate": ("compare ways of running the plant", _evaluate),
    "verify": ("check a schedule of your own against the rules, as it stands", _verify),
    "desk": ("open the planner's desk in a browser", _desk),
    "period": ("turn one period of a plan into a case to schedule", _period),
    "init": ("write tables to fill in", _init),
    "check": ("validate a case and its policies without solving", _check),
    "compile": ("compile the search now, so that no solve waits for it", lambda _: None),
    "serve": ("run the service", add_serve_arguments),
    "track": ("register a plant, and have the service keep its schedule current", _track),
    "show": ("show a tracked plant's current schedule", _show),
    "update": ("give a tracked plant new products, rates and calendars", _update),
    "pin": ("hold a tracked plant's run in place, or move it and hold it there", _pin),
    "unpin": ("let a pinned run move again", _unpin),
    "promise": ("say when a tracked plant could have a new order, and at what cost", _promise),
    "export": ("write a tracked plant's present problem as a case", _export),
    "plants": ("list the tracked plants", _plants),
    "untrack": ("stop tracking a plant", _untrack),
    "backup": ("save the state of every tracked plant in a file", _backup),
    "restore": ("put the plants of a backup back", _restore),
    "demo": ("schedule a real week, then reschedule one after a late delivery", _demo),
}
