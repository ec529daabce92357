"""The numba type of each annotation in `language`, and how a function is defined on such types."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, get_args, get_origin

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import (
    lower_builtin,
    models,
    register_model,
)

from ra_gym.compiled import language
from ra_gym.compiled.language import Doubles, Lanes, Record, Simd, Span, Table, Value
from ra_gym.compiled.memory import fields_of, is_subclass

WORD = ir.IntType(64)
VECTORS = {
    Lanes: ir.VectorType(ir.FloatType(), language.LANES),
    Doubles: ir.VectorType(ir.DoubleType(), language.DOUBLES),
}


class KindType(types.Type):
    """The numba type of one of our annotations."""

    def __init__(self, kind: Any):
        self.kind = kind
        super().__init__(f"{type(self).__name__}({kind})")


class RecordType(KindType):
    pass


class ValueType(KindType):
    pass


class TableType(KindType):
    pass


class SimdType(KindType):
    pass


class SpanType(KindType, types.IterableType):
    @property
    def iterator_type(self) -> "CursorType":
        return CursorType(self.kind)


class CursorType(types.SimpleIteratorType):
    def __init__(self, kind: Any):
        self.kind = kind
        super().__init__(f"CursorType({kind})", numba_type(kind))


class BitsType(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("BitsType", types.int64)


@cache
def numba_type(kind: Any) -> Any:
    """The type with which a kernel works on something that is annotated `kind`."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return numba_type(arguments[0])
    if origin is tuple:
        return types.Tuple([numba_type(argument) for argument in arguments])
    if origin in (Span, Table):
        return (SpanType if origin is Span else TableType)(arguments[0])
    for base, family in ((Record, RecordType), (Value, ValueType), (Simd, SimdType)):
        if is_subclass(kind, base):
            return family(kind)
    return {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}[kind]


def _struct_model(family: type, members: Callable[[Any], dict[str, Any]]) -> None:
    register_model(family)(lambda manager, of: models.StructModel(manager, of, list(members(of).items())))


register_model(RecordType)(lambda manager, of: models.PrimitiveModel(manager, of, cgutils.voidptr_t))
register_model(SimdType)(lambda manager, of: models.PrimitiveModel(manager, of, VECTORS[of.kind]))
_struct_model(ValueType, lambda of: {name: numba_type(kind) for name, kind in fields_of(of.kind).items()})
_struct_model(SpanType, lambda of: {"data": types.voidptr, "length": types.int64})
_struct_model(TableType, lambda of: {"data": types.voidptr, "rows": types.int64, "columns": types.int64})
_struct_model(BitsType, lambda of: {"rest": types.EphemeralPointer(types.int64)})
_struct_model(
    CursorType, lambda of: {"span": SpanType(of.kind), "index": types.EphemeralPointer(types.int64)}
)


def define(function: Any, patterns: tuple[Any, ...], signature_for: Callable[..., Any]) -> Callable[..., Any]:
    """Register a decorated code generator for calls of `function` whose arguments match `patterns`."""

    class Template(templates.AbstractTemplate):
        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            if keywords or len(arguments) != len(patterns):
                return None
            return signature_for(*arguments) if all(map(self.fits, arguments, patterns)) else None

        def fits(self, given: Any, wanted: Any) -> bool:
            if isinstance(wanted, type):
                return isinstance(given, wanted)
            conversion = self.context.can_convert(given, wanted)
            return conversion is not None and conversion.name != "unsafe"

    templates.infer_global(function, types.Function(type("Template", (Template,), {"key": function})))
    return lower_builtin(function, *patterns)


def define_exactly(function: Any, result: Any, *arguments: Any) -> Callable[..., Any]:
    return define(function, arguments, lambda *given: result(*arguments))
