"""numba's compiler without the work that this project never uses.

numba optimizes every function together with all that it calls and makes machine code of it, so a
kernel five calls deep is compiled six times. It also optimizes the long wrapper that unpacks
Python's arguments. Both savings rest on numba's private code library, which is one reason why
`pyproject.toml` admits only the versions that were tested.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _InlinedLibrary(JITCodeLibrary):
    """Code that is optimized only once it is part of its caller."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),  # no machine code is made of these
        ):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage


class _CalledLibrary(JITCodeLibrary):
    """Code whose wrapper, which runs once a call, is left as it is."""

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if ir_module.name == "wrapper" and not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)


class _Compiler(Compiler):
    library_class: type

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class KernelCompiler(_Compiler):
    """For functions that only compiled code calls."""

    library_class = _InlinedLibrary


class EntryCompiler(_Compiler):
    """For functions that Python calls."""

    library_class = _CalledLibrary
