"""Makes machine code callable."""

from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, c_bool, c_int32, c_int64, c_void_p

from llvmlite import binding as llvm

_Entry = CFUNCTYPE(c_int32, POINTER(c_bool), POINTER(c_void_p), c_int64, c_int64)
"""Numba's convention: it returns a status, and first takes places for a result and an error."""


def link(code: bytes) -> Callable[[int, int], bool]:
    symbol, _, object_code = code.partition(b"\n")
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
    engine.finalize_object()
    entry = _Entry(engine.get_function_address(symbol.decode()))
    engine.detach()  # Never freed: another thread may be in the code when Python exits.

    def call(address: int, command: int) -> bool:
        result = c_bool()
        if entry(result, c_void_p(), address, command):
            raise RuntimeError("the compiled code raised an exception")
        return result.value

    return call
