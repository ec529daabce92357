"""Compiles entries, and every kernel that they call, to one object file.

numba types each kernel and lowers it. LLVM then optimises the whole program once.
"""

import gc
import operator
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils, compiler, errors, lowering, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.registry import cpu_target

from ra_gym.compiled import instructions  # noqa: F401 (importing it defines them)
from ra_gym.compiled.entries import CHECKS_BOUNDS
from ra_gym.compiled.language import EXTRAS, KERNELS, VALUES, Kernel, KernelError
from ra_gym.compiled.lowering import define_constructor, require
from ra_gym.compiled.memory import fields_of
from ra_gym.compiled.numba_types import define_exactly, numba_type
from ra_gym.compiled.refusals import (
    in_plain_words,
    lacking,
    missing_symbols,
    refuse_addresses,
    refuse_bad_signature,
    refuse_unsupported_code,
)

RAISED = "a tuple's index, a range's step or a negative power of zero is out of range"
INLINE_MORE = '"function-inline-threshold"="1000"'  # LLVM's own is 250.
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
        self.place = ""  # the line that is being lowered, as a traceback would show it

    def move_to(self, file: str, line: int) -> None:
        self.place = f'  File "{file}", line {line}, in the kernel {self.name}'

    def add_ir_module(self, module: ir.Module) -> None:
        self.module = module

    def add_linking_library(self, library: Any) -> None:
        self.lowered.libraries.append(library)


class _Lower(lowering.Lower):
    def lower_inst(self, statement: Any) -> None:
        self.library.move_to(statement.loc.filename, statement.loc.line)
        super().lower_inst(statement)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "ra_gym_lowering"
    lowering_class = _Lower


class _Pipeline(compiler.CompilerBase):
    """Only those of numba's passes that kernels need."""

    def define_pipelines(self) -> list[Any]:
        passes = PassManager("nopython")
        for step in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            typed_passes.IRLegalization,
            _Lowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(step)
        passes.finalize()
        return [passes]


def symbol_of(kernel: Kernel) -> str:
    name = f"{kernel.__module__}.{kernel.__qualname__}"
    return f"{name}.{list(KERNELS).index(kernel)}" if "<locals>" in name else name  # It may have namesakes.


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
    refuse_bad_signature(kernel)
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
            _register_kernel(method, getattr(operator, name))


@cache
def _lower(kernel: Kernel) -> _Lowered:
    refuse_bad_signature(kernel)
    refuse_unsupported_code(kernel)
    context, signature = cpu_target.target_context, _signature(kernel)
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt = False
    flags.error_model = "numpy"
    library = _Collector(kernel.__qualname__)
    written = FunctionType(KERNELS[kernel], kernel.__globals__, closure=kernel.__closure__)
    pipeline = _Pipeline(
        cpu_target.typing_context, context, library, signature.args, signature.return_type, flags, {}
    )
    try:
        result = pipeline.compile_extra(written)
    except (errors.NumbaError, errors.UnsupportedBytecodeError, NotImplementedError) as error:
        raise in_plain_words(kernel, error) from None
    body = library.module.get_global(result.fndesc.mangled_name)
    body.linkage = "internal"
    body.attributes.add("alwaysinline")
    outer = _declare(library.module, kernel)
    set.add(outer.attributes, INLINE_MORE)  # llvmlite's own `add` admits only the attributes that it lists.
    builder = ir.IRBuilder(outer.append_basic_block())
    arguments = context.get_arg_packer(signature.args).from_arguments(builder, outer.args)
    status, value = context.call_conv.call_function(
        builder, body, signature.return_type, signature.args, arguments
    )
    if CHECKS_BOUNDS:
        library.move_to(KERNELS[kernel].co_filename, KERNELS[kernel].co_firstlineno)
        with context.push_code_library(library):
            require(context, builder, builder.not_(status.is_error), RAISED)
    builder.ret(value)
    library.lowered.text = str(library.module)
    refuse_addresses(kernel, library.lowered.text)
    return library.lowered


def _left_out(kernel: Kernel) -> _Lowered:
    module = cpu_target.target_context.create_module(symbol_of(kernel))
    ir.IRBuilder(_declare(module, kernel).append_basic_block()).unreachable()
    return _Lowered(str(module))


def _reached_from(entries: Sequence[Kernel], is_lean: bool) -> dict[Kernel, _Lowered]:
    kernels, lowered = list(entries), {}
    for kernel in kernels:
        lowered[kernel] = _left_out(kernel) if is_lean and kernel in EXTRAS else _lower(kernel)
        kernels.extend(callee for callee in dict.fromkeys(lowered[kernel].callees) if callee not in kernels)
    return lowered


def _link(kernels: Collection[_Lowered], entries: Sequence[Kernel]) -> llvm.ModuleRef:
    libraries = [library for kernel in kernels for library in kernel.libraries]
    program, *others = (llvm.parse_assembly(kernel.text) for kernel in kernels)
    for module in others:
        program.link_in(module)
    for library in dict.fromkeys(libraries):
        program.link_in(library._get_module_for_linking(), preserve=True)
    # Not yet internal: LLVM would inline each that has one caller, and optimise it anew at every level.
    return _hide(program, entries, "linkonce_odr")


def _hide(program: llvm.ModuleRef, entries: Sequence[Kernel], linkage: str) -> llvm.ModuleRef:
    exported = {symbol_of(entry) for entry in entries}
    for symbol in (*program.functions, *program.global_variables):
        if not symbol.is_declaration and symbol.name not in exported:
            symbol.linkage = linkage
    return program


def _optimise(program: llvm.ModuleRef, machine: llvm.TargetMachine) -> llvm.ModuleRef:
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_unrolling = False  # Our loops are short.
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(program, passes)
    return program


def _refuse_missing_symbols(program: llvm.ModuleRef, kernels: dict[Kernel, _Lowered]) -> None:
    if missing := missing_symbols(program):
        for kernel in kernels:
            if needs := missing & missing_symbols(_link([kernels[kernel]], [kernel])):
                raise lacking(kernel, needs)
        raise lacking(next(iter(kernels)), missing)


@contextmanager
def _collecting_no_garbage() -> Iterator[None]:
    """numba makes millions of small objects, and Python would walk them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _typing_each_call_once() -> Iterator[None]:
    """numba tries all its overloads, NumPy's too, at every `+` on every pass."""
    typing = cpu_target.typing_context
    resolve = typing.resolve_function_type
    remembered = cache(lambda function, arguments: resolve(function, arguments, {}))
    typing.resolve_function_type = lambda function, arguments, keywords: (
        resolve(function, arguments, keywords) if keywords else remembered(function, tuple(arguments))
    )
    try:
        yield
    finally:
        del typing.resolve_function_type


def compile_entries(entries: Sequence[Kernel], machine: llvm.TargetMachine, is_lean: bool = False) -> bytes:
    with global_compiler_lock, _collecting_no_garbage(), _typing_each_call_once():
        for kind in VALUES:
            _register_value(kind)
        for kernel in KERNELS:
            if kernel.__name__ not in OPERATORS:
                with suppress(KernelError):  # It is refused if an entry reaches it.
                    _register_kernel(kernel, kernel)
        kernels = _reached_from(entries, is_lean)
        program = _link(kernels.values(), entries)
        program.verify()
        _refuse_missing_symbols(_optimise(program, machine), kernels)
        return machine.emit_object(_hide(program, entries, "internal"))
