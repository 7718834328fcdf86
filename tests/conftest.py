import signal
import sys

from batchline.solver.loading import NOTICES, watch
from batchline.solver.native.build import machine_code
from batchline.solver.native.compiled import ENTRY

# A shell's background job ignores Ctrl-C, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure(config):
    """Compile before any test, or any xdist worker, can time out waiting for it."""
    if hasattr(config, "workerinput") or config.option.collectonly or config.option.help:
        return
    watch(lambda stage: print(NOTICES[stage], file=sys.stderr))
    try:
        machine_code(ENTRY)
    finally:
        watch(None)
