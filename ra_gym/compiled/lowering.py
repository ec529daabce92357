"""The code for fields, spans and tables. Imported only when something has to be compiled."""

import operator
from typing import Annotated, Any, get_origin

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing import templates
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
)

from ra_gym.compiled import language
from ra_gym.compiled.entries import CHECKS_BOUNDS, REPORT_BAD_INDEX
from ra_gym.compiled.language import Record
from ra_gym.compiled.memory import BAD_INDEX, BAD_PART, dtype_of, fields_of, is_subclass
from ra_gym.compiled.numba_types import (
    WORD,
    CursorType,
    KindType,
    RecordType,
    SpanType,
    TableType,
    ValueType,
    define,
    define_exactly,
    numba_type,
)


def define_constructor(kind: Any) -> None:
    members = [numba_type(field) for field in fields_of(kind).values()]

    @define_exactly(kind, numba_type(kind), *members)
    def construct(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.pack_struct(builder, arguments)


def _stored_type(kind: Any) -> Any:
    return numba.from_dtype(dtype_of(kind)) if get_origin(kind) is Annotated else numba_type(kind)


def _tagged(access: ir.Instruction, name: str) -> Any:
    """Tells LLVM that a load or a store shares memory only with those of the same name.

    Each field of a record has its own, and the items of spans have their dtype's.
    """
    node = access.module.add_metadata
    place = node([name, node(["ra_gym"]), WORD(0)])
    access.set_metadata("tbaa", node([place, place, WORD(0)]))
    return access


def _load(context: Any, builder: Any, kind: Any, address: Any, name: str) -> Any:
    stored = _stored_type(kind)
    pointer = builder.bitcast(address, context.get_data_type(stored).as_pointer())
    value = context.data_model_manager[stored].from_data(builder, _tagged(builder.load(pointer), name))
    return context.cast(builder, value, stored, numba_type(kind))


def _store(context: Any, builder: Any, kind: Any, address: Any, name: str, value: Any) -> None:
    stored = _stored_type(kind)
    pointer = builder.bitcast(address, context.get_data_type(stored).as_pointer())
    value = context.cast(builder, value, numba_type(kind), stored)
    _tagged(builder.store(context.data_model_manager[stored].as_data(builder, value), pointer), name)


def _field_address(builder: Any, of: RecordType, record: Any, name: str) -> Any:
    return builder.gep(record, [WORD(dtype_of(of.kind).fields[name][1])], inbounds=True)  # type: ignore[index]


def item_address(builder: Any, kind: Any, array: Any, index: Any) -> Any:
    offset = builder.mul(index, WORD(dtype_of(kind).itemsize), flags=["nsw"])
    return builder.gep(builder.extract_value(array, 0), [offset], inbounds=True)


def _item(context: Any, builder: Any, kind: Any, span: Any, index: Any) -> Any:
    address = item_address(builder, kind, span, index)
    return (
        address
        if is_subclass(kind, Record)
        else _load(context, builder, kind, address, str(dtype_of(kind).base))
    )


def require(context: Any, builder: Any, holds: Any, fault: str, *numbers: Any) -> None:
    with builder.if_then(builder.not_(holds), likely=False):
        message = context.active_code_library.place.replace("{", "{{").replace("}", "}}")
        text = context.insert_const_string(builder.module, f"{message}\nIndexError: {fault}")
        shape = ir.FunctionType(ir.VoidType(), [text.type, WORD, WORD, WORD])
        report = cgutils.get_or_insert_function(builder.module, shape, REPORT_BAD_INDEX)
        builder.call(report, [text, *numbers, *[WORD(0)] * (3 - len(numbers))])
        builder.unreachable()


def check_index(context: Any, builder: Any, array: Any, index: Any) -> None:
    if CHECKS_BOUNDS:
        length = builder.extract_value(array, 1)
        require(context, builder, builder.icmp_unsigned("<", index, length), BAD_INDEX, index, length)


def check_part(context: Any, builder: Any, span: Any, start: Any, stop: Any) -> None:
    if CHECKS_BOUNDS:
        length = builder.extract_value(span, 1)
        fits = builder.and_(
            builder.icmp_unsigned("<=", start, stop), builder.icmp_unsigned("<=", stop, length)
        )
        require(context, builder, fits, BAD_PART, start, stop, length)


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
    return _load(
        context,
        builder,
        fields_of(of.kind)[name],
        _field_address(builder, of, record, name),
        f"{of.kind.__name__}.{name}",
    )


@lower_setattr_generic(RecordType)
def _write_record(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (of, given), (record, value) = signature.args, arguments
    kind = fields_of(of.kind)[name]
    value = context.cast(builder, value, given, numba_type(kind))
    _store(
        context, builder, kind, _field_address(builder, of, record, name), f"{of.kind.__name__}.{name}", value
    )


@define(len, (SpanType,), lambda span: types.int64(span))
@define(len, (TableType,), lambda table: types.int64(table))
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@define(operator.getitem, (SpanType, types.int64), lambda span, _: numba_type(span.kind)(span, types.int64))
def _read_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span, index = arguments
    check_index(context, builder, span, index)
    return _item(context, builder, signature.args[0].kind, span, index)


@define(
    operator.setitem,
    (SpanType, types.int64, types.Type),
    lambda span, *_: types.none(span, types.int64, numba_type(span.kind)),
)
def _write_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (span, index, item), kind = arguments, signature.args[0].kind
    check_index(context, builder, span, index)
    address = item_address(builder, kind, span, index)
    if is_subclass(kind, Record):
        cgutils.raw_memmove(builder, address, item, WORD(1), dtype_of(kind).itemsize)
    else:
        _store(context, builder, kind, address, str(dtype_of(kind).base), item)
    return context.get_dummy_value()


@define(operator.getitem, (TableType, types.int64), lambda table, _: SpanType(table.kind)(table, types.int64))
def _read_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table, row = arguments
    check_index(context, builder, table, row)
    columns = builder.extract_value(table, 2)
    address = item_address(builder, signature.args[0].kind, table, builder.mul(row, columns))
    return cgutils.pack_struct(builder, [address, columns])


@define(
    language.part, (SpanType, types.int64, types.int64), lambda span, *_: span(span, types.int64, types.int64)
)
def _part(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span, start, stop = arguments
    check_part(context, builder, span, start, stop)
    address = item_address(builder, signature.args[0].kind, span, start)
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
