"""The command in a Python that lacks what Windows lacks. It has not been run on Windows itself."""

import subprocess
import sys

import pytest

from tests.support.service import Service

_WITHOUT_POSIX = """
import asyncio, os, signal, sys
sys.modules.update(fcntl=None, resource=None, termios=None, pwd=None, grp=None)
for name in "fork killpg geteuid getuid setsid sched_getaffinity setpriority sysconf".split():
    delattr(os, name)
del signal.SIGKILL, signal.SIGALRM, signal.SIGHUP
from batchline.cli.main import main
sys.exit(main())
"""


def on_windows(*arguments):
    command = [sys.executable, "-c", _WITHOUT_POSIX, *arguments]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    return ended.returncode, ended.stdout + ended.stderr


@pytest.mark.parametrize("kind", ["schedule", "plan"])
def test_a_case_is_written_checked_and_solved_on_a_server(kind, tmp_path):
    assert on_windows("init", "case.xlsx", "--kind", kind)[0] == 0
    code, said = on_windows("check", "case.xlsx")
    assert (code, "is valid" in said) == (0, True), said
    with Service() as service:
        flags = ("--server", service.address, "--out", "out", "--target-gap", "0.5")
        code, said = on_windows(kind, "case.xlsx", *flags)
    assert code == 0, said
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize("command", ["schedule food-small", "serve", "demo", "compile"])
def test_the_rest_say_what_to_do(command):
    code, said = on_windows(*command.split())
    assert (code, "WSL" in said, "Traceback" in said) == (1, True, False)
