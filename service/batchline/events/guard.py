"""Runs a command until this process's input closes: `python guard.py COMMAND...`.

The service holds the other end of the input, which closes however the service dies.
"""

import ctypes
import os
import signal
import subprocess
import sys
import threading

_GRACE_SECONDS = 3
_PR_SET_PDEATHSIG = 1


def _die_with_parent() -> None:
    """On Linux the command ends even if this process is killed along with the service."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def main(command: list[str]) -> int:
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, preexec_fn=_die_with_parent)
    signal.signal(signal.SIGTERM, lambda *_: child.terminate())

    def stop_when_orphaned() -> None:
        os.read(sys.stdin.fileno(), 1)
        child.terminate()
        try:
            child.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            child.kill()

    threading.Thread(target=stop_when_orphaned, daemon=True).start()
    return child.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
