"""Each client's MES example against the real service."""

import os
import subprocess
import sys
from pathlib import Path

from tests.support.service import Service

CLIENTS = Path(__file__).parents[2] / "clients"
STORY = ["scheduled: 8 h", "revised: 11 h", "O-1 is late: needs 2 of Cocoa, which arrives at 7 h"]


def story_told_by(*command):
    token = {"BATCHLINE_TOKEN": "a-token-for-the-examples"}
    with Service(env=token) as service:
        arguments = [*command, service.address, service.nats_url]
        told = subprocess.check_output(arguments, env=os.environ | token, text=True, timeout=50)
    return told.splitlines()


def test_python():
    assert story_told_by(sys.executable, CLIENTS / "python" / "mes_example.py") == STORY


def test_typescript(typescript):
    assert story_told_by("node", typescript / "mes-example.js") == STORY
