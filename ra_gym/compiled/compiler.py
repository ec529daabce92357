"""Compiles entries, and every kernel that they call, to one object file.

numba types each kernel and lowers it. LLVM then optimises the whole program once. (With `njit` it would
optimise each kernel again inside every caller, which takes several times as long.)
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from ra_gym.compiled import instructions  # noqa: F401 (importing it defines them)
from ra_gym.compiled.language import KERNELS, VALUES
from ra_gym.compiled.lowering import define_constructor
from ra_gym.compiled.memory import fields_of
from ra_gym.compiled.numba_types import define_exactly, numba_type

Kernel = Callable[..., Any]
OPERATORS = ("__add__", "__sub__", "__mul__", "__truediv__", "__neg__", "__eq__")


@dataclass
class _Lowered:
    """A kernel as LLVM text, with the kernels and the parts of numba's own library that it calls."""

    text: str = ""
    callees: list[Kernel] = field(default_factory=list)
    libraries: list[Any] = field(default_factory=list)


class _Collector(JITCodeLibrary):
    """Stands where numba would optimise a function, and only keeps it."""

    def __init__(self, name: str):
        super().__init__(cpu_target.target_context.codegen(), name)
        self.lowered = _Lowered()

    def add_ir_module(self, module: ir.Module) -> None:
        self.module = module

    def add_linking_library(self, library: Any) -> None:
        self.lowered.libraries.append(library)


def symbol_of(kernel: Kernel) -> str:
    return f"{kernel.__module__}.{kernel.__qualname__}"


def _signature(kernel: Kernel) -> Any:
    *arguments, result = map(numba_type, fields_of(kernel).values())
    return result(*arguments)


def _declare(module: ir.Module, kernel: Kernel) -> ir.Function:
    """Kernels call each other, and Python calls them, by the C convention."""
    context, signature = cpu_target.target_context, _signature(kernel)
    arguments = context.get_arg_packer(signature.args).argument_types
    shape = ir.FunctionType(context.get_value_type(signature.return_type), arguments)
    return cgutils.get_or_insert_function(module, shape, symbol_of(kernel))


@cache
def _register_kernel(kernel: Kernel, called_as: Any) -> None:
    signature = _signature(kernel)

    @define_exactly(called_as, signature.return_type, *signature.args)
    def call(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        context.active_code_library.lowered.callees.append(kernel)
        flat = context.get_arg_packer(signature.args).as_arguments(builder, arguments)
        return builder.call(_declare(builder.module, kernel), flat)


@cache
def _register_value(kind: Any) -> None:
    define_constructor(kind)
    for name in OPERATORS:
        method = vars(kind).get(name)
        if method in KERNELS:
            method.__annotations__ = {"self": kind, **method.__annotations__}
            _register_kernel(method, getattr(operator, name))


@cache
def _lower(kernel: Kernel) -> _Lowered:
    context, signature = cpu_target.target_context, _signature(kernel)
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt = False
    flags.error_model = "numpy"
    library = _Collector(symbol_of(kernel))
    result = compiler.compile_extra(
        cpu_target.typing_context, context, kernel, signature.args, signature.return_type, flags, {}, library
    )
    body = library.module.get_global(result.fndesc.mangled_name)
    body.linkage = "internal"
    body.attributes.add("alwaysinline")
    outer = _declare(library.module, kernel)
    builder = ir.IRBuilder(outer.append_basic_block())
    arguments = context.get_arg_packer(signature.args).from_arguments(builder, outer.args)
    _, value = context.call_conv.call_function(
        builder, body, signature.return_type, signature.args, arguments
    )
    builder.ret(value)
    library.lowered.text = str(library.module)
    return library.lowered


def _link(entries: Sequence[Kernel]) -> llvm.ModuleRef:
    kernels, libraries = list(entries), []
    for kernel in kernels:
        kernels.extend(callee for callee in dict.fromkeys(_lower(kernel).callees) if callee not in kernels)
        libraries.extend(_lower(kernel).libraries)
    program, *others = (llvm.parse_assembly(_lower(kernel).text) for kernel in kernels)
    for module in others:
        program.link_in(module)
    for library in dict.fromkeys(libraries):
        program.link_in(library._get_module_for_linking(), preserve=True)
    exported = {symbol_of(entry) for entry in entries}
    for symbol in (*program.functions, *program.global_variables):
        if not symbol.is_declaration and symbol.name not in exported:
            symbol.linkage = "internal"
    return program


def compile_entries(entries: Sequence[Kernel], machine: llvm.TargetMachine) -> bytes:
    with global_compiler_lock:
        for kind in VALUES:
            _register_value(kind)
        for kernel in KERNELS:
            if kernel.__name__ not in OPERATORS:
                _register_kernel(kernel, kernel)
        program = _link(entries)
        program.verify()
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_unrolling = False  # Our loops are short.
        passes = llvm.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(program, passes)
        return machine.emit_object(program)
