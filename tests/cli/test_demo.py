import json
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest


def objective(week):
    return json.loads(Path("out/demo", week, "response.json").read_text())["summary"]["objective"]


def test_the_demo_schedules_reschedules_and_leaves_nothing_behind(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch), "BATCHLINE_SUBJECT_PREFIX": "mine"}

    ending = subprocess.run(
        [sys.executable, "-m", "batchline", "demo"], env=environment, capture_output=True, text=True
    )

    assert (ending.returncode, ending.stderr) == (0, "")
    assert objective("food-week1") == pytest.approx(102.5, abs=0.01)
    assert objective("food-week3") == pytest.approx(95.25, abs=0.01)
    assert re.search(r"What moved\n.*later", ending.stdout, re.S)
    assert Path("out/demo/food-week1/report.html").is_file()
    assert list(scratch.glob("batchline-*")) == []
    ports = re.findall(r"127\.0\.0\.1:(\d+)", ending.stdout)
    assert len(ports) == 2
    for port in ports:
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", int(port)))
