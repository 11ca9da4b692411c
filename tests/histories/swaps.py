"""All that a history changes in the product: the clock, the network, the disk and the hardware.

Each stand-in answers for the process that is running, and is the real thing when none is.
"""

import asyncio
import logging
import random
import secrets
import shutil
import socket
import sqlite3
import sys
import time
import uuid
from contextlib import contextmanager
from types import SimpleNamespace

import gpiozero
import pytest

from histories import devices, network
from histories.clocks import Clocks
from histories.controller import PlannerProcess
from histories.processes import Process
from slotwatch_node import _daemon, _supply, _worker
from slotwatch_protocol import Agent, Outbox, _connection, boot_id

_EPOCH_SECONDS = 1_800_000_000
_CLOCKS = {
    time.CLOCK_MONOTONIC: Clocks.monotonic,
    time.CLOCK_MONOTONIC_RAW: Clocks.raw,
    time.CLOCK_BOOTTIME: Clocks.boottime,
}
_FREE_SPACE = SimpleNamespace(free=10**10)
_monotonic, _clock_gettime, _strftime = time.monotonic, time.clock_gettime, time.strftime


def _virtual_monotonic():
    process = Process.current
    return process.clocks.monotonic() if process else _monotonic()


def _virtual_clock(clock):
    process = Process.current
    return _CLOCKS[clock](process.clocks) if process else _clock_gettime(clock)


def _swap(real, stand_in):
    def swapped(*arguments, **options):
        if (process := Process.current) is None:
            return real(*arguments, **options)
        return stand_in(process, *arguments, **options)

    return swapped


def _watch(method, observer):
    """Have the device that calls `method` told of it. That changes nothing."""

    def watched(*arguments, **options):
        if (process := Process.current) and process.alive:
            getattr(process.machine, observer)(*arguments)
        return method(*arguments, **options)

    return watched


def _chance(process):
    return process.machine.world.random


def _date(process, form, when=None):
    return _strftime(form, when or time.gmtime(_EPOCH_SECONDS + process.machine.world.agenda.now))


_FUNCTIONS = [
    (time, "strftime", _date),
    (time, "time", lambda p: _EPOCH_SECONDS + p.machine.world.agenda.now),
    (socket, "gethostname", lambda p: p.machine.host),
    (sqlite3, "connect", lambda p, path, **options: p.machine.disk.connect(p, path, **options)),
    (shutil, "disk_usage", lambda *_: _FREE_SPACE),
    (random, "uniform", lambda p, low, high: _chance(p).uniform(low, high)),
    (secrets, "token_hex", lambda p, size=32: _chance(p).randbytes(size).hex()),
    (uuid, "uuid4", lambda p: uuid.UUID(int=_chance(p).getrandbits(128))),
]
_virtual_boot_id = _swap(boot_id, lambda process: process.clocks.boot)


class _CrashLog(logging.Handler):
    """The product outlives most of its own mistakes, and logs them with a traceback."""

    def emit(self, record):
        if (process := Process.current) and process.alive and record.exc_info:
            process.machine.crashed(record.exc_info[1])


@contextmanager
def swapped():
    """Put the stand-ins in place, for as long as `with` lasts."""
    modules = [module for name, module in sys.modules.items() if name.startswith("slotwatch_")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "monotonic", _virtual_monotonic)
        patch.setattr(time, "clock_gettime", _virtual_clock)
        for module, name, stand_in in _FUNCTIONS:
            patch.setattr(module, name, _swap(getattr(module, name), stand_in))
        for module in modules:
            if vars(module).get("boot_id") is boot_id:
                patch.setattr(module, "boot_id", _virtual_boot_id)
        patch.setattr(asyncio, "create_subprocess_exec", PlannerProcess.start)
        patch.setattr(_connection, "Connection", network.Connection)

        patch.setattr(gpiozero, "LED", devices.Led)
        patch.setattr(_worker, "load_camera", lambda *_: Process.current.machine)
        patch.setattr(_worker, "_CameraThread", devices.CameraThread)
        patch.setattr(_supply, "load_switch", lambda *_: devices.Switch())
        patch.setattr(_daemon, "FrameReader", devices.FrameReader)

        patch.setattr(Agent, "serve", _watch(Agent.serve, "began"))
        patch.setattr(Agent, "record", _watch(Agent.record, "recorded"))
        patch.setattr(Outbox, "add", _watch(Outbox.add, "wrote"))
        patch.setattr(logging.root, "handlers", [_CrashLog()])
        yield
