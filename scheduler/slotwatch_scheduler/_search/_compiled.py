"""numba, set up for the searches. Importing this takes a while, so only kernels do."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile `function` at its first call, to run without the GIL, and keep the machine code.

    numba caches beside the source, or in the user's cache folder if that is read-only.
    """
    try:
        kernel = numba.njit(function, nogil=True, cache=True, error_model="numpy")
    except RuntimeError:  # there is nowhere at all to write
        kernel = numba.njit(function, nogil=True, error_model="numpy")
    return cast("Kernel", kernel)


def inlined(function: Kernel) -> Kernel:
    """Make `function` part of each kernel that calls it, so that no array is handed over."""
    return cast("Kernel", numba.njit(function, inline="always", error_model="numpy"))
