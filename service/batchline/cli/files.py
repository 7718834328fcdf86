"""Messages as JSON files."""

import os
import shlex
import tempfile
from pathlib import Path

from google.protobuf.json_format import MessageToJson
from google.protobuf.message import Message

from batchline.cli.exits import CommandError
from batchline.cli.terminal import say
from batchline.v1.schedule_pb2 import ScheduleRequest


def deliver_request(request: ScheduleRequest, file: Path | None) -> None:
    """Prints it if there is no file."""
    if file is None:
        print(MessageToJson(request))
        return
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(MessageToJson(request) + "\n", encoding="utf-8")
    except OSError as error:
        raise CommandError(f"cannot write {file}: {error.strerror}") from None
    say(f"Wrote {file}. To schedule it, run: batchline schedule {shlex.quote(str(file))}")


def replace_safely(file: Path, message: Message) -> None:
    """An earlier file stays whole until this one is on disk. Only its owner can read it."""
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=file.parent) as folder:
            draft = Path(folder, "draft")
            draft.touch(0o600)
            with draft.open("w", encoding="utf-8") as text:
                print(MessageToJson(message), file=text, flush=True)
                os.fsync(text.fileno())
            draft.replace(file)
    except OSError as error:
        raise CommandError(f"cannot write {file}: {error.strerror}") from None
