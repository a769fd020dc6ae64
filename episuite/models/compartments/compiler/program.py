"""JIT compilation of a graph's terms. It takes milliseconds, and is shared by models of the same structure."""

import threading
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from llvmlite import binding

from episuite.core.arrays import Array
from episuite.models.compartments.compiler.codegen import function_ir
from episuite.models.compartments.compiler.graph import ExpressionGraph, Term
from episuite.models.compartments.runtime import products
from episuite.models.compartments.runtime.calls import evaluate_each

_lock = threading.Lock()


@lru_cache(maxsize=64)
def compile_ir(text: str) -> tuple[object, int]:
    """The execution engine and the function's address. The code lives as long as the engine."""
    with _lock:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
        target = binding.Target.from_triple(binding.get_process_triple())
        machine = target.create_target_machine(binding.get_host_cpu_name(), features, opt=1, jit=True)
        module = binding.parse_assembly(text)
        module.triple = machine.triple
        engine = binding.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        return engine, engine.get_function_address("model")


class Program:
    def __init__(
        self, graph: ExpressionGraph, results: Sequence[Term], guards: Sequence[Term] = (), on_totals: bool = False
    ) -> None:
        self.rows, self.cells = len(results), 1 if on_totals else graph.cells
        text = function_ir(graph, results, guards, products.mix.address, self.cells)
        self._code, self.address = compile_ir(text)

    def __call__(self, time: float, states: Array, memory: Array) -> Array:
        """For states of shape (count, rows, cells), the results in the same form."""
        out = np.empty((len(states), self.rows * self.cells))
        flat_states = np.array(states, float, order="C").reshape(len(states), -1)
        evaluate_each(self.address, float(time), flat_states, out, memory)
        return out.reshape(len(states), self.rows, self.cells)
