"""Kernels: the searches' inner loops, which run as machine code, or as Python until there is some.

Both ways take the same steps. So a small problem is solved before a compiler could have started,
and a larger one makes its first moves while `_machine_code` has the kernel compiled.

A kernel takes numbers, None, contiguous arrays and named tuples of those, and returns whole
numbers or nothing. Its first argument holds the problem, and `work`, if it has that, says for about
how many nanoseconds its machine code would run. It makes no array, raises nothing, reads arrays one
element at a time, and overflows only inside `wrapped`.
"""

import math
import time
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from .._errors import SchedulerError
from ._arguments import Layout, cells, for_python, packed
from ._machine_code import MachineCode
from ._stopwatch import OutOfTimeError, now, overdue, seconds_to_wait

Function = TypeVar("Function", bound=Callable[..., Any])

#: Python takes about this many times as long as machine code.
_SLOWDOWN = 80
#: A call with more work than this, or on a larger problem, waits for the compiler.
_MOST_PYTHON_WORK = 10**7
_MOST_PYTHON_CELLS = 600_000
#: The compiler is started once kernels have run as Python for this long.
_PYTHON_SECONDS = 0.1
#: A call this short is made even after the deadline, so that a search has something to show.
_BRIEF_SECONDS = 0.1
_POLL_SECONDS = 0.02
_STILL_COMPILING = (
    "the search was still being compiled, which is done once and in the background: "
    "in a minute, the same command may find a better plan"
)

#: The functions that kernels call.
PARTS: list[Callable[..., Any]] = []


class Kernel:
    """A function that is run in the quickest way that is ready."""

    #: Wait for machine code however small the call, as when filling the cache ahead of time.
    always_compile: ClassVar[bool] = False
    _python_seconds: ClassVar[float] = 0.0
    _last_wait: ClassVar[tuple[float, str]] = -math.inf, ""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._parameters = function.__code__.co_varnames[: function.__code__.co_argcount]
        self._codes: dict[Layout, MachineCode] = {}
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        """Run the kernel. Raises `OutOfTimeError` if that needs a compiler which is too late."""
        layout, words = packed(arguments)
        code = self._codes.get(layout) or self._codes.setdefault(
            layout, MachineCode(self.function, layout)
        )
        if not code.ready() and self._suits_python(arguments):
            return self._interpret(code, arguments)
        Kernel._python_seconds = math.inf  # from now on, every kernel is worth compiling
        while not code.ready():
            code.order()
            Kernel._last_wait = now(), code.failure or _STILL_COMPILING
            if code.failure and seconds_to_wait() == math.inf:
                raise SchedulerError(code.failure)
            if code.failure or overdue():
                raise OutOfTimeError
            time.sleep(_POLL_SECONDS)
        return code.run(words)

    @classmethod
    def hindrance(cls, since: float) -> str | None:
        """Say why a kernel has had to wait since that time, if one has."""
        when, why = cls._last_wait
        return why if when >= since else None

    def _suits_python(self, arguments: tuple[Any, ...]) -> bool:
        work: int = dict(zip(self._parameters, arguments, strict=True)).get("work", 0)
        return (
            not self.always_compile
            and work <= _MOST_PYTHON_WORK
            and work * _SLOWDOWN / 1e9 <= max(seconds_to_wait() / 2, _BRIEF_SECONDS)
            and cells(arguments[0]) <= _MOST_PYTHON_CELLS
        )

    def _interpret(self, code: MachineCode, arguments: tuple[Any, ...]) -> Any:
        began = now()
        result = self.function(*map(for_python, arguments))
        Kernel._python_seconds += now() - began
        if Kernel._python_seconds > _PYTHON_SECONDS:
            code.order()
        return result


def compiled(function: Function) -> Function:
    """Make `function` a kernel, for Python to call. Its machine code runs without the GIL."""
    return cast("Function", Kernel(function))


def inlined(function: Function) -> Function:
    """Make `function` part of each kernel that calls it."""
    PARTS.append(function)
    return function


def wide(number: int) -> int:
    """Return an array's element in 64 bits, so that arithmetic on it does not overflow."""
    return number


def unsigned(number: int) -> int:
    """Return a number that is not negative. As an index, it then needs no test of its sign."""
    return number


def wrapped(number: int) -> int:
    """Return the low 64 bits of a number, with a sign: what machine code would hold of it."""
    return (number + 2**63) % 2**64 - 2**63


#: What those three are in machine code.
CASTS = {wide: np.int64, unsigned: np.uint64, wrapped: np.int64}
