"""A kernel's source, as a tree."""

import ast
import builtins
import linecache
from typing import Any

from ra_gym.compiled.language import Kernel


def parse(file: str) -> ast.Module:
    return ast.parse("".join(linecache.getlines(file)), file)


def definitions_in(tree: ast.Module) -> dict[tuple[str, int], ast.FunctionDef]:
    """Each function by its name and first line, which is how its code knows it."""
    functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    return {
        (node.name, (node.decorator_list[0] if node.decorator_list else node).lineno): node
        for node in functions
    }


def meaning_of(node: ast.expr, kernel: Kernel) -> Any:
    """What an outer name such as `math.sqrt` stands for in a kernel. None for any other expression."""
    if isinstance(node, ast.Attribute):
        return getattr(meaning_of(node.value, kernel), node.attr, None)
    code = kernel.__code__
    if not isinstance(node, ast.Name) or node.id in code.co_varnames:
        return None
    if node.id in code.co_freevars and kernel.__closure__:
        return kernel.__closure__[code.co_freevars.index(node.id)].cell_contents
    return kernel.__globals__.get(node.id, getattr(builtins, node.id, None))
