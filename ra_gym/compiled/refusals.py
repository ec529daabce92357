"""What a kernel may not do, said in plain words before it can crash a program."""

import ast
import inspect
import re
from functools import cache
from types import FunctionType

import llvmlite.binding as llvm
from numba.core.errors import NumbaError

from ra_gym.compiled import language
from ra_gym.compiled.entries import REPORT_BAD_INDEX, Entry
from ra_gym.compiled.language import KERNELS, Kernel, KernelError
from ra_gym.compiled.memory import fields_of
from ra_gym.compiled.numba_types import numba_type
from ra_gym.compiled.syntax import definitions_in, meaning_of, parse

DEBUGGING = "which works only with RA_GYM_INTERPRET=1"
CANNOT_RAISE = "but a kernel cannot raise or catch an error: return a code instead"
CANNOT_ALLOCATE = "but a kernel cannot allocate: use a tuple, or a span that Python owns"
UNSUPPORTED = {
    (ast.Assert,): f"uses `assert`, {DEBUGGING}",
    (ast.Raise,): f"uses `raise`, {CANNOT_RAISE}",
    (ast.Try,): f"uses `try`, {CANNOT_RAISE}",
    (ast.List, ast.ListComp): f"makes a list, {CANNOT_ALLOCATE}",
    (ast.Set, ast.SetComp): f"makes a set, {CANNOT_ALLOCATE}",
    (ast.Dict, ast.DictComp): f"makes a dict, {CANNOT_ALLOCATE}",
    (ast.JoinedStr,): "formats a string, but kernels have no strings",
    (ast.GeneratorExp, ast.Yield, ast.YieldFrom): "uses a generator: write a loop instead",
    (ast.Lambda, ast.FunctionDef, ast.ClassDef): "has a definition inside it: move that to the module",
    (ast.Import, ast.ImportFrom): "has an import inside it: move that to the top of the file",
    (ast.Global, ast.Nonlocal): "assigns to an outer name, but those are constants: use a record's field",
    (ast.With,): "uses `with`, which kernels lack",
    (ast.Slice,): "takes a slice: use `part(span, start, stop)`",
    (ast.keyword,): "passes an argument by name: pass it by position",
}

# Every process has these. numba's own helpers are there only in a process that has imported numba.
C_LIBRARY = re.compile(
    r"llvm\..*|mem(cpy|move|set)|(a?(sin|cos|tan)h?|atan2|exp|exp2|expm1|log|log2|log10|log1p|pow|sqrt|cbrt"
    r"|hypot|erfc?|fabs|floor|ceil|trunc|rint|fmod|copysign|nextafter|ldexp)f?"
)
ADDRESS = "numba.dynamic.globals"  # numba's name for a place in the compiling process's memory


def refuse_bad_signature(kernel: Kernel) -> None:
    try:
        kinds = fields_of(kernel)
    except NameError as error:
        raise KernelError(kernel, f"has an annotation that cannot be read: {error}") from None
    for name in (*inspect.signature(kernel).parameters, "return"):
        what = "its result" if name == "return" else f"`{name}`"
        if name not in kinds:
            raise KernelError(kernel, f"has no annotation for {what}")
        try:
            numba_type(kinds[name])
        except KeyError:
            raise KernelError(kernel, f"has a type that kernels lack for {what}: {kinds[name]}") from None


@cache
def _definitions(file: str) -> dict[tuple[str, int], ast.FunctionDef]:
    return definitions_in(parse(file))


def _fault_in_call(call: ast.Call, kernel: Kernel) -> str | None:
    callee, name = meaning_of(call.func, kernel), ast.unparse(call.func)
    if callee is print or callee is breakpoint:
        return f"calls `{name}`, {DEBUGGING}"
    if isinstance(callee, Entry):
        return f"calls `{name}`, but only Python can call an entry: move its body to a kernel"
    if isinstance(callee, FunctionType) and callee.__module__ != language.__name__:
        if callee not in KERNELS:
            return f"calls `{name}`, which is not a kernel"
        refuse_bad_signature(callee)
    return None


def refuse_unsupported_code(kernel: Kernel) -> None:
    code = KERNELS[kernel]
    definition = _definitions(code.co_filename).get((code.co_name, code.co_firstlineno))
    for statement in definition.body if definition else ():
        for node in ast.walk(statement):
            fault = _fault_in_call(node, kernel) if isinstance(node, ast.Call) else None
            fault = fault or next(
                (why for kinds, why in UNSUPPORTED.items() if isinstance(node, kinds)), None
            )
            if fault:
                raise KernelError(kernel, fault, getattr(node, "lineno", None))


def in_plain_words(kernel: Kernel, error: Exception) -> KernelError:
    """The gist of one of numba's errors, which run to a page."""
    text = re.sub(r"\x1b\[\d+m|Failed in \w+ mode pipeline.*", "", str(error))
    gist = " ".join(
        re.split(r"There are \d+ candidate|\nFile \"|\nDuring: |Known signatures", text)[0].split()
    )
    gist = re.sub(r"No implementation of function .* found for signature: >>>", "nothing matches", gist)
    gist = re.sub(r"(?:Record|Value|Simd)Type\(<class '[\w.]*?(\w+)'>\)", r"\1", gist)
    gist = re.sub(r"Literal\[\w+\]\((.*?)\)", r"\1", gist)
    lines = re.findall(rf"{re.escape(kernel.__code__.co_filename)} \((\d+)\)", text)
    line = getattr(error.loc, "line", None) if isinstance(error, NumbaError) else None
    return KernelError(kernel, f"cannot be compiled: {gist}", int(lines[0]) if lines else line)


def refuse_addresses(kernel: Kernel, text: str) -> None:
    """For the kernel's code before it is optimised, when an address still has a name."""
    if ADDRESS in text:
        raise KernelError(kernel, "holds an address of this process, which cached code cannot: pass it in")


def missing_symbols(program: llvm.ModuleRef) -> set[str]:
    """What a program needs, and would not find in a process that loads it from the cache."""
    needed = {
        symbol.name for symbol in (*program.functions, *program.global_variables) if symbol.is_declaration
    }
    return {name for name in needed if name != REPORT_BAD_INDEX and not C_LIBRARY.fullmatch(name)}


def lacking(kernel: Kernel, symbols: set[str]) -> KernelError:
    names = ", ".join(sorted(symbols))
    return KernelError(
        kernel, f"needs {names}, which code loaded from the cache would lack: compute that another way"
    )
