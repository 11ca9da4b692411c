"""numba, set up for the searches. Importing this takes a while, so only kernels do."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel, **options: Any) -> Kernel:
    """Compile `function` at its first call, to run without the GIL, and keep the machine code.

    numba caches beside the source, or in the user's cache folder if that is read-only.
    """
    try:
        kernel = numba.njit(function, nogil=True, cache=True, error_model="numpy", **options)
    except RuntimeError:  # there is nowhere at all to write
        kernel = numba.njit(function, nogil=True, error_model="numpy", **options)
    return cast("Kernel", kernel)


def borrowing(function: Kernel) -> Kernel:
    """Like `compiled`, for a function that makes no array. It counts no references to those given.

    So it is quick to compile, and cheap to call from another kernel.
    """
    return compiled(function, _nrt=False)


def inlined(function: Kernel) -> Kernel:
    """Make `function` part of each kernel that calls it, so that no array is handed over."""
    return cast("Kernel", numba.njit(function, inline="always", error_model="numpy"))


def subroutine(function: Kernel) -> Kernel:
    """Like `inlined`, for a function that makes no array and is called from many places.

    It is compiled once, and without the slow part: the code that lets Python call it.
    """
    register: Any = register_jitable
    return cast("Kernel", register(_nrt=False, forceinline=True, error_model="numpy")(function))
