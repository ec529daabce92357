"""The words of `language` that stand for a processor's instructions: bits, atomics, calls and lanes."""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl
from numba.extending import (
    lower_builtin,
)

from ra_gym.compiled import language
from ra_gym.compiled.language import Lanes, Span
from ra_gym.compiled.lowering import item_address
from ra_gym.compiled.numba_types import (
    VECTOR,
    WORD,
    BitsType,
    SpanType,
    define_exactly,
    numba_type,
)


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
    return builder.bitcast(item_address(builder, int, *arguments[:2]), WORD.as_pointer())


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
