"""Entries: the kernels that Python calls. Those of one module are compiled and cached together."""

import ctypes
import hashlib
import os
import sys
import threading
import traceback
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any, get_origin

import llvmlite.binding as llvm

from ra_gym.compiled.cache import load_or_build, source_hash
from ra_gym.compiled.language import KernelError, Record, Span, Table, Value, kernel
from ra_gym.compiled.memory import fields_of, is_subclass, words_for

REPORT_BAD_INDEX = "ra_gym_report_bad_index"
_ENTRIES: dict[str, list[Callable[..., Any]]] = defaultdict(list)
_LOADING = threading.Lock()


def _switch(name: str) -> str:
    value = os.environ.get(name, "").strip()
    return "" if value == "0" else value


CHECKS_BOUNDS = bool(_switch("RA_GYM_CHECK_BOUNDS"))
INTERPRETED = _switch("RA_GYM_INTERPRET")  # 1, or the modules and packages whose entries are, with commas


def _is_interpreted(module: str) -> bool:
    names = [name.strip() for name in INTERPRETED.split(",") if name.strip()]
    for name in names:
        if name != "1" and name not in sys.modules and not name.startswith("ra_gym."):
            _warn_of(name)
    return any(name == "1" or f"{module}.".startswith(f"{name}.") for name in names)


@cache
def _warn_of(name: str) -> None:
    warnings.warn(f"RA_GYM_INTERPRET takes 1 or names of modules, and {name!r} is neither", stacklevel=1)


class Entry:
    """Takes a `Pinned` for a record, an array for a span or a table, and a sequence for a value.

    It returns an int, a float or nothing, and runs without the interpreter's lock.
    """

    def __init__(self, function: Callable[..., Any], is_lean: bool = False):
        self._function, self._is_lean = function, is_lean

    @cached_property
    def lean(self) -> "Entry":
        """The same in a program with no `extra` kernels. It must never be given a game that reaches one."""
        return Entry(self._function, True)

    def __call__(self, *arguments: Any) -> Any:
        raw = self.raw
        pairs = zip(self._converters, arguments, strict=True)
        return raw(*[word for words, argument in pairs for word in words(argument)])

    @cached_property
    def _converters(self) -> list[Callable[[Any], Sequence[Any]]]:
        *kinds, _ = fields_of(self._function).values()
        return [_converter(kind) for kind in kinds]

    @cached_property
    def raw(self) -> Callable[..., Any]:
        """The C function, which takes a record's address. It saves a few microseconds a call."""
        module = self._function.__module__
        with _LOADING:
            if _is_interpreted(module):
                from ra_gym.compiled.interpreter import interpreted

                return interpreted(self._function)
            engine = _engine(module, len(_ENTRIES[module]), self._is_lean)
            address = engine.get_function_address(f"{module}.{self._function.__qualname__}")
        return self._prototype(address)

    @cached_property
    def _prototype(self) -> Any:
        *kinds, result = fields_of(self._function).values()
        try:
            returns = {type(None): None, int: ctypes.c_int64, float: ctypes.c_double}[result]
            return ctypes.CFUNCTYPE(returns, *(word for kind in kinds for word in _c_types(kind)))
        except KeyError as error:
            raise KernelError(self._function, f"is an entry, so it cannot take or return {error}") from None


def entry(function: Callable[..., Any]) -> Entry:
    """Let Python call this kernel."""
    _ENTRIES[function.__module__].append(kernel(function))
    _imported_sources(function.__module__)
    return Entry(function)


@cache
def _imported_sources(module: str) -> str:
    """The hash as it was at import: that is the code which gets compiled, whatever is edited later."""
    return source_hash(module)


def _c_types(kind: Any) -> list[Any]:
    if get_origin(kind) in (Span, Table):
        return [ctypes.c_void_p] + [ctypes.c_int64] * (1 if get_origin(kind) is Span else 2)
    if is_subclass(kind, Value):
        return [word for field in fields_of(kind).values() for word in _c_types(field)]
    return [
        ctypes.c_void_p if is_subclass(kind, Record) else {int: ctypes.c_int64, float: ctypes.c_double}[kind]
    ]


def _converter(kind: Any) -> Callable[[Any], Sequence[Any]]:
    """What turns an argument of this type into the words of the C call."""
    if get_origin(kind) in (Span, Table):
        return words_for(kind)
    if is_subclass(kind, Value):
        members = [_converter(field) for field in fields_of(kind).values()]
        return lambda value: [
            word for words, each in zip(members, value, strict=True) for word in words(each)
        ]
    return (lambda record: (record.address,)) if is_subclass(kind, Record) else lambda number: (kind(number),)


def _processor() -> tuple[str, str]:
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def _machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    is_x86 = target.name.startswith("x86")
    if is_x86 and features and llvm.llvm_version_info >= (18,):
        features += ",+prefer-no-gather,+prefer-no-scatter,+prefer-256-bit"  # Our loops are short.
    relocation = "static" if is_x86 else "default"
    return target.create_target_machine(
        name, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


def object_code(module: str, is_lean: bool = False) -> bytes:
    """The machine code of a module's entries, from the cache if it is there."""

    def build() -> bytes:
        from ra_gym.compiled.compiler import compile_entries

        return compile_entries(_ENTRIES[module], _machine(), is_lean)

    # Checked code holds its files' paths for its messages, so another checkout's will not do.
    checked_in = CHECKS_BOUNDS and (__file__, sys.modules[module].__file__)
    tools = version("numba"), version("llvmlite"), sys.version_info[:2], checked_in
    sources = _imported_sources(module), len(_ENTRIES[module]), is_lean
    key = repr((sources, tools, llvm.get_process_triple(), _processor()))
    name = f"{module}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"
    return load_or_build(name, build, lambda: source_hash(module) == _imported_sources(module))


@ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
def _report_bad_index(message: bytes, *numbers: int) -> None:
    """Machine code cannot be unwound, and other threads may be waiting for this one, so the process ends."""
    try:
        sys.stdout.flush()
        stack = "".join(traceback.format_stack()[:-1])
        error = f"Traceback (most recent call last):\n{stack}{message.decode().format(*numbers)}"
        print(error, file=sys.stderr, flush=True)
    finally:
        os._exit(1)


@cache
def _engine(module: str, entries: int, is_lean: bool) -> llvm.ExecutionEngine:
    """A module that calls an entry while it is being imported may have more of them later."""
    llvm.add_symbol(REPORT_BAD_INDEX, ctypes.cast(_report_bad_index, ctypes.c_void_p).value)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_code(module, is_lean)))
    engine.finalize_object()
    return engine
