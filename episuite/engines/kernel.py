"""The decorators that make a function a kernel: cached, free of the GIL, and allocating nothing."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba

from episuite.engines import cache

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime, passing an array costs no atomic reference counting, which dominates small models.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


@contextlib.contextmanager
def _cached(function: Callable[..., Any]) -> Iterator[None]:
    # numba reads its folder when a function is decorated. Other users of numba keep their own.
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache.folder(function.__module__.split(".")[2]))
    try:
        yield
    finally:
        numba.config.CACHE_DIR = theirs


def kernel(function: F) -> F:
    """An entry point, called from Python."""
    with _cached(function):
        return cast(F, numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def routine(function: F) -> F:
    """Called only by other kernels, and cached with them."""
    return cast(F, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def inline(function: F) -> F:
    """A routine too small, or called too often, to be worth a call."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def callback(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Called by generated code, through its `address`."""

    def decorate(function: Callable[..., Any]) -> Any:
        with _cached(function):
            # Making an array from a pointer needs the runtime, though nothing is counted.
            return numba.cfunc(signature, cache=True, error_model="numpy")(function)

    return decorate


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], numba.extending.intrinsic(function))
