"""Takes the place of numba's cache, whose key holds the source's path and whose index two processes can corrupt."""

import collections
import contextlib
import gc
import hashlib
import pickle
import pkgutil
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from llvmlite import binding
from numba.core import caching, compiler, serialize, sigutils
from numba.core.runtime import rtsys

from episuite.native import cache, engines, preparation

used: dict[str, set[str]] = collections.defaultdict(set)
"""The entries that this process has loaded or compiled, by engine."""
compiled: list[str] = []
"""Those that it had to compile."""


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects that all live to its end."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _bind_symbol(kernel: str, arguments: tuple[Any, ...], symbol: str) -> None:
    """Load a kernel, and give it the symbol by which cached code calls it, which differs between processes."""
    dispatcher = pkgutil.resolve_name(kernel)
    dispatcher.compile(arguments)
    result = dispatcher.overloads[arguments]
    binding.add_symbol(symbol, result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """It compiles on a miss itself, so that it holds the engine's lock from the miss until the entry is saved."""

    def __init__(self, function: Callable[..., Any], compile_for: Callable[[Any, Any], Any]) -> None:
        self._module, self._name, self._compile_for = function.__module__, function.__qualname__, compile_for

    def load_overload(self, signature: Any, context: Any) -> Any:
        arguments, returned = sigutils.normalize_signature(signature)
        digest = hashlib.sha256(f"{self._module}{list(map(str, arguments))}".encode()).hexdigest()
        engine, entry = engines.engine_of(self._module), f"{self._name}-{digest[:12]}"
        used[engine].add(entry)
        if (result := self._load(engine, entry, context)) is None:
            preparation.announce(engine)
            with cache.lock(engine), _without_garbage_collection():
                if (result := self._load(engine, entry, context)) is None:
                    result = self._compile_for(arguments, returned)
                    assert not result.library.has_dynamic_globals, f"{self._name} holds an address of this process"
                    compiled.append(entry)
                    cache.save(engine, entry, serialize.dumps(result._reduce()))
        name, symbol = f"{self._module}:{self._name}", result.fndesc.llvm_func_name
        result.library.bind_symbol = partial(_bind_symbol, name, tuple(arguments), symbol)
        return result

    def _load(self, engine: str, entry: str, context: Any) -> Any:
        if (payload := cache.load(engine, entry)) is None:
            return None
        # Machine code needs numba's runtime, but not the rest of `context.refresh()`, which imports all its compiler.
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
