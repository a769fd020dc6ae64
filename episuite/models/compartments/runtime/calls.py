"""Calling generated code from kernels, by its address."""

from typing import Any

from llvmlite import ir
from numba import types

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.layout import EARLIEST, EVALUATED, LATEST, SolverPlan, SolverWorkspace
from episuite.native.kernel import inline, intrinsic, kernel


@intrinsic
def call(_context: Any, address: Any, time: Any, state: Any, out: Any, memory: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = zip(signature.args[2:], arguments[2:], strict=True)
        pointers = [context.make_array(kind)(context, builder, array).data for kind, array in arrays]
        prototype = ir.FunctionType(ir.IntType(32), [ir.DoubleType(), *(pointer.type for pointer in pointers)])
        return builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), [arguments[1], *pointers])

    return types.int32(types.intp, types.float64, state, out, memory), generate


@inline
def evaluate_rhs(plan: SolverPlan, work: SolverWorkspace, time: float, state: Array, out: Array) -> bool:
    """Writes the derivative, and returns whether every rate was defined and not negative.

    Time is clamped just inside the interval between breakpoints, so that `t < 30` has one value all through it.
    """
    clock = work.clock
    clock[EVALUATED] = min(max(time, clock[EARLIEST]), clock[LATEST])
    return not call(plan.derivative, clock[EVALUATED], state, out, work.memory)


@kernel
def evaluate_each(address: int, time: float, states: Array, out: Array, memory: Array) -> None:
    for k in range(len(states)):
        call(address, time, states[k], out[k], memory)
