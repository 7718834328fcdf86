"""The folders in which machine code may be kept."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Folder:
    path: Path
    must_be_private: bool = False
    """Anyone could have made it, and what it holds is run."""

    def is_trusted(self) -> bool:
        if not self.must_be_private:
            return True
        try:
            found = self.path.lstat()
        except OSError:
            return False
        is_own = stat.S_ISDIR(found.st_mode) and found.st_uid == os.geteuid()
        return is_own and not found.st_mode & (stat.S_IRWXG | stat.S_IRWXO)

    def make_writable(self) -> bool:
        with suppress(OSError):
            self.path.mkdir(0o700 if self.must_be_private else 0o777, parents=True, exist_ok=True)
            if self.is_trusted():
                tempfile.TemporaryFile(dir=self.path).close()
                return True
        return False


def cache_folders(source: Path) -> Iterator[Folder]:
    """For the kernel in that source file, in order of preference."""
    if chosen := os.environ.get("BATCHLINE_CACHE_DIR"):
        yield Folder(Path(chosen))
    yield Folder(source.parent / "__pycache__")
    with suppress(RuntimeError):  # A user with no home.
        caches = Path(os.environ.get("XDG_CACHE_HOME", ""))
        yield Folder((caches if caches.is_absolute() else Path.home() / ".cache") / "batchline")
    with suppress(FileNotFoundError):  # No temporary folder is writable.
        yield Folder(Path(tempfile.gettempdir(), f"batchline-{os.geteuid()}"), must_be_private=True)
