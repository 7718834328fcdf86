import os
import shutil
from dataclasses import dataclass

import pytest

from batchline.cli.main import main
from batchline.examples import example_path


@dataclass
class Ending:
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def own_surroundings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("BATCHLINE_")]:
        if name != "BATCHLINE_CACHE_DIR":
            monkeypatch.delenv(name)


@pytest.fixture
def batchline(capsys):
    """Runs a command line in this process."""

    def run(*argv):
        try:
            code = main(list(map(str, argv)))
        except SystemExit as stop:
            code = stop.code
        return Ending(code, *capsys.readouterr())

    return run


@pytest.fixture
def small(tmp_path):
    """A copy of food-small to spoil."""
    return shutil.copytree(example_path("food-small"), tmp_path / "small")
