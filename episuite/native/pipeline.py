"""numba's compiler, arranged to optimise each kernel once.

By itself numba optimises every function and generates its machine code, and does both again in each caller, and in
each caller's caller. Here a routine stays as LLVM's intermediate representation until a kernel links it in. This uses
numba's internals, which is why pyproject.toml allows one minor version of it.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler
from numba.core.types.misc import unliteral


class LinkingLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def add_linking_library(self, library: Any) -> None:
        """Another kernel has its machine code already, so it is called by its symbol instead of being copied in."""
        if bind := getattr(library, "bind_symbol", None):
            self._reload_init.add(bind)  # numba calls these before it loads this code from the cache
        else:
            super().add_linking_library(library)


class RoutineLibrary(LinkingLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class KernelLibrary(LinkingLibrary):
    def _optimize_final_module(self) -> None:
        """In one pass: numba's first one only removes reference counting, which kernels do not have."""
        # Once a routine is private to this kernel, LLVM drops the fields of its tuples that it does not read.
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class RoutineCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        self.state.library = RoutineLibrary(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        # numba files an overload under its entry point, which must be a built-in. Python never calls a routine's.
        result = super().compile_extra(function)._replace(entry_point=object().__sizeof__)
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def without_literals(dispatcher: Any) -> Any:
    """numba compiles a function again for each constant that it is called with. LLVM propagates those anyway."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: resolve(tuple(map(unliteral, arguments)), named)
    return dispatcher
