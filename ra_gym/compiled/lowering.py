"""Teaches numba the types of `language`. Imported only when something has to be compiled."""

import operator
import os
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, get_args, get_origin

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing import templates
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from ra_gym.compiled import language
from ra_gym.compiled.language import Lanes, Record, Span, Table, Value
from ra_gym.compiled.memory import dtype_of, fields_of, is_subclass

CHECK_BOUNDS = bool(os.environ.get("RA_GYM_CHECK_BOUNDS"))
WORD = ir.IntType(64)
VECTOR = ir.VectorType(ir.FloatType(), language.LANES)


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


class LanesType(KindType):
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
    for base, family in ((Record, RecordType), (Value, ValueType), (Lanes, LanesType)):
        if is_subclass(kind, base):
            return family(kind)
    return {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}[kind]


def _struct_model(family: type, members: Callable[[Any], dict[str, Any]]) -> None:
    register_model(family)(lambda manager, of: models.StructModel(manager, of, list(members(of).items())))


register_model(RecordType)(lambda manager, of: models.PrimitiveModel(manager, of, cgutils.voidptr_t))
register_model(LanesType)(lambda manager, of: models.PrimitiveModel(manager, of, VECTOR))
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
            for given, pattern in zip(arguments, patterns, strict=True):
                if not (
                    isinstance(given, pattern) if isinstance(pattern, type) else self.fits(given, pattern)
                ):
                    return None
            return signature_for(*arguments)

        def fits(self, given: Any, wanted: Any) -> bool:
            conversion = self.context.can_convert(given, wanted)
            return conversion is not None and conversion.name != "unsafe"

    templates.infer_global(function, types.Function(type("Template", (Template,), {"key": function})))
    return lower_builtin(function, *patterns)


def define_exactly(function: Any, result: Any, *arguments: Any) -> Callable[..., Any]:
    return define(function, arguments, lambda *given: result(*arguments))


def define_constructor(kind: type[Value]) -> None:
    members = [numba_type(field) for field in fields_of(kind).values()]

    @define_exactly(kind, numba_type(kind), *members)
    def construct(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.pack_struct(builder, arguments)


def _stored_type(kind: Any) -> Any:
    return numba.from_dtype(dtype_of(kind)) if get_origin(kind) is Annotated else numba_type(kind)


def _load(context: Any, builder: Any, kind: Any, address: Any) -> Any:
    stored = _stored_type(kind)
    pointer = builder.bitcast(address, context.get_data_type(stored).as_pointer())
    return context.cast(builder, context.unpack_value(builder, stored, pointer), stored, numba_type(kind))


def _store(context: Any, builder: Any, kind: Any, address: Any, value: Any) -> None:
    stored = _stored_type(kind)
    pointer = builder.bitcast(address, context.get_data_type(stored).as_pointer())
    context.pack_value(builder, stored, context.cast(builder, value, numba_type(kind), stored), pointer)


def _field_address(builder: Any, of: RecordType, record: Any, name: str) -> Any:
    return builder.gep(record, [WORD(dtype_of(of.kind).fields[name][1])], inbounds=True)  # type: ignore[index]


def _item_address(builder: Any, kind: Any, array: Any, index: Any) -> Any:
    offset = builder.mul(index, WORD(dtype_of(kind).itemsize), flags=["nsw"])
    return builder.gep(builder.extract_value(array, 0), [offset], inbounds=True)


def _item(context: Any, builder: Any, kind: Any, span: Any, index: Any) -> Any:
    address = _item_address(builder, kind, span, index)
    return address if is_subclass(kind, Record) else _load(context, builder, kind, address)


def _check(builder: Any, comparison: str, index: Any, array: Any) -> None:
    if CHECK_BOUNDS:
        is_inside = builder.icmp_unsigned(comparison, index, builder.extract_value(array, 1))
        with builder.if_then(builder.not_(is_inside), likely=False):
            builder.call(
                builder.module.declare_intrinsic("llvm.trap", (), ir.FunctionType(ir.VoidType(), ())), ()
            )


for _family in (RecordType, ValueType):

    @templates.infer_getattr
    class Fields(templates.AttributeTemplate):
        key = _family

        def generic_resolve(self, of: KindType, name: str) -> Any:
            return numba_type(fields_of(of.kind)[name]) if name in fields_of(of.kind) else None


@lower_getattr_generic(ValueType)
def _read_value(context: Any, builder: Any, of: ValueType, value: Any, name: str) -> Any:
    return builder.extract_value(value, list(fields_of(of.kind)).index(name))


@lower_getattr_generic(RecordType)
def _read_record(context: Any, builder: Any, of: RecordType, record: Any, name: str) -> Any:
    return _load(context, builder, fields_of(of.kind)[name], _field_address(builder, of, record, name))


@lower_setattr_generic(RecordType)
def _write_record(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (of, given), (record, value) = signature.args, arguments
    kind = fields_of(of.kind)[name]
    value = context.cast(builder, value, given, numba_type(kind))
    _store(context, builder, kind, _field_address(builder, of, record, name), value)


@define(len, (SpanType,), lambda span: types.int64(span))
@define(len, (TableType,), lambda table: types.int64(table))
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@define(operator.getitem, (SpanType, types.int64), lambda span, _: numba_type(span.kind)(span, types.int64))
def _read_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span, index = arguments
    _check(builder, "<", index, span)
    return _item(context, builder, signature.args[0].kind, span, index)


@define(
    operator.setitem,
    (SpanType, types.int64, types.Type),
    lambda span, *_: types.none(span, types.int64, numba_type(span.kind)),
)
def _write_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (span, index, item), kind = arguments, signature.args[0].kind
    _check(builder, "<", index, span)
    address = _item_address(builder, kind, span, index)
    if is_subclass(kind, Record):
        cgutils.raw_memmove(builder, address, item, WORD(1), dtype_of(kind).itemsize)
    else:
        _store(context, builder, kind, address, item)
    return context.get_dummy_value()


@define(operator.getitem, (TableType, types.int64), lambda table, _: SpanType(table.kind)(table, types.int64))
def _read_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table, row = arguments
    _check(builder, "<", row, table)
    columns = builder.extract_value(table, 2)
    address = _item_address(builder, signature.args[0].kind, table, builder.mul(row, columns))
    return cgutils.pack_struct(builder, [address, columns])


@define(
    language.part, (SpanType, types.int64, types.int64), lambda span, *_: span(span, types.int64, types.int64)
)
def _part(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span, start, stop = arguments
    _check(builder, "<=", stop, span)
    address = _item_address(builder, signature.args[0].kind, span, start)
    return cgutils.pack_struct(builder, [address, builder.sub(stop, start)])


@lower_builtin("getiter", SpanType)
def _iterate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.pack_struct(builder, [arguments[0], cgutils.alloca_once_value(builder, WORD(0))])


@lower_builtin("iternext", CursorType)
@iternext_impl(RefType.UNTRACKED)
def _advance(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    span, counter = (builder.extract_value(arguments[0], member) for member in range(2))
    index = builder.load(counter)
    has_more = builder.icmp_signed("<", index, builder.extract_value(span, 1))
    result.set_valid(has_more)
    with builder.if_then(has_more):
        result.yield_(_item(context, builder, signature.args[0].kind, span, index))
        builder.store(builder.add(index, WORD(1), flags=["nsw"]), counter)


@define_exactly(language.count_bits, types.int64, types.int64)
def _count_bits(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.ctpop(arguments[0])


@define_exactly(language.lowest_bit, types.int64, types.int64)
def _lowest_bit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], cgutils.false_bit)


@define_exactly(language.bits_of, BitsType(), types.int64)
def _bits_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.pack_struct(builder, [cgutils.alloca_once_value(builder, arguments[0])])


@lower_builtin("iternext", BitsType)
@iternext_impl(RefType.UNTRACKED)
def _next_bit(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    place = builder.extract_value(arguments[0], 0)
    rest = builder.load(place)
    result.set_valid(builder.icmp_signed("!=", rest, WORD(0)))
    result.yield_(builder.cttz(rest, cgutils.false_bit))
    builder.store(builder.and_(rest, builder.sub(rest, WORD(1))), place)


@define_exactly(language.wrapping_add, types.int64, types.int64, types.int64)
def _wrapping_add(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.add(*arguments)


@define_exactly(language.wrapping_multiply, types.int64, types.int64, types.int64)
def _wrapping_multiply(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.mul(*arguments)


def _word_at(builder: Any, arguments: Any) -> Any:
    return builder.bitcast(_item_address(builder, int, *arguments[:2]), WORD.as_pointer())


@define_exactly(language.atomic_read, types.int64, SpanType(int), types.int64)
def _atomic_read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load_atomic(_word_at(builder, arguments), "seq_cst", 8)


@define_exactly(language.atomic_write, types.none, SpanType(int), types.int64, types.int64)
def _atomic_write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store_atomic(arguments[2], _word_at(builder, arguments), "seq_cst", 8)
    return context.get_dummy_value()


@define_exactly(language.atomic_add, types.int64, SpanType(int), types.int64, types.int64)
def _atomic_add(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.atomic_rmw("add", _word_at(builder, arguments), arguments[2], "seq_cst")


@define_exactly(language.call_python, types.none, types.int64)
def _call_python(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.call(builder.inttoptr(arguments[0], ir.FunctionType(ir.VoidType(), ()).as_pointer()), ())
    return context.get_dummy_value()


_LANES, _FLOATS = numba_type(Lanes), numba_type(Span[language.Float32])

for _operation, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    define_exactly(getattr(operator, _operation), _LANES, _LANES, _LANES)(
        lambda context, builder, signature, arguments, name=_instruction: getattr(builder, name)(*arguments)
    )


@define_exactly(Lanes, _LANES, types.float64)
def _broadcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = builder.insert_element(VECTOR(None), builder.fptrunc(arguments[0], ir.FloatType()), WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), language.LANES)(None))


@define_exactly(language.load_lanes, _LANES, _FLOATS)
def _load_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(builder.bitcast(builder.extract_value(arguments[0], 0), VECTOR.as_pointer()), align=4)


@define_exactly(language.store_lanes, types.none, _FLOATS, _LANES)
def _store_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span, lanes = arguments
    builder.store(lanes, builder.bitcast(builder.extract_value(span, 0), VECTOR.as_pointer()), align=4)
    return context.get_dummy_value()


@define_exactly(language.where_at_least, _LANES, _LANES, _LANES, _LANES, _LANES)
def _where_at_least(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    left, right, then, otherwise = arguments
    return builder.select(builder.fcmp_ordered(">=", left, right), then, otherwise)
