"""Numba's compiler, changed to shorten the wait for a kernel. Like `cache`, it uses private API."""

import gc
import sys
from types import FunctionType

from llvmlite.binding import Linkage, ModuleRef
from numba.core import codegen, compiler, typed_passes, untyped_passes
from numba.core.compiler_machinery import PassManager
from tqdm import tqdm

NOTICE = "RotDOA is compiling its simulator. This takes some seconds, and only the first time."
# They are for inner functions, comprehensions and arithmetic on whole arrays, which no helper has.
_UNUSED_PASSES = (untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites)


class _IrLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is left as it was generated, for a kernel to optimise with all the rest."""

    def _optimize_functions(self, module: ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout


class _HelperLibrary(_IrLibrary):
    def finalize(self) -> None:
        self._finalized = True


class _KernelLibrary(_IrLibrary):
    def finalize(self) -> None:
        """Link each helper that the kernel reaches, once, and then optimise as Numba does."""
        module, numbas_own = self._final_module, []
        callers: list[_IrLibrary] = [self]
        own_names = {each.name for each in module.functions if not each.is_declaration}
        for caller in callers:  # The list grows meanwhile.
            for callee in caller._linking_libraries:
                if not isinstance(callee, _HelperLibrary):
                    numbas_own.append(callee)
                elif callee not in callers:
                    callers.append(callee)
                    module.link_in(callee._final_module, preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.name not in own_names:
                function.linkage = Linkage.linkonce_odr  # So that it goes once it is inlined
        self._linking_libraries = numbas_own
        super().finalize()


class _Unprinted(tuple[object, ...]):
    """Arguments' types. Numba prints them before every pass, and a record's name is pages long."""

    def __str__(self) -> str:
        return "(...)"


class HelperCompiler(compiler.Compiler):  # type: ignore[misc]
    """Leaves a helper as LLVM IR. Only kernels call it, and they optimise all that they link."""

    def define_pipelines(self) -> list[PassManager]:
        (manager,) = super().define_pipelines()
        manager.passes = [each for each in manager.passes if each[0] not in _UNUSED_PASSES]
        manager.finalize()
        return [manager]

    def compile_extra(self, function: FunctionType) -> compiler.CompileResult:
        state = self.state
        state.args = _Unprinted(state.args)
        state.flags.no_compile = state.flags.no_cpython_wrapper = True
        state.library = _HelperLibrary(state.targetctx.codegen(), function.__qualname__)
        compiled = super().compile_extra(function)
        # Numba looks a helper up by its entry point, which may be any new built-in function.
        entry_point = list[None]().append
        state.targetctx.insert_user_function(entry_point, compiled.fndesc, [compiled.library])
        return compiled._replace(entry_point=entry_point)


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    """Says once that it is compiling, and keeps Python's garbage collector off meanwhile."""

    has_announced = False

    def compile_extra(self, function: FunctionType) -> compiler.CompileResult:
        if not KernelCompiler.has_announced:
            KernelCompiler.has_announced = True
            tqdm.write(NOTICE, file=sys.stderr)  # It keeps clear of any progress bar.
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # It would walk Numba's growing graphs again and again, and free little.
        try:
            return super().compile_extra(function)
        finally:
            if not gc.get_freeze_count():  # File those graphs as old, which takes no walk.
                gc.freeze()
                gc.unfreeze()
            if was_collecting:
                gc.enable()
