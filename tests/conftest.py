import sys

from batchline.solver.loading import NOTICES, watch
from batchline.solver.native.build import machine_code
from batchline.solver.native.compiled import ENTRY


def pytest_configure(config):
    """Compile before any test, or any xdist worker, can time out waiting for it."""
    if hasattr(config, "workerinput") or config.option.collectonly or config.option.help:
        return
    watch(lambda stage: print(NOTICES[stage], file=sys.stderr))
    try:
        machine_code(ENTRY)
    finally:
        watch(None)
