"""Keeps machine code on disk: one file for each key, opening with a checksum."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from batchline.solver.native.folders import Folder, cache_folders

_KEYS_KEPT = 6
_CHECKSUM_BYTES = 32
_POLL_SECONDS = 0.1
_LONGEST_WAIT_SECONDS = 300.0
"""The lock's holder may have been suspended. Compiling without the lock is only wasteful."""


class Kept(NamedTuple):
    file: Path
    code: bytes


class Cache:
    def __init__(self, source: Path, key: str) -> None:
        self._source, self.key = source, key
        self._name = f"kernel-{key}.bin"

    def find(self) -> Kept | None:
        """A damaged file counts as missing."""
        for folder in filter(Folder.is_trusted, cache_folders(self._source)):
            file = folder.path / self._name
            with suppress(OSError):
                stored = file.read_bytes()
                code = stored[_CHECKSUM_BYTES:]
                if stored[:_CHECKSUM_BYTES] == self._checksum(code):
                    with suppress(OSError):
                        os.utime(file)  # Pruning spares what was used last.
                    return Kept(file, code)
        return None

    def writable_folders(self) -> Iterator[Path]:
        return (folder.path for folder in cache_folders(self._source) if folder.make_writable())

    def keep(self, code: bytes) -> None:
        """In the first folder that takes it, if any does."""
        for folder in self.writable_folders():
            draft = folder / f"kernel-{self.key}.{os.getpid()}.part"
            try:
                draft.write_bytes(self._checksum(code) + code)
                draft.replace(folder / self._name)
            except OSError:
                with suppress(OSError):
                    draft.unlink()
            else:
                _prune(folder)
                return

    def _checksum(self, code: bytes) -> bytes:
        return sha256(self.key.encode() + code).digest()


@contextmanager
def locked(folder: Path, on_wait: Callable[[], None]) -> Iterator[None]:
    """The system frees the lock however its holder ends."""
    import fcntl  # Windows has none, but checks requests with this module loaded.

    give_up_at = time.monotonic() + _LONGEST_WAIT_SECONDS
    with ExitStack() as stack:
        with suppress(OSError):  # Another user's lock file, or a file system without locks.
            lock = stack.enter_context((folder / "kernel.lock").open("ab"))
            while time.monotonic() < give_up_at:
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                on_wait()
                time.sleep(_POLL_SECONDS)
        yield


def _prune(folder: Path) -> None:
    ours = f"kernel-{'[0-9a-f]' * 32}"
    with suppress(OSError):
        files = sorted(folder.glob(f"{ours}.bin"), key=lambda file: file.stat().st_mtime_ns)
        for file in (*files[:-_KEYS_KEPT], *folder.glob(f"{ours}.*.part")):
            file.unlink()
