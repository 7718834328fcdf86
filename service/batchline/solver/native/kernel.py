"""Marks the functions that Numba compiles, with the types of their annotations.

With `numba.njit`, each function is optimised and turned into machine code together with all that
it calls, which takes five minutes here. A kernel is only translated, and the entry optimises once.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, get_type_hints

from numba.core import codegen, compiler, registry, types, typing
from numba.extending import lower_builtin

from batchline.solver.native.pointers import numba_type

_Function = TypeVar("_Function", bound=Callable[..., Any])
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
"""Kernels allocate nothing, so they count no references."""


def kernel(function: _Function, is_inlined: bool = False) -> _Function:
    class Template(typing.templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, *_: object) -> Any:
            return signature_of(function)

    @lower_builtin(function, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        translated = _translated(function, is_inlined)
        context.add_linking_libs([translated.library, *translated.library._linking_libraries])
        # No kernel raises, so the status is not checked.
        return context.call_internal_no_propagate(builder, translated.fndesc, signature, arguments)[
            1
        ]

    typing.templates.infer_global(function, types.Function(Template))
    return function


def inlined(function: _Function) -> _Function:
    """For the steps that every run of every schedule takes."""
    return kernel(function, is_inlined=True)


@cache
def signature_of(function: Callable[..., Any]) -> Any:
    hints = get_type_hints(function)
    return numba_type(hints.pop("return"))(*map(numba_type, hints.values()))


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        self._finalized = True


@cache
def _translated(function: Callable[..., Any], is_inlined: bool) -> Any:
    target, signature, flags = registry.cpu_target, signature_of(function), compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", is_inlined
    library = _Unoptimised(target.target_context.codegen(), function.__name__)
    return compiler.compile_internal(
        target.typing_context,
        target.target_context,
        library,
        function,
        signature.args,
        signature.return_type,
        flags,
        {},
    )
