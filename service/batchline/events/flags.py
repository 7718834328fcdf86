"""Flags that each have an environment variable. The NATS flags and the server's share them."""

import argparse
import os
from collections.abc import Callable

Flags = dict[str, tuple[Callable[[str], object], str, str]]
"""By setting: how to read its value, what to call that in the help, and the help itself."""


def flag(setting: str) -> str:
    return "--" + setting.replace("_", "-")


def add_flags(parser: argparse.ArgumentParser, title: str, flags: Flags, defaults: object) -> None:
    group = parser.add_argument_group(title)
    for setting, (convert, metavar, text) in flags.items():
        variable, default = f"BATCHLINE_{setting.upper()}", getattr(defaults, setting, None)
        group.add_argument(
            flag(setting),
            type=convert,
            metavar=metavar,
            default=os.environ.get(variable) or default,
            help=f"{text} ({f'default {default}; ' if default else ''}{variable})",
        )
