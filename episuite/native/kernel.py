"""The decorators that make a function a kernel: cached, free of the GIL, and allocating nothing."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import ccallback, sigutils

from episuite.native.lazy_binding import bind_lazily
from episuite.native.numba_cache import KernelCache
from episuite.native.pipeline import KernelCompiler, RoutineCompiler, without_literals

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime, passing an array costs no atomic reference counting, which dominates small models.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """An entry point, called from Python."""
    dispatcher = numba.njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function, dispatcher._compiler.compile)
    return cast(F, without_literals(dispatcher))


def routine(function: F, forceinline: bool = False) -> F:
    """Called only by other kernels, and cached with them."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": forceinline}
    return cast(F, without_literals(numba.njit(pipeline_class=RoutineCompiler, **options)(function)))


def inline(function: F) -> F:
    """A routine too small, or called too often, to be worth a call."""
    return routine(function, forceinline=True)


def deferred(function: F) -> F:
    """A routine that few runs reach. It is compiled and cached by itself, when one first does."""
    dispatcher = numba.njit(pipeline_class=KernelCompiler, no_cpython_wrapper=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function, dispatcher._compiler.compile)
    bind_lazily(function, dispatcher)
    return function


def callback(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Called by generated code, through its `address`."""

    def decorate(function: Callable[..., Any]) -> Any:
        # Making an array from a pointer needs the runtime, though nothing is counted.
        types, options = sigutils.normalize_signature(signature), {"error_model": "numpy"}
        compiled: Any = ccallback.CFunc(function, types, {}, options, KernelCompiler)
        compiled._cache = KernelCache(function, compiled._compiler.compile)
        compiled.compile()
        return compiled

    return decorate


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], numba.extending.intrinsic(function))
