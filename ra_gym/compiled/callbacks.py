"""Calls from a kernel back into Python. An exception cannot cross a kernel, so it waits in a list."""

import ctypes
from collections.abc import Callable, Iterator
from typing import Any

from ra_gym.compiled.language import Record, call_python, kernel
from ra_gym.compiled.memory import Pinned


class Callback(Record):
    address: int
    has_failed: bool  # It stays set, and no further call is made, until Python renews the callback.


@kernel
def call_back(callback: Callback) -> None:
    """Failure is the default: only a call that runs to its end clears the flag."""
    if not callback.has_failed:
        callback.has_failed = True
        call_python(callback.address)


class PythonCallback:
    """`function` as a `Callback`, in `record`. It is not run while `errors` holds one.

    `calls.gi_running` says whether a kernel is waiting for it now.
    """

    def __init__(self, function: Callable[[], object], errors: list[BaseException]):
        self.record = Pinned(Callback)
        self._function, self._errors = function, errors
        self.renew()

    def renew(self) -> None:
        self.calls: Any = _serve(self._function, self.record, self._errors)
        next(self.calls)
        self._pointer = ctypes.CFUNCTYPE(None)(self.calls.__next__)
        self.record["address"] = ctypes.cast(self._pointer, ctypes.c_void_p).value
        self.record["has_failed"] = False


def _serve(
    function: Callable[[], object], record: Pinned[Callback], errors: list[BaseException]
) -> Iterator[None]:
    """A generator resumes inside its `try`. A function would meet a pending Ctrl-C before it, and lose it."""
    while True:
        try:
            while True:
                yield
                if not errors:
                    function()
                    record["has_failed"] = False
        except GeneratorExit:
            return
        except BaseException as error:
            errors.append(error)
