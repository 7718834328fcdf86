"""Prints a result, and writes it where `--out` says."""

import os
import tempfile
from pathlib import Path

from batchline.casework.messages import has_result
from batchline.casework.outcome import REPORT_FILE, Outcome
from batchline.cli.exits import FAILURE, SUCCESS, CommandError
from batchline.cli.results import say_result
from batchline.cli.terminal import say
from batchline.plant.faults import Fault, InvalidInputError


def check_writable(out: Path | None) -> None:
    """Comes before the solve, so that no time is spent on a result that cannot be kept."""
    if out is None:
        return
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        message = f"cannot write in {nearest}: {error.strerror}"
        raise InvalidInputError([Fault("--out", message)]) from None


def deliver(outcome: Outcome, out: Path | None) -> int:
    """Writes before it prints, and prints whatever befalls the files. Returns the exit code."""
    try:
        if out:
            save(outcome, out)
    finally:
        say_result(outcome)
    if out:
        say("", f"Wrote {out / REPORT_FILE}, with the result's other files beside it.")
    return SUCCESS if has_result(outcome.response) else FAILURE


def save(outcome: Outcome, out: Path) -> None:
    try:
        outcome.write(out)
    except OSError as error:
        trouble = f"cannot write {error.filename or out}: {error.strerror}"
        raise CommandError(f"{trouble}; {_rescue(outcome)}") from None


def _rescue(outcome: Outcome) -> str:
    try:
        spare = Path(tempfile.mkdtemp(prefix="batchline-"))
        outcome.write(spare)
    except OSError:
        return "the result is only on the terminal"
    return f"the result is in {spare} instead"
