"""The real compiler and cache, on a kernel that compiles in a moment."""

import os
import subprocess
import sys
import tempfile

import pytest

from batchline.solver.loading import CompileError
from batchline.solver.native.build import cache_of, machine_code
from batchline.solver.native.cache import Cache
from batchline.solver.native.compiled import ENTRY
from batchline.solver.native.linker import link
from batchline.solver.native.sources import sources_of
from tests.support.installs import NOWHERE
from tests.support.processes import is_gone
from tests.support.service import wait_until

TINY = "tiny.entry:enter"
LOAD = f"""
import os, sys
from batchline.solver.native.build import machine_code
from batchline.solver.native.linker import link
before = dict(os.environ)
enter = link(machine_code({TINY!r}))
assert (enter(1, 5), enter(1, 6)) == (True, False)
assert "numba" not in sys.modules and os.environ == before
"""


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    package = tmp_path / "tiny"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "factor.py").write_text("FACTOR = 2\n")
    (package / "unused.py").touch()
    (package / "entry.py").write_text(
        "import math\nfrom .factor import FACTOR\n"
        "def enter(a, b):\n    return FACTOR * math.exp(a) > b\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    monkeypatch.setenv("BATCHLINE_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", None)
    return package


def loader(**env):
    command = [sys.executable, "-c", LOAD]
    return subprocess.Popen(command, env=os.environ | env, stderr=subprocess.PIPE, text=True)


def said_by(process):
    said = process.communicate()[1]
    assert process.returncode == 0, said
    return said


def note_compilers(tiny, then=""):
    log = tiny / "compilers"
    log.touch()
    with (tiny / "factor.py").open("a") as source:
        source.write(f"import os\nprint(os.getpid(), file=open({str(log)!r}, 'a'), flush=True)\n")
        source.write(then)
    return lambda: list(map(int, log.read_text().split()))


def only_the_temporary_folder(tiny, monkeypatch):
    monkeypatch.setenv("BATCHLINE_CACHE_DIR", NOWHERE)
    monkeypatch.setenv("HOME", NOWHERE)
    (tiny / "__pycache__").touch()
    return tiny.parent / f"batchline-{os.geteuid()}"


def test_the_sources_are_the_modules_that_the_kernel_imports():
    module = ENTRY.partition(":")[0]
    code = f"""
import sys, {module}
print(*(n for n, m in sys.modules.items() if n[:9] == "batchline" and not hasattr(m, "__path__")))
"""
    imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert set(sources_of(module)) == set(imported)
    names = {name.rpartition(".")[2] for name in imported}
    assert not names & {"tuning", "annealer", "tables", "starts", "chains"}


def test_the_key_follows_only_the_contents_of_the_sources(tiny):
    key = cache_of(TINY).key
    (tiny / "unused.py").write_text("CHANGED = True\n")
    os.utime(tiny / "entry.py", (0, 0))
    assert cache_of(TINY).key == key
    (tiny / "factor.py").write_text("FACTOR = 3\n")
    assert cache_of(TINY).key != key


def test_processes_that_start_together_compile_once_whatever_their_numba_settings(tiny):
    compilers = note_compilers(tiny)
    together = [loader(NUMBA_DISABLE_JIT="1"), loader(NUMBA_CPU_NAME="znver4"), loader()]
    assert max(said_by(process).count("only once") for process in together) == 1
    assert said_by(loader()) == ""
    assert len(compilers()) == 1


def test_a_damaged_file_is_compiled_again(tiny):
    machine_code(TINY)
    file = cache_of(TINY).find().file
    whole = file.read_bytes()
    for damaged in (b"", whole[:-1] + b"?", whole[: len(whole) // 2]):
        file.write_bytes(damaged)
        assert cache_of(TINY).find() is None
    assert link(machine_code(TINY))(1, 5)
    assert cache_of(TINY).find().file == file


def test_a_kill_ends_the_compiler_and_frees_the_lock(tiny):
    compilers = note_compilers(tiny, "import time\nif 'STALL' in os.environ: time.sleep(600)\n")
    killed = loader(STALL="1")
    (compiler,) = wait_until(compilers)
    killed.kill()
    killed.communicate()
    wait_until(lambda: is_gone(compiler))
    assert "only once" in said_by(loader())


def test_the_first_writable_folder_is_written_and_all_are_read(tiny, monkeypatch):
    def written(key):
        cache = Cache(tiny / "entry.py", key)
        cache.keep(b"code")
        return cache.find().file.parent

    assert written("a") == tiny.parent / "chosen"
    monkeypatch.setenv("BATCHLINE_CACHE_DIR", NOWHERE)
    assert written("b") == tiny / "__pycache__"
    (tiny / "__pycache__").rename(tiny / "moved")
    (tiny / "__pycache__").touch()
    assert written("c") == tiny.parent / "home" / ".cache" / "batchline"
    monkeypatch.setenv("HOME", NOWHERE)
    assert written("d") == tiny.parent / f"batchline-{os.geteuid()}"
    monkeypatch.setenv("BATCHLINE_CACHE_DIR", str(tiny.parent / "chosen"))
    assert Cache(tiny / "entry.py", "d").find()


@pytest.mark.parametrize("flaw", ["mode", "link", "owner"])
def test_a_temporary_folder_that_is_not_private_is_not_used(tiny, monkeypatch, flaw):
    folder, cache = only_the_temporary_folder(tiny, monkeypatch), cache_of(TINY)
    cache.keep(b"code")
    assert cache.find()
    if flaw == "mode":
        folder.chmod(0o770)
    elif flaw == "link":
        folder.symlink_to(folder.rename(tiny / "elsewhere"))
    elif os.geteuid() == 0:
        os.chown(folder, 12345, -1)
    else:
        pytest.skip("only root can give a folder away")
    assert cache.find() is None
    assert not list(cache.writable_folders())


def test_with_no_writable_folder_it_is_compiled_in_memory(tiny, monkeypatch):
    only_the_temporary_folder(tiny, monkeypatch).touch()
    assert "set BATCHLINE_CACHE_DIR" in said_by(loader())


def test_pruning_spares_what_was_used_last_and_what_is_not_ours(tiny):
    caches = [Cache(tiny / "entry.py", f"{number:032x}") for number in range(8)]
    for number, cache in enumerate(caches):
        cache.keep(b"code")
        os.utime(cache.find().file, (number, number))
        (caches[0].find().file.parent / "kernel-notes.bin").touch()
    assert [bool(cache.find()) for cache in caches] == [True, False, False, *[True] * 5]
    assert (tiny.parent / "chosen" / "kernel-notes.bin").exists()


def test_a_kernel_that_needs_numba_at_run_time_is_refused(tiny):
    (tiny / "entry.py").write_text("def enter(a, b):\n    print(a)\n    return True\n")
    with pytest.raises(CompileError, match="may call only the C library"):
        machine_code(TINY)
