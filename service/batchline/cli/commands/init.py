"""`batchline init`."""

import shlex
from argparse import Namespace

from batchline.cli.exits import SUCCESS, CommandError
from batchline.cli.terminal import say
from batchline.examples import example_path
from batchline.tables.cases import CaseKind
from batchline.tables.template import write_template


def run(arguments: Namespace) -> int:
    target, example = arguments.target, arguments.example
    try:
        write_template(target, CaseKind(arguments.kind), example_path(example) if example else None)
    except OSError as error:
        raise CommandError(f"cannot write {target}: {error.strerror}") from None
    say(f"Wrote {target}. Edit it, then run: batchline check {shlex.quote(str(target))}")
    return SUCCESS
