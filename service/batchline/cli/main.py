"""The entry point."""

import argparse
import asyncio
from collections.abc import Sequence

from batchline.server.settings import add_serve_arguments, settings_from


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="batchline")
    commands = parser.add_subparsers(required=True)
    add_serve_arguments(commands.add_parser("serve"))
    settings = settings_from(parser.parse_args(argv))
    from batchline.server.run import serve

    outcome = serve(settings)
    return (asyncio.run(outcome) if asyncio.iscoroutine(outcome) else outcome) or 0
