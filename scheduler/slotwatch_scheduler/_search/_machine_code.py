"""A kernel's machine code: ordering it from `_compiler`, caching it, and loading it.

numba's own cache takes a second to open, as it loads the whole compiler. An object file needs only
LLVM's linker. The compiler is a process of its own, which finishes its file even if the command
that started it has ended: otherwise searches with short limits would never get their machine code.
"""

import ctypes
import hashlib
import math
import os
import pickle
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

from .._errors import SchedulerError
from ._arguments import Layout

#: The function in each object file. It takes the arguments' words, writes the results over them,
#: and gives the number of results.
ENTRY = "slotwatch_kernel"
MOST_RESULTS = 4

# numba's convention: where to put the result, where to put an error, and then the arguments.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_RETRY_SECONDS = 60
_HERE = Path(__file__).parent
_lock = threading.Lock()


class MachineCode:
    """One kernel, compiled for one layout of arguments on this kind of processor.

    Attributes:
        failure: Why the last order came to nothing, if it did.
    """

    def __init__(self, function: Callable[..., Any], layout: Layout) -> None:
        self._kernel = function.__module__, function.__name__, layout
        with _lock:
            self._name = file_name(*self._kernel)
        self._entry: Callable[..., int] | None = None
        self._next_order = -math.inf
        self.failure: str | None = None

    def ready(self) -> bool:
        """Load the code if it is in the cache, and tell whether it can be run."""
        with _lock:
            if self._entry is None:
                self._load()
            return self._entry is not None

    def order(self) -> None:
        """Start the compiler, unless it is at work or has only just failed."""
        with _lock:
            if time.monotonic() < self._next_order:
                return
            self._next_order, self.failure = math.inf, None
            try:
                compiler, errors = self._start()
            except OSError as error:
                self._fail(str(error))
            else:
                threading.Thread(target=self._await, args=(compiler, errors), daemon=True).start()

    def run(self, words: list[int]) -> Any:
        """Call the kernel, and return its results."""
        assert self._entry is not None
        buffer = (ctypes.c_int64 * (len(words) + MOST_RESULTS))(*words)
        count, error = ctypes.c_int64(), ctypes.c_void_p()
        if self._entry(ctypes.byref(count), ctypes.byref(error), buffer):
            raise SchedulerError(f"{self._name} failed: please report this as a fault in slotwatch")
        results = tuple(buffer[: count.value])
        return results if len(results) > 1 else next(iter(results), None)

    def _cached(self) -> bytes | None:
        with suppress(OSError):  # there may be no folder at all that can be written to
            return read_cached(_folder() / self._name)
        return None

    def _load(self) -> None:
        import llvmlite.binding as llvm

        if code := self._cached():
            self._linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
            self._linker.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._linker.finalize_object()
            self._entry = _Entry(self._linker.get_function_address(ENTRY))

    def _start(self) -> tuple[subprocess.Popen[bytes], IO[bytes]]:
        """Return the compiler, and a file with its complaints: a pipe would break as we exit."""
        _folder().mkdir(parents=True, exist_ok=True)
        errors = tempfile.TemporaryFile(dir=_folder())  # noqa: SIM115
        with tempfile.TemporaryFile(dir=_folder()) as order:
            pickle.dump((*self._kernel, _folder()), order)
            order.seek(0)
            compiler = subprocess.Popen(
                [sys.executable or "", "-P", "-m", f"{__package__}._compiler"],
                stdin=order,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                start_new_session=True,
            )
        return compiler, errors

    def _await(self, compiler: subprocess.Popen[bytes], errors: IO[bytes]) -> None:
        with errors:
            status = compiler.wait()
            # Not `ready`: the process may be exiting, and this thread must not then be in LLVM.
            if not self._cached():
                errors.seek(0)
                complaint = errors.read().decode(errors="replace").strip()
                self._fail(complaint[-500:] or f"the compiler ended with status {status}")

    def _fail(self, cause: str) -> None:
        self._next_order = time.monotonic() + _RETRY_SECONDS
        self.failure = f"the search could not be compiled: {cause}"


def file_name(module: str, function: str, layout: Layout) -> str:
    """Return a name for a kernel's object file that changes with all that it is made from."""
    module = module.rpartition(".")[2]
    made_from = layout, _processor(), _sources(module), _sources("_compiler")
    return f"{module}.{function}-{hashlib.sha256(repr(made_from).encode()).hexdigest()[:20]}.o"


def read_cached(path: Path) -> bytes | None:
    """Return the object code in a file, unless that is missing or damaged."""
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[:-32]).digest() == content[-32:]:
            return content[:-32]
    return None


def write_cached(path: Path, code: bytes) -> None:
    """Store object code with its checksum. A reader sees all of it, or none."""
    partial = path.with_suffix(f".{os.getpid()}")
    partial.write_bytes(code + hashlib.sha256(code).digest())
    partial.replace(path)


def target_machine() -> Any:
    """Return LLVM's description of this processor."""
    import llvmlite.binding as llvm

    _, triple, name, features = _processor()
    relocation = "pic" if triple.startswith("ppc") else "default"
    return llvm.Target.from_triple(triple).create_target_machine(
        name, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


@cache
def _processor() -> tuple[object, str, str, str]:
    """Return LLVM's version, and its names for the platform, the processor and its features."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = ""
    with suppress(RuntimeError):  # LLVM cannot tell them on every platform
        features = llvm.get_host_cpu_features().flatten()
    return llvm.llvm_version_info, llvm.get_process_triple(), llvm.get_host_cpu_name(), features


@cache
def _sources(module: str) -> str:
    """Return a digest of a module of this folder, and of those that it imports from here."""
    source = (_HERE / f"{module}.py").read_text(encoding="utf-8")
    imported = map(_sources, re.findall(r"^from \.(\w+) import", source, re.MULTILINE))
    return hashlib.sha256("".join((source, *imported)).encode()).hexdigest()


@cache
def _folder() -> Path:
    """Return where numba would cache: as told, or beside the source, or in the user's folder."""
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for folder in (os.environ.get("NUMBA_CACHE_DIR"), _HERE / "__pycache__", f"{user}/slotwatch"):
        if folder and not str(folder).startswith("~"):
            with suppress(OSError):
                Path(folder).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return Path(folder).absolute()
    return Path(tempfile.mkdtemp(prefix="slotwatch-"))
