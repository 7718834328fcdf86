"""Puts uploaded files where the readers of cases can open them."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import unquote

from batchline.plant.faults import Fault, InvalidInputError
from batchline.tables.source import TEXT_SUFFIXES

_MOST_DEPTH = 6
_UNSAFE = re.compile(r'[\x00-\x1f\\:*?"<>|]')
_LOOSE_TABLES = "tables"


@contextmanager
def unpacked(files: Sequence[tuple[str, bytes]], *, is_case: bool = True) -> Iterator[Path]:
    """The one file or folder that they make up. Faults name it as the user does."""
    paths = [_relative_path(name) for name, _ in files]
    is_one = len({path.parts[0] for path in paths}) == 1
    if not is_one or (is_case and len(paths[0].parts) == 1 and paths[0].suffix in TEXT_SUFFIXES):
        paths = [_LOOSE_TABLES / path for path in paths]
    with TemporaryDirectory(prefix="batchline-upload-") as folder:
        for path, (_, content) in zip(paths, files, strict=True):
            try:
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                (folder / path).write_bytes(content)
            except OSError as error:
                fault = Fault(str(path), f"cannot be kept for reading: {error.strerror}")
                raise InvalidInputError([fault]) from None
        try:
            yield Path(folder, paths[0].parts[0])
        except InvalidInputError as error:
            texts = ((fault.place, fault.message) for fault in error.faults)
            faults = (Fault(*(text.replace(folder + os.sep, "") for text in own)) for own in texts)
            raise InvalidInputError(faults) from None


def _relative_path(name: str) -> Path:
    parts = [_UNSAFE.sub("_", part) for part in unquote(name).split("/")]
    if len(parts) > _MOST_DEPTH or any(not part.strip(". ") for part in parts):
        raise InvalidInputError([Fault(unquote(name), "is no name for a case's file; rename it")])
    return Path(*parts)
