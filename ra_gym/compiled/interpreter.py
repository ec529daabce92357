"""Runs kernels as plain Python, with the results of their machine code.

Each kernel's code is replaced by that of the same source, on the same lines, in which the operators
that differ call `arithmetic`, and numbers take the types with which they are annotated.
"""

import ast
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Annotated, Any, get_args, get_origin

from ra_gym.compiled import arithmetic
from ra_gym.compiled.accessors import array_at, record_class
from ra_gym.compiled.language import KERNELS, Kernel, KernelError, Record, Span, Table, Value
from ra_gym.compiled.memory import fields_of, is_subclass
from ra_gym.compiled.syntax import definitions_in, meaning_of, parse

ARITHMETIC = "__arithmetic__"  # the global by which a kernel's module knows `arithmetic`
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Div: arithmetic.divide,
    ast.FloorDiv: arithmetic.floor_divide,
    ast.Mod: arithmetic.remainder,
    ast.Pow: arithmetic.power,
    ast.LShift: arithmetic.shift_left,
    ast.RShift: arithmetic.shift_right,
    ast.Invert: arithmetic.invert,
}


def _call(function: Callable[..., Any], *arguments: ast.expr) -> ast.expr:
    name = ast.Attribute(ast.Name(ARITHMETIC, ast.Load()), function.__name__, ast.Load())
    return ast.Call(name, list(arguments), [])


def _cast(node: ast.expr, kind: Any) -> ast.expr:
    if get_origin(kind) is Annotated:
        return _cast(node, get_args(kind)[0])
    if get_origin(kind) is tuple and isinstance(node, ast.Tuple):
        node.elts = list(map(_cast, node.elts, get_args(kind)))
    elif kind in (int, float, bool):
        return ast.copy_location(ast.Call(ast.Name(kind.__name__, ast.Load()), [node], []), node)
    return node


def _is_constant(node: ast.expr) -> bool:
    """Python folds these before numba sees them."""
    return not any(isinstance(part, ast.Name) for part in ast.walk(node))


def _kept(node: ast.expr, name: str) -> tuple[ast.expr, ast.expr]:
    """An expression that also stores its value, and one that reads it again."""
    return ast.NamedExpr(ast.Name(name, ast.Store()), node), ast.Name(name, ast.Load())


def _read_and_write(target: ast.expr) -> tuple[ast.expr, ast.expr]:
    """The two uses of `target` in `target /= x`, which works out its parts only once."""
    if isinstance(target, ast.Name):
        return ast.Name(target.id, ast.Load()), target
    assert isinstance(target, ast.Attribute | ast.Subscript)
    owner, same_owner = _kept(target.value, "__owner__")
    if isinstance(target, ast.Attribute):
        name = target.attr
        return ast.Attribute(owner, name, ast.Load()), ast.Attribute(same_owner, name, ast.Store())
    index, same_index = _kept(target.slice, "__index__")
    return ast.Subscript(owner, index, ast.Load()), ast.Subscript(same_owner, same_index, ast.Store())


class _Rewriter(ast.NodeTransformer):
    def __init__(self, kernel: Kernel):
        self.kernel, self.kinds = kernel, fields_of(kernel)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.body = [self.visit(statement) for statement in node.body]
        first = 1 if ast.get_docstring(node) and len(node.body) > 1 else 0
        for name, kind in self.kinds.items():
            given = ast.copy_location(ast.Name(name, ast.Load()), node.body[first])
            if name != "return" and (cast := _cast(given, kind)) is not given:
                node.body.insert(
                    first, ast.copy_location(ast.Assign([ast.Name(name, ast.Store())], cast), given)
                )
        return node

    def visit_Return(self, node: ast.Return) -> ast.AST:
        node.value = node.value and _cast(self.visit(node.value), self.kinds.get("return"))
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        if type(node.op) not in OPERATORS or _is_constant(node):
            return self.generic_visit(node)
        operands = self.visit(node.left), self.visit(node.right)
        return ast.copy_location(_call(OPERATORS[type(node.op)], *operands), node)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        if type(node.op) not in OPERATORS or _is_constant(node):
            return self.generic_visit(node)
        return ast.copy_location(_call(OPERATORS[type(node.op)], self.visit(node.operand)), node)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        if type(node.op) not in OPERATORS:
            return node
        read, write = _read_and_write(node.target)
        return ast.copy_location(ast.Assign([write], _call(OPERATORS[type(node.op)], read, node.value)), node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        callee = meaning_of(node.func, self.kernel)
        self.generic_visit(node)
        if getattr(callee, "__module__", None) == "math":
            return ast.copy_location(_call(arithmetic.call_math, node.func, *node.args), node)
        if is_subclass(callee, Value) and not any(isinstance(given, ast.Starred) for given in node.args):
            node.args = list(map(_cast, node.args, fields_of(callee).values()))
        return node


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)


def _key(code: CodeType) -> tuple[str, int]:
    return code.co_name, code.co_firstlineno


def _rewrite(file: str, kernels: dict[tuple[str, int], Kernel]) -> None:
    tree = parse(file)
    definitions = definitions_in(tree)
    for key, kernel in kernels.items():
        if key not in definitions:
            raise KernelError(kernel, "cannot be interpreted: its file is missing, or has changed")
        _Rewriter(kernel).visit(definitions[key])
    module = compile(ast.fix_missing_locations(tree), file, "exec", dont_inherit=True)
    codes = {_key(code): code for code in _codes_in(module)}
    for key, kernel in kernels.items():
        kernel.__globals__[ARITHMETIC] = arithmetic
        kernel.__code__ = codes[key]


def _rewrite_new_kernels() -> None:
    """Kernels that a function makes share one definition, and may differ in type, so they take turns."""
    while new := [kernel for kernel, written in KERNELS.items() if kernel.__code__ is written]:
        file = new[0].__code__.co_filename
        _rewrite(
            file, {_key(kernel.__code__): kernel for kernel in new if kernel.__code__.co_filename == file}
        )


def _argument(kind: Any, words: Iterator[Any]) -> Any:
    if get_origin(kind) in (Span, Table):
        return array_at(kind, *(int(next(words)) for _ in range(2 if get_origin(kind) is Span else 3)))
    if is_subclass(kind, Value):
        return kind(*[_argument(field, words) for field in fields_of(kind).values()])
    return record_class(kind)(int(next(words))) if is_subclass(kind, Record) else kind(next(words))


def interpreted(entry: Kernel) -> Callable[..., Any]:
    """What stands in for an entry's C function."""
    _rewrite_new_kernels()
    *kinds, _ = fields_of(entry).values()

    def call(*words: Any) -> Any:
        rest = iter(words)
        return entry(*[_argument(kind, rest) for kind in kinds])

    return call
