"""The process that turns one kernel into an object file. Only this ever imports numba."""

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from itertools import count
from typing import Any

from ._arguments import Layout
from ._compiled import CASTS, PARTS
from ._machine_code import ENTRY, MOST_RESULTS, file_name, read_cached, target_machine, write_cached

# With no count of references, and no exception for a division, the code needs nothing of numba's.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
# A rig that is running has more need of the cores.
_NICENESS = 3


def main() -> None:
    """Compile the kernel that standard input names, unless another process does so first."""
    module, name, layout, folder = pickle.load(sys.stdin.buffer)
    path = folder / file_name(module, name, layout)
    with path.with_suffix(".lock").open("w") as lock:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                os.nice(_NICENESS)
            with suppress(OSError):  # some network folders have no locks, which only save work
                fcntl.flock(lock, fcntl.LOCK_EX)
        if not read_cached(path):
            print(os.getpid(), file=lock, flush=True)
            write_cached(path, _object_code(getattr(import_module(module), name).function, layout))


def _object_code(function: Callable[..., Any], layout: Layout) -> bytes:
    # numba would load all of scipy's linear algebra, only to see whether it is there.
    sys.modules["scipy.linalg.cython_blas"] = None  # type: ignore[assignment]
    import llvmlite.binding as llvm
    import numba
    from numba.extending import overload, register_jitable

    for part in (*PARTS, function):
        register_jitable(forceinline=True, **_OPTIONS)(part)
    for stand_in, kind in CASTS.items():
        overload(stand_in, {"forceinline": True, **_OPTIONS})(_casting(kind))
    load, store = _loader(layout), _storer()

    def entry(address: int) -> Any:
        return store(address, function(*load(address)))

    built = numba.njit("i8(i8)", no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(entry)
    (signature,) = built.signatures
    module = llvm.parse_assembly(built.inspect_llvm(signature))
    module.get_function(built.overloads[signature].fndesc.mangled_name).name = ENTRY
    for called in module.functions:
        if called.is_declaration and called.name.startswith(("NRT_", "numba_", "Py", "_Py")):
            raise TypeError(f"{function.__name__} needs {called.name}, which no kernel may")
    return bytes(target_machine().emit_object(module))


def _casting(kind: type) -> Callable[..., Any]:
    return lambda number: lambda number: kind(number)


def _numba_type(layout: Layout) -> Any:
    from numba import from_dtype, types

    match layout:
        case "array", dtype, dimensions:
            return types.Array(from_dtype(dtype), dimensions, "C")
        case "tuple", kind, members:
            return types.BaseTuple.from_types([_numba_type(each) for each in members], kind)
    return {"int": types.int64, "float": types.float64, "none": types.none}[layout]


def _word(builder: Any, address: Any, index: int) -> Any:
    """Return a pointer to one of the 64-bit words at an address."""
    first = builder.inttoptr(address, address.type.as_pointer())
    return builder.gep(first, [address.type(index)])


def _loader(layout: Layout) -> Any:
    """Return compiled code's inverse of `packed`: from the words' address to the arguments."""
    from numba import types
    from numba.extending import intrinsic

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = (builder.load(_word(builder, values[0], index)) for index in count())

        def build(kind: Any) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [build(member) for member in kind])
            if kind == types.none:
                return context.get_dummy_value()
            if not isinstance(kind, types.Array):
                return builder.bitcast(next(words), context.get_value_type(kind))
            array = context.make_array(kind)(context, builder)
            data = builder.inttoptr(next(words), array.data.type)
            shape = [next(words) for _ in range(kind.ndim)]
            strides = [values[0].type(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
            for length in reversed(shape[1:]):
                strides.insert(0, builder.mul(strides[0], length))
            context.populate_array(
                array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
            )
            return array._getvalue()

        return build(signature.return_type)

    return intrinsic(lambda _, address: (_numba_type(layout)(address), generate))


def _storer() -> Any:
    """Return compiled code that writes a kernel's results at an address, and counts them."""
    from numba import types
    from numba.extending import intrinsic

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (address, result), kind = values, signature.args[1]
        results = [] if kind == types.none else [(result, kind)]
        if isinstance(kind, types.BaseTuple):
            results = [(builder.extract_value(result, n), each) for n, each in enumerate(kind)]
        assert len(results) <= MOST_RESULTS
        for index, (value, each) in enumerate(results):
            whole = context.cast(builder, value, each, types.int64)
            builder.store(whole, _word(builder, address, index))
        return address.type(len(results))

    return intrinsic(lambda _, address, result: (types.int64(address, result), generate))


if __name__ == "__main__":
    main()
