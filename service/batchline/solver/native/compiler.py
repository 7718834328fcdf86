"""The process that compiles a kernel. It prints the entry's symbol, a line end and object code."""

import ctypes
import os
import pkgutil
import sys
import threading
from collections.abc import Callable

import numba

from batchline.solver.native.kernel import OPTIONS


def _compiled(function: Callable[[int, int], bool]) -> bytes:
    signature = numba.boolean(numba.int64, numba.int64)
    dispatcher = numba.njit(signature, no_cpython_wrapper=True, **OPTIONS)(function)
    (result,) = dispatcher.overloads.values()
    module, process = result.library._final_module, ctypes.CDLL(None)
    # The code is run where Numba is not loaded, and LLVM aborts on a symbol that it cannot find.
    needed = (v.name for v in (*module.functions, *module.global_variables) if v.is_declaration)
    missing = [name for name in needed if not (name.startswith("llvm.") or hasattr(process, name))]
    if missing or result.library.has_dynamic_globals:
        sys.exit(f"a kernel may call only the C library; this needs {missing or 'a Python object'}")
    return b"%b\n%b" % (result.fndesc.mangled_name.encode(), result.library._get_compiled_object())


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as output:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Nothing else may print among the code.
        output.write(_compiled(pkgutil.resolve_name(sys.argv[1])))
