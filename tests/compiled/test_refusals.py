"""Code that cannot work is refused when it is compiled, with its kernel, its line and the reason."""

import itertools
import pickle

import pytest

from ra_gym.compiled.language import KERNELS, KernelError

MODULE = """\
import ctypes, math, random
import numpy as np
from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Span, kernel
from ra_gym.geometry.vectors import Vec, norm
STRIDED = np.zeros(8)[::2]
def plain(x): return x
@kernel
def inner({signature}:
    {body}
    return x
@entry
def outer(x: float) -> float:
    return inner(x)
"""
FIRST_LINE, BODY_LINE = 8, 10
NAMES = (f"refused_{number}" for number in itertools.count())


@pytest.fixture
def write(load, tmp_path, monkeypatch):
    def write(body="pass", signature="x: float) -> float", rest=""):
        monkeypatch.setenv("RA_GYM_CACHE", str(tmp_path / "cache"))
        path = tmp_path / f"{next(NAMES)}.py"
        path.write_text(MODULE.format(body=body, signature=signature) + rest)
        return load(path.stem, path)

    yield write
    for kernel in [kernel for kernel in KERNELS if kernel.__module__.startswith("refused_")]:
        del KERNELS[kernel]


def refusal_of(module, line):
    with pytest.raises(KernelError) as caught:
        module.outer(2.0)
    place, _, reason = str(caught.value).partition(": the kernel inner ")
    assert place == f"{module.__file__}:{line}"
    assert "\n" not in reason and len(reason) < 200
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)  # as from a worker process
    return reason


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("print(x)", "calls `print`, which works only with RA_GYM_INTERPRET=1"),
        ("breakpoint()", "calls `breakpoint`"),
        ("assert x > 0", "uses `assert`"),
        ("if x < 0: raise ValueError", "uses `raise`"),
        ("x = [x][0]", "makes a list"),
        ("x = sum(y for y in (x, x))", "uses a generator"),
        ("x = STRIDED[1:][0]", "use `part"),
        ("x = plain(x)", "calls `plain`, which is not a kernel"),
        ("x = outer(x)", "only Python can call an entry"),
        ("x = norm(a=Vec(x, x))", "by position"),
        ("x = norm(x)", "norm(float64)"),
        ("x = Vec(x, x).z", "'z' of type Vec"),
        ("x = np.zeros(3)[0]", "nothing matches zeros(3)"),
        ("x = nowhere", "'nowhere' is not defined"),
    ],
)
def test_unsupported_code_gets_a_plain_message(write, body, reason):
    assert reason in refusal_of(write(body), BODY_LINE)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("x = math.frexp(x)[0] + math.gamma(x)", "needs numba_frexp, numba_gamma, which code loaded from"),
        ("x = random.random()", "numba_get_py_random_state"),
        ("x = STRIDED[int(x)]", "holds an address of this process"),
    ],
)
def test_what_a_warm_load_would_lack_is_refused_by_name(write, tmp_path, body, reason):
    module = write(body)
    assert reason in refusal_of(module, FIRST_LINE)
    assert not list(tmp_path.glob("cache/*.bin"))


@pytest.mark.parametrize(
    ("signature", "reason"),
    [
        ("x) -> float", "has no annotation for `x`"),
        ("x: float)", "has no annotation for its result"),
        ("x: str) -> float", "has a type that kernels lack for `x`"),
        ("x: 'Unknown') -> float", "'Unknown' is not defined"),
    ],
)
def test_a_bad_signature_is_refused_and_harms_no_other_module(write, signature, reason):
    assert reason in refusal_of(write(signature=signature), FIRST_LINE)
    assert write().outer(2.0) == 2.0


def test_an_entry_returns_only_a_number(write):
    module = write(rest="@entry\ndef pair(x: float) -> Vec:\n    return Vec(x, x)\n")
    with pytest.raises(KernelError, match=r"pair is an entry, so it cannot take or return .*Vec"):
        module.pair(1.0)


def test_an_entry_may_be_called_before_the_next_is_defined(write):
    module = write(rest="TWO = outer(2.0)\n@entry\ndef later(x: float) -> float:\n    return x * TWO\n")
    assert module.later(4.0) == 8.0
