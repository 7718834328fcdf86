import shutil
import subprocess
from pathlib import Path

import pytest

CLIENTS = Path(__file__).parents[2] / "clients"


@pytest.fixture(scope="session")
def typescript(tmp_path_factory):
    """The built client's folder. It is a copy, since several processes of a run may build it."""
    if not shutil.which("npm"):
        pytest.skip("needs Node.js and npm")
    root, skipped = tmp_path_factory.mktemp("built"), shutil.ignore_patterns("node_modules", "dist")
    shutil.copytree(CLIENTS.parent / "proto", root / "proto")
    folder = shutil.copytree(
        CLIENTS / "typescript", root / "clients" / "typescript", ignore=skipped
    )
    install = ["npm", "ci", "--prefer-offline", "--no-audit", "--no-fund"]
    for command in (install, ["npm", "run", "build"]):
        subprocess.run(command, cwd=folder, check=True)
    return folder / "dist"
