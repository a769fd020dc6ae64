"""Calls that are bound when first made, as a dynamic linker's are, so that a run compiles only what it reaches."""

import ctypes
import hashlib
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, imputils, types
from numba.core.typing import templates

_FAILED, _INTERRUPTED = 0, 1
_WORD = ir.IntType(64)
_dispatchers: dict[str, Any] = {}
_resolvers: dict[str, Any] = {}
"""By symbol. The code that calls them holds no reference."""
_calls: list[tuple[str, Any]] = []


def _address(name: str, signature: Any) -> int:
    (dispatcher := _dispatchers[name]).compile(signature)
    result = dispatcher.overloads[signature.args]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _declare(name: str, signature: Any, symbol: str) -> None:
    """Give `symbol` a function that loads or compiles the callee, and returns its address."""

    def resolve() -> int:
        try:
            return _address(name, signature)
        except KeyboardInterrupt:
            return _INTERRUPTED
        except Exception:  # it cannot pass through machine code
            traceback.print_exc()
            return _FAILED

    if symbol not in _resolvers:
        _resolvers[symbol] = resolver = ctypes.CFUNCTYPE(ctypes.c_int64)(resolve)
        _calls.append((name, signature))
        binding.add_symbol(symbol, ctypes.cast(resolver, ctypes.c_void_p).value)


def bind_all() -> None:
    """Load or compile every callee of the kernels that are loaded."""
    for name, signature in _calls:
        _address(name, signature)


def _lower_call(name: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    plain, convention = signature.return_type(*signature.args), context.call_conv
    symbol = f"episuite_{hashlib.sha256(f'{name}{plain}'.encode()).hexdigest()[:16]}"
    (declare := partial(_declare, name, plain, symbol))()
    context.active_code_library._reload_init.add(declare)  # numba calls these before it loads from the cache
    slot = cgutils.add_global_variable(builder.module, _WORD, builder.module.get_unique_name(f"{symbol}_address"))
    slot.linkage, slot.initializer = "internal", _WORD(0)
    with cgutils.if_unlikely(builder, builder.icmp_unsigned("==", builder.load(slot), _WORD(0))):
        found = builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(_WORD, []), symbol), [])
        for code, error in ((_FAILED, RuntimeError), (_INTERRUPTED, KeyboardInterrupt)):
            with cgutils.if_unlikely(builder, builder.icmp_unsigned("==", found, _WORD(code))):
                convention.return_user_exc(builder, error, (f"{name} was not compiled",))
        builder.store(found, slot)
    prototype = convention.get_function_type(plain.return_type, plain.args)
    callee = builder.inttoptr(builder.load(slot), prototype.as_pointer())
    status, value = convention.call_function(builder, callee, plain.return_type, plain.args, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return value


def bind_lazily(function: Callable[..., Any], dispatcher: Any) -> None:
    """Let kernels call `function`, which must be annotated to return an int, a float or None."""
    name = f"{function.__module__}.{function.__qualname__}"
    returned = {int: types.int64, float: types.float64, None: types.none}[function.__annotations__["return"]]
    _dispatchers[name] = dispatcher

    class LazyCall(templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: Any, _named: Any) -> Any:
            return returned(*map(types.misc.unliteral, arguments))

    templates.infer_global(function, types.Function(LazyCall))
    imputils.lower_builtin(function, types.misc.VarArg(types.Any))(partial(_lower_call, name))
