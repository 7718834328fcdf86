"""A copy of the package with a cold cache, whose compiler hands over ready-made code."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import batchline
from batchline.solver.native.build import machine_code
from batchline.solver.native.compiled import ENTRY

NOWHERE = "/dev/null/nowhere"
"""Not even root can make this folder."""

_COMPILER = """
import os, pathlib, select, sys
root = pathlib.Path({root!r})
with open(root / "compilers", "a") as log:
    print(os.getpid(), file=log)
while (root / "hold").exists():
    if select.select([0], [], [], 0.02)[0]:
        sys.exit(1)
sys.stdout.buffer.write((root / "code").read_bytes())
"""


class ColdInstall:
    def __init__(self, root):
        self.root, self.package = root, root / "site" / "batchline"
        skipped = shutil.ignore_patterns("kernel-*", "kernel.lock")
        shutil.copytree(Path(batchline.__file__).parent, self.package, ignore=skipped)
        compiler = self.package / "solver" / "native" / "compiler.py"
        compiler.write_text(_COMPILER.format(root=str(root)))
        (root / "code").write_bytes(machine_code(ENTRY))
        (root / "compilers").touch()
        self.env = {
            "PYTHONPATH": os.pathsep.join(
                [str(self.package.parent), str(Path(__file__).parents[2])]
            ),
            "BATCHLINE_CACHE_DIR": str(root / "cache"),
            "HOME": NOWHERE,
            "XDG_CACHE_HOME": "",
            "TMPDIR": str(root),
        }

    @property
    def compilers(self):
        """The process ids of all that have been started."""
        return list(map(int, (self.root / "compilers").read_text().split()))

    def hold(self):
        """Compiling lasts until `release`."""
        (self.root / "hold").touch()

    def release(self):
        (self.root / "hold").unlink()

    def make_read_only(self):
        self.env["BATCHLINE_CACHE_DIR"] = NOWHERE
        shutil.rmtree(self.package / "__pycache__", ignore_errors=True)
        (self.package / "__pycache__").touch()
        (self.root / f"batchline-{os.geteuid()}").touch()

    def python(self, *arguments):
        return subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            env=os.environ | self.env,
            cwd=self.root,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
        )

    def start(self, *arguments):
        return self.python("-m", "batchline", *arguments)

    def run(self, *arguments):
        """The exit code, the output and the errors."""
        process = self.start(*arguments)
        out, err = process.communicate()
        return process.returncode, out, err
