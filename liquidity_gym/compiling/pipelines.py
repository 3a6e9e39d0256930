"""Compiling each formula once.

By default Numba optimises a function three times and turns it into machine code, and does all that
again inside each caller. Here a formula is only translated, and the kernel that holds it is
optimised in one pass. The hooks are private, so other versions of Numba take the usual way.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler

_TRIED_WITH = ("0.68.",)


class _Kernel(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # Unrolled loops take twice as long to compile, and run no faster once they are vectorised.
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization, options.slp_vectorization = True, False
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _Formula(_Kernel):
    """It has no machine code of its own, and so no address and no environment."""

    codegen = property(lambda self: self)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def set_env(self, name: str, environment: Any) -> None:
        pass


def _options(library: type[_Kernel]) -> dict[str, Any]:
    class Pipeline(compiler.Compiler):  # type: ignore[misc]
        def __init__(self, *arguments: Any) -> None:
            super().__init__(*arguments)
            self.state.library = library(self.state.targetctx.codegen(), library.__name__)
            self.state.library.enable_object_caching()

    return {"pipeline_class": Pipeline} if numba.__version__.startswith(_TRIED_WITH) else {}


OF_KERNELS, OF_FORMULAS = _options(_Kernel), _options(_Formula)
