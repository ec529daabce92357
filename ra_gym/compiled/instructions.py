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
from ra_gym.compiled.language import Doubles, Lanes, Span
from ra_gym.compiled.lowering import check_index, check_part, item_address
from ra_gym.compiled.numba_types import (
    VECTORS,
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


def _word_at(context: Any, builder: Any, arguments: Any) -> Any:
    check_index(context, builder, *arguments[:2])
    return builder.bitcast(item_address(builder, int, *arguments[:2]), WORD.as_pointer())


@define_exactly(language.atomic_read, types.int64, SpanType(int), types.int64)
def _atomic_read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load_atomic(_word_at(context, builder, arguments), "seq_cst", 8)


@define_exactly(language.atomic_write, types.none, SpanType(int), types.int64, types.int64)
def _atomic_write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store_atomic(arguments[2], _word_at(context, builder, arguments), "seq_cst", 8)
    return context.get_dummy_value()


@define_exactly(language.atomic_add, types.int64, SpanType(int), types.int64, types.int64)
def _atomic_add(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.atomic_rmw("add", _word_at(context, builder, arguments), arguments[2], "seq_cst")


@define_exactly(language.call_python, types.none, types.int64)
def _call_python(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.call(builder.inttoptr(arguments[0], ir.FunctionType(ir.VoidType(), ()).as_pointer()), ())
    return context.get_dummy_value()


def _call_intrinsic(builder: Any, name: str, arguments: Any) -> Any:
    """For those of LLVM's functions whose arguments and result have one type."""
    shape = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), arguments)


@define_exactly(language.round_to_even, types.float64, types.float64)
def _round_to_even(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _call_intrinsic(builder, "llvm.rint.f64", arguments)


def _define_arithmetic(kind: Any) -> None:
    simd, vector = numba_type(kind), VECTORS[kind]
    for operation, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        define_exactly(getattr(operator, operation), simd, simd, simd)(
            lambda context, builder, _, arguments, name=instruction: getattr(builder, name)(*arguments)
        )

    @define_exactly(kind, simd, types.float64)
    def broadcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(vector(None), builder.fptrunc(arguments[0], vector.element), WORD(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))

    @define_exactly(language.where_at_least, simd, simd, simd, simd, simd)
    def where_at_least(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, then, otherwise = arguments
        return builder.select(builder.fcmp_ordered(">=", left, right), then, otherwise)

    @define_exactly(language.lanes_at_least, types.int64, simd, simd)
    def lanes_at_least(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.fcmp_ordered(">=", *arguments)
        return builder.zext(builder.bitcast(flags, ir.IntType(vector.count)), WORD)


_define_arithmetic(Lanes)
_define_arithmetic(Doubles)
_LANES, _DOUBLES = numba_type(Lanes), numba_type(Doubles)


def _vector_at(context: Any, builder: Any, kind: Any, span: Any, start: Any) -> Any:
    check_part(context, builder, span, start, builder.add(start, WORD(VECTORS[kind].count)))
    address = item_address(builder, float if kind is Doubles else language.Float32, span, start)
    return builder.bitcast(address, VECTORS[kind].as_pointer())


@define_exactly(language.load_lanes, _LANES, numba_type(Span[language.Float32]))
def _load_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_vector_at(context, builder, Lanes, arguments[0], WORD(0)), align=4)


@define_exactly(language.store_lanes, types.none, numba_type(Span[language.Float32]), _LANES)
def _store_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[1], _vector_at(context, builder, Lanes, arguments[0], WORD(0)), align=4)
    return context.get_dummy_value()


@define_exactly(language.load_doubles, _DOUBLES, SpanType(float), types.int64)
def _load_doubles(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_vector_at(context, builder, Doubles, *arguments), align=8)


@define_exactly(language.store_doubles, types.none, SpanType(float), types.int64, _DOUBLES)
def _store_doubles(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _vector_at(context, builder, Doubles, *arguments[:2]), align=8)
    return context.get_dummy_value()


@define_exactly(language.multiply_add, _DOUBLES, _DOUBLES, _DOUBLES, _DOUBLES)
def _multiply_add(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _call_intrinsic(builder, f"llvm.fmuladd.v{language.DOUBLES}f64", arguments)


@define_exactly(language.square_roots, _DOUBLES, _DOUBLES)
def _square_roots(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _call_intrinsic(builder, f"llvm.sqrt.v{language.DOUBLES}f64", arguments)


@define_exactly(language.least_of, types.float64, _DOUBLES)
def _least_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    shape = ir.FunctionType(ir.DoubleType(), [arguments[0].type])
    name = f"llvm.vector.reduce.fmin.v{language.DOUBLES}f64"
    reduce = cgutils.get_or_insert_function(builder.module, shape, name)
    return builder.call(reduce, arguments, fastmath=["nnan"])


@define_exactly(language.where_bits, _DOUBLES, types.int64, _DOUBLES, _DOUBLES)
def _where_bits(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    bits = builder.trunc(arguments[0], ir.IntType(language.DOUBLES))
    flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), language.DOUBLES))
    return builder.select(flags, *arguments[1:])
