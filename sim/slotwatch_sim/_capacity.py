"""Fits a simulated rig into this machine: its processes, cores, open files, memory and disk."""

import itertools
import math
import os
import resource
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress

from slotwatch_controller.plugin import InputError

#: A rig with more devices than this is big: they share processes, and have small frames.
MOST_SEPARATE_DEVICES = 16

_MOST_IN_A_PROCESS = 250
_FILES_PER_DEVICE = 5  # a socket, an outbox and its log, the world, and a picture being written
_SPARE_FILES = 64
_WANTED_FILES = 2**16
_PROCESS_BYTES = 64 * 2**20
_DEVICE_BYTES = 3 * 2**20  # with its outbox and pictures, should they be in memory
_MEMORY_DISK = "/dev/shm"


def raise_file_limit() -> int:
    """Let us and our children open as many files as we may, and return how many that is."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return _WANTED_FILES
    wanted = _WANTED_FILES if hard == resource.RLIM_INFINITY else min(hard, _WANTED_FILES)
    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
    return resource.getrlimit(resource.RLIMIT_NOFILE)[0]


def share_out(devices: Sequence[str], *, open_files: int) -> list[Sequence[str]]:
    """Split `devices` evenly between as few processes as can hold them."""
    most = max(1, min(_MOST_IN_A_PROCESS, (open_files - _SPARE_FILES) // _FILES_PER_DEVICE))
    processes = math.ceil(len(devices) / most)
    return [devices[first::processes] for first in range(processes)]


def cores_in_turn() -> Iterator[int | None]:
    """Yield a core for each process of many cameras, or None where none can be chosen.

    Hundreds of threads that share an interpreter gain nothing from a second core, and handing
    it from one core to another takes a third of their time.
    """
    if sys.platform != "linux":
        return itertools.repeat(None)
    cores = sorted(os.sched_getaffinity(0))
    first = os.getpid() % len(cores)  # so that rigs side by side do not all begin with the same
    return itertools.islice(itertools.cycle(cores), first, None)


def check_connections(devices: int, *, open_files: int) -> None:
    """Refuse a testbed whose devices the embedded broker could not all accept."""
    if devices + _SPARE_FILES > open_files:
        raise InputError(
            f"the embedded broker needs {devices + _SPARE_FILES} open files for this testbed, and "
            f"may have {open_files}; raise that with `ulimit -n`, or use --broker"
        )


def check_memory(devices: int, *, processes: int) -> None:
    """Refuse a testbed that would bring the machine down."""
    needed = processes * _PROCESS_BYTES + devices * _DEVICE_BYTES
    present = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > present:
        raise InputError(
            f"the testbed's {devices} simulated devices need about {needed / 1e9:.1f} GB of "
            f"memory, and this machine has {present / 1e9:.1f} GB; use a smaller testbed"
        )


def memory_disk(devices: int) -> str | None:
    """Return a folder in memory with room for `devices`, unless the user has chosen a folder.

    Real devices have a disk each. A thousand of them would queue to flush to this machine's one.
    """
    if "TMPDIR" in os.environ or not os.access(_MEMORY_DISK, os.W_OK):
        return None
    return _MEMORY_DISK if shutil.disk_usage(_MEMORY_DISK).free > devices * _DEVICE_BYTES else None
