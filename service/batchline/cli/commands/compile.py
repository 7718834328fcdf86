"""`batchline compile`."""

from argparse import Namespace

from batchline.cli.exits import SUCCESS, CommandError
from batchline.cli.terminal import complain, say
from batchline.solver.loading import CompileError
from batchline.solver.native.build import cache_of, can_be_kept
from batchline.solver.native.compiled import ENTRY, compiled_search


def run(_: Namespace) -> int:
    try:
        if can_be_kept(ENTRY):
            compiled_search()
    except CompileError as error:
        for line in error.details.splitlines():
            complain(line)
        raise CommandError(str(error)) from None
    if not (kept := cache_of(ENTRY).find()):
        raise CommandError(
            "the compiled search cannot be saved; set BATCHLINE_CACHE_DIR to a writable folder"
        )
    say(f"The compiled search is in {kept.file}")
    return SUCCESS
