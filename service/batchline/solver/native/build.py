"""Gets a kernel's machine code: from the cache, or else by compiling it once.

A kernel is named by its entry, as `module:function`.
"""

import functools
import os
import platform
import subprocess
import sys
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

from batchline.solver.loading import CompileError, Stage, announce
from batchline.solver.native.cache import Cache, locked
from batchline.solver.native.sources import file_of, sources_of

_COMPILER = "batchline.solver.native.compiler"
_SETTINGS = {
    # The oldest CPU that NumPy's wheels run on, so that the code can move between machines.
    "NUMBA_CPU_NAME": "x86-64-v2" if platform.machine() == "x86_64" else "generic",
    "NUMBA_CPU_FEATURES": "",
    "NUMBA_DISABLE_INTEL_SVML": "1",
}


def machine_code(entry: str) -> bytes:
    """Raises CompileError."""
    cache = cache_of(entry)
    if kept := cache.find():
        return kept.code
    folder = next(cache.writable_folders(), None)
    if folder is None:
        announce(Stage.COMPILING_IN_MEMORY)
        return _compile(entry)
    say_so = functools.cache(lambda: announce(Stage.COMPILING))
    with locked(folder, on_wait=say_so):
        if kept := cache.find():
            return kept.code
        say_so()
        code = _compile(entry)
        if cache_of(entry).key == cache.key:  # Or a source was edited meanwhile.
            cache.keep(code)
        return code


def cache_of(entry: str) -> Cache:
    module = entry.partition(":")[0]
    if (source := file_of(module)) is None:
        raise CompileError(f"the source of {module} is not installed")
    system = sys.implementation.cache_tag, sys.platform, platform.machine()
    tools = version("numba"), version("llvmlite"), _SETTINGS
    sources = sorted((sources_of(module) | sources_of(_COMPILER)).items())
    return Cache(source, sha256(repr((entry, system, tools, sources)).encode()).hexdigest()[:32])


def can_be_kept(entry: str) -> bool:
    cache = cache_of(entry)
    return bool(cache.find() or next(cache.writable_folders(), None))


def _compile(entry: str) -> bytes:
    """In a process of its own, so that Numba's settings and memory are not the caller's."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")} | _SETTINGS
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(path).absolute()) for path in sys.path)
    lifeline, held = os.pipe()
    try:
        ended = subprocess.run(
            [sys.executable, "-P", "-m", _COMPILER, entry],
            stdin=lifeline,
            capture_output=True,
            env=environment,
            cwd="/",  # Numba also reads settings from a file in the working folder.
        )
    except OSError as error:
        raise CompileError(f"the compiler could not be started: {error}") from None
    finally:
        os.close(lifeline)
        os.close(held)
    if ended.returncode < 0:
        raise CompileError("the compiler was killed; it may have run out of memory")
    if ended.returncode or not ended.stdout:
        raise CompileError(
            "the search could not be compiled", ended.stderr.decode(errors="replace")
        )
    return ended.stdout
