"""A kernel's arguments, as machine code takes them and as Python reads them fastest."""

import struct
from typing import Any

import numpy as np

#: The type of a value, in a form that can be hashed and sent to the compiler: "int", "float",
#: "none", ("array", dtype, dimensions) or ("tuple", class, members).
Layout = Any


def packed(arguments: tuple[Any, ...]) -> tuple[Layout, list[int]]:
    """Return the layout of the arguments, and a word for each number, address and length."""
    words: list[int] = []

    def pack(value: Any) -> Layout:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("a kernel's arrays must be contiguous")
            words.extend((value.ctypes.data, *value.shape))
            return "array", value.dtype, value.ndim
        if isinstance(value, tuple):
            return "tuple", type(value), tuple(map(pack, value))
        if value is None:
            return "none"
        if isinstance(value, float):
            words.extend(struct.unpack("q", struct.pack("d", value)))
            return "float"
        words.append(int(value))
        return "int"

    return pack(arguments), words


def for_python(value: Any) -> Any:
    """Return a view of the same memory whose elements are Python's own numbers, not numpy's."""
    if isinstance(value, np.ndarray):
        return value.data if value.ndim == 1 else _Matrix(value)
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(for_python, value))
    return value.item() if isinstance(value, np.generic) else value


def cells(value: Any) -> int:
    """Return how many elements the value's arrays hold."""
    return sum(map(cells, value)) if isinstance(value, tuple) else int(np.size(value))


class _Matrix:
    """A view in two dimensions from which, unlike a `memoryview`, a row can be taken."""

    def __init__(self, array: np.ndarray) -> None:
        self._array, self._view, self.shape = array, array.data, array.shape

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, key: Any) -> Any:
        return self._view[key] if isinstance(key, tuple) else self._array[key].data

    def __setitem__(self, key: tuple[int, int], value: int) -> None:
        self._view[key] = value
