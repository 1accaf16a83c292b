"""Python functions that compiled code can call, and that are optimised only within their callers.

numba's own way optimises each function with all that it calls, and makes machine code of it. So
the innermost ones would go through that again at every level, which is most of a first run.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, fold_arguments, infer_global
from numba.extending import lower_builtin


class Unfinished(JITCodeLibrary):
    """Code that is only ever linked into other code. Its function gets these LLVM `attributes`."""

    attributes: tuple[str, ...] = ()

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if function.blocks and function.linkage in ("", "external"):
                function.attributes.update(self.attributes)
                # llvmlite's own `add` takes only the attributes that it knows.
                set.update(function.attributes, _without_gathers(self.codegen._tm_features))
        super().add_ir_module(ir_module)

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _without_gathers(features: str) -> list[str]:
    """Keep LLVM from vectorising loops over records, which costs a step 6% with AVX-512."""
    if "+avx2" not in features or binding.llvm_version_info < (18,):
        return []
    return [f'"target-features"="{features},+prefer-no-gather,+prefer-no-scatter"']


def register(
    function: Callable[..., Any], options: dict[str, Any], attributes: tuple[str, ...]
) -> None:
    """Let compiled code call this function, which is then compiled with numba's `options`."""
    parameters = inspect.signature(function)

    @cache
    def compiled_for(argument_types: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, options | {"nopython": True})
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = Unfinished(target.codegen(), function.__name__)
        library.attributes = attributes
        return compiler.compile_extra(
            typing, target, function, argument_types, None, flags, {}, library
        )

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            handlers = _as_given, _as_omitted, None
            argument_types = fold_arguments(parameters, arguments, keywords, *handlers)
            return compiled_for(argument_types).signature.replace(pysig=parameters)

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = compiled_for(tuple(signature.args))
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)


def _as_given(index: int, parameter: Any, kind: Any) -> Any:
    return types.unliteral(kind)  # or each constant would get code of its own


def _as_omitted(index: int, parameter: Any, default: Any) -> Any:
    return types.Omitted(default)
