"""The decorators that make a function a kernel: cached, free of the GIL, and allocating nothing."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from episuite.native import cache

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime, passing an array costs no atomic reference counting, which dominates small models.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


class CacheLocator:
    """Tells numba where a kernel is cached. Its own locators take in the path of the source file."""

    def __init__(self, function: Callable[..., Any], source_file: str) -> None:
        self._py_file, self._module = source_file, function.__module__

    @classmethod
    def from_function(cls, function: Callable[..., Any], source_file: str) -> "CacheLocator":
        return cls(function, source_file)

    def get_cache_path(self) -> str:
        return str(cache.folder(cache.engine_of(self._module)))

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        """The folder's name already follows the source."""
        return ""

    def get_disambiguator(self) -> str:
        return self._module.split(".")[-2]


@contextlib.contextmanager
def _cached() -> Iterator[None]:
    # numba picks its locator when a function is decorated. Other users of numba keep their own.
    previous = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{CacheLocator.__name__}"
    try:
        yield
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = previous


def kernel(function: F) -> F:
    """An entry point, called from Python."""
    with _cached():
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
        with _cached():
            # Making an array from a pointer needs the runtime, though nothing is counted.
            return numba.cfunc(signature, cache=True, error_model="numpy")(function)

    return decorate


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], numba.extending.intrinsic(function))
