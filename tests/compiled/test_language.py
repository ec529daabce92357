"""Each word of the language, compiled and interpreted, against NumPy and plain Python."""

import ctypes
import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ra_gym.compiled.memory import Pinned, zeros
from ra_gym.geometry.vectors import Vec

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
FLOATS = [
    0.0,
    -0.0,
    0.5,
    2.5,
    -3.5,
    1e-320,
    1e200,
    math.inf,
    -math.inf,
    math.nan,
    *RNG.normal(size=12).tolist(),
]
INTEGERS = [0, 1, -2, 7, 63, -(2**63), 2**63 - 1, 2**53 + 1, *RNG.integers(-(2**63), 2**63, 8).tolist()]


def spelled(numbers):
    """Tells the zeros apart, but no two nans."""
    return [repr(float(number)) for number in numbers]


def signed(number):
    return ctypes.c_int64(number).value


def test_floats_follow_ieee(kernels):
    out = np.zeros(14)
    for a, b in itertools.product(np.array(FLOATS), repeat=2):
        kernels.floats(a, b, out)
        with np.errstate(all="ignore"):
            exact = [
                a / b,
                np.sqrt(a),
                a * a,
                a * (a * a),
                1 / np.square(1.5 + b * b),
                np.rint(a),
                np.copysign(a, b),
            ]
            assert spelled(out[:10]) == spelled([*exact, a * (1 / b), min(a, b), max(a, b)]), (a, b)
            np.testing.assert_allclose(out[10:13], [np.log(a), np.exp(a), np.hypot(a, b)], rtol=1e-15)
        assert spelled(out[13:]) == ["-0.0"]


def test_the_c_library_rounds_alike_in_both_modes(copies, interpreted):
    first, second = np.zeros((2, 14))
    for a, b in np.random.default_rng(1).uniform(0, 9, (500, 2)):
        copies["compiled"].floats(a, b, first)
        interpreted.floats(a, b, second)
        assert first.tobytes() == second.tobytes()


def test_integers_have_64_bits(kernels):
    out = np.zeros(12, np.int64)
    for a, b in itertools.product(INTEGERS, repeat=2):
        ratio, places = kernels.integers(a, b, out), b % 64
        bits = [bit for bit in range(64) if a >> bit & 1]
        in_order = sum(bit * 64**place for place, bit in enumerate(reversed(bits)))
        expected = [a + b, a * b, a * 2**places, a // 2**places, len(bits), [*bits, 64][0]]
        expected += [*(divmod(a, b) if b else (0, 0)), -a - 1, a >= b, (a < b) * 2**places, in_order]
        assert out.tolist() == list(map(signed, expected)), (a, b)
        with np.errstate(all="ignore"):
            assert spelled([ratio]) == spelled([np.float64(a) / np.float64(b)])


def test_an_assignment_with_an_operator_finds_its_target_once(kernels):
    counter, numbers, shelf = np.array([1]), np.full(3, 6.0), Pinned(kernels.Shelf, total=-1.0)
    kernels.halve_next(counter, numbers, shelf)
    assert (counter[0], numbers.tolist(), shelf["total"]) == (2, [6, 3, 6], -math.inf)


def test_an_argument_takes_the_type_of_its_annotation(kernels):
    assert repr(kernels.negated_zero()) == "-0.0"


def test_narrow_fields_wrap_when_stored_and_widen_when_read(kernels):
    item, single = Pinned(kernels.Item), float(np.float32(0.1))
    assert kernels.fill(item, 2**32 + 2**16 + 40_000, (0.1, 7)) == single * 3
    fields = [item[name] for name in ("flag", "small", "unsigned", "medium", "single")]
    assert fields == [True, -25_536, 40_000, 105_536, single]
    assert (item["tagged"]["tag"], item["tagged"]["point"].tolist()) == (14_464, [0.2, 14])
    kernels.fill.raw(item.address, -1, 0.0, 0.0)
    assert (item["flag"], item["unsigned"]) == (False, 65_535)


def test_a_field_points_to_a_record_and_an_array_copies_it(kernels):
    items, grid = zeros(kernels.Item, 3), np.arange(16.0).reshape(2, 4, 2)
    items["small"], items["medium"] = [5, 6, 7], [1, 2, 3]
    shelf = Pinned(kernels.Shelf, items=items, grid=grid)
    assert kernels.rearrange(shelf) == 10
    assert (items["small"].tolist(), items["medium"].tolist()) == ([6, 5, 7], [1, 1, 3])
    assert (shelf["chosen"], shelf["missing"]) == (items.ctypes.data, 0)
    assert (grid[1].ravel().tolist(), shelf["total"]) == ([8, 9, 0, 0, 12, 13, 14, 15], 26)


def test_lanes_round_to_float32_at_every_operation(kernels):
    a, b = np.random.default_rng(2).normal(size=(2, 16)).astype(np.float32)
    a[:3], b[:3] = [np.nan, -1, 2], [1, 0, 2]
    with np.errstate(all="ignore"):
        expected = np.where(a >= b, a * np.float32(0.1) + b, (a - np.float32(1)) / b)
    kernels.lanes(a, b, 0.1)
    assert spelled(a) == spelled(expected)


def test_doubles_multiply_and_add(kernels):
    weights, outputs = np.random.default_rng(3).integers(-(2**20), 2**20, (6, 17)) / 8, np.zeros(16)
    inputs = weights[:, 16].copy()
    kernels.dense(weights, inputs, outputs)
    assert outputs.tolist() == np.maximum(inputs @ weights, 0)[:16].tolist()


def test_the_least_of_the_doubles_that_some_bits_choose(kernels):
    numbers = np.random.default_rng(4).normal(size=8)
    for chosen in range(-256, 512, 3):
        expected = min((numbers[lane] for lane in range(8) if chosen >> lane & 1), default=np.inf)
        assert kernels.least_chosen(numbers, chosen) == expected


def test_threads_never_get_the_same_ticket(kernels):
    count = 20_000 if "interpreted" in kernels.__name__ else 1_000_000
    counter, taken = zeros(int, 1), zeros(int, 3 * count)
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda _: kernels.take_tickets(counter, taken, count), range(3)))
    assert (taken == 1).all()


def test_a_kernel_sees_what_python_did_in_the_middle_of_it(kernels):
    words = zeros(int, 1)
    callback = ctypes.CFUNCTYPE(None)(lambda: words.fill(words[0] + 1))
    assert kernels.ask_python(words, ctypes.cast(callback, ctypes.c_void_p).value) == 21


def test_a_function_may_make_several_kernels_from_one_definition(kernels):
    assert kernels.halve(7) == 3 + 7.5 / 4


def test_a_kernel_may_call_itself(kernels):
    assert kernels.fibonacci(12) == 144


@pytest.mark.parametrize(
    "grid",
    [np.zeros((2, 4, 2), np.float32), np.zeros((2, 4)), np.zeros((2, 4, 3)), np.zeros((2, 8, 2))[:, ::2]],
)
def test_an_array_of_the_wrong_layout_is_refused(copies, grid):
    assert Pinned(copies["compiled"].Shelf, grid=zeros(Vec, 2, 4))["grid"].shape == (2, 4, 2)
    with pytest.raises(TypeError, match="is not a contiguous"):
        Pinned(copies["compiled"].Shelf, grid=grid)


def test_a_span_or_a_table_that_was_never_set_is_empty(copies):
    shelf = Pinned(copies["compiled"].Shelf)
    assert shelf["row"].shape == (0, 2) and shelf["grid"].shape == (0, 0, 2)
